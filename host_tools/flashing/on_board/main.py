# Written by `vitalrail flash`. It starts the firmware only if every file is as it was flashed.

import gc
import hashlib
import sys

import micropython

FOLDER = "vitalrail"
FORMAT = "1"

_why = "it was stopped"


def vitalrail(order: str) -> None:
    """At the prompt, this answers the same requests as the running firmware."""
    print("@vitalrail state=prompt\twhy=" + _why)


def _is_whole(path: str, sha256: str, chunk: bytearray) -> bool:
    found = hashlib.sha256()
    try:
        with open(FOLDER + "/" + path, "rb") as file:
            while length := file.readinto(chunk):
                found.update(memoryview(chunk)[:length])
    except OSError:
        return False
    return bool(found.digest().hex() == sha256)


def _read_manifest(settings: "dict[str, str]") -> str:
    """Returns why the firmware may not start, or nothing."""
    seal = hashlib.sha256()
    chunk = bytearray(512)
    why = ""
    try:
        with open(FOLDER + "/manifest", "rb") as file:
            for line in file:
                key, value = line.decode().rstrip("\n").split("=", 1)
                if key == "seal":
                    if value != seal.digest().hex() or settings.get("format") != FORMAT:
                        break
                    return why
                seal.update(line)
                if key != "file":
                    settings[key] = value
                elif not why and not _is_whole(value[65:], value[:64], chunk):
                    why = value[65:] + " is missing or damaged"
    except OSError:
        return "its last flash was not finished"
    except ValueError:
        pass
    return "its manifest is damaged"


def _start() -> str:
    settings: dict[str, str] = {}
    why = _read_manifest(settings)
    del globals()["_read_manifest"], globals()["_is_whole"]  # Their heap is needed.
    if why:
        return why
    gc.threshold(1024)  # Until it has started: garbage left lying would splinter the heap.
    sys.path.insert(0, FOLDER)
    try:
        service = __import__("service")
        service.serve(FOLDER, settings)
    except MemoryError:
        return "it has too little memory for this role and site"
    except Exception as error:
        return "it failed: " + repr(error)
    return _why


micropython.kbd_intr(-1)  # Noise on the console must not pass for Ctrl-C.
_why = _start()
vitalrail("status")
