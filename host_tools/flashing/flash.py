"""The flash itself.

The board starts the firmware only if every file agrees with the manifest. So the manifest goes
first and comes back last, and a flash that is cut short anywhere leaves a refusal to start.
"""

import ast
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from mpremote.transport_serial import SerialTransport

from firmware import status
from hal.board.profiles import PROFILES, Profile
from host_tools.errors import InputError, RigError
from host_tools.files.text import printable
from host_tools.firmware_files import software_record
from host_tools.flashing import bundle
from host_tools.flashing.console import Console, Facts
from host_tools.flashing.plan import Plan

FOLDER = "vitalrail"
_MANIFEST = f"{FOLDER}/{bundle.MANIFEST}"
_MAIN = "main.py"
_OUR_MAIN = b"# Written by `vitalrail flash`."
_CODE = ("firmware", "hal", "service", "wire", "profile")
_CHUNK_BYTES = 512

# sys.implementation._mpy holds the .mpy version, its sub-version and the architecture.
_MPY = (6, 3)
_ARCHITECTURES = {4: "armv6m", 7: "armv7emsp"}

# Each file's kind and hash, in one exchange.
_SURVEY = """
import hashlib, os
def sha(path):
    found = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(512):
            found.update(data)
    return found.digest().hex()
def survey(path):
    try:
        kind = os.stat(path)[0]
    except OSError:
        return
    print(repr((path, "" if kind & 0x4000 else sha(path))), end=",")
    for entry in os.ilistdir(path) if kind & 0x4000 else ():
        survey(path + "/" + entry[0])
"""


@dataclass(frozen=True)
class Flashed:
    facts: Facts  # as the restarted board gave them
    files: int
    written: int
    moved_main_to: str | None  # where the user's own main.py went


def flash(console: Console, plan: Plan, say: Callable[[str], None] = lambda step: None) -> Flashed:
    say("stopping the board")
    console.stop()
    with console.prompt("being flashed") as board:
        try:
            profile, arch = _identify(board, console.port)
            say(f"compiling for {profile.name} ({arch})")
            files = {
                f"{FOLDER}/{p}": data for p, data in bundle.bundle(plan, profile, arch).items()
            }
        except (InputError, RigError):
            console.restart(board)  # Nothing has changed yet.
            raise
        written = _copy(board, files, say)
        moved_main_to = _install_launcher(board)
        _write_whole(board, _MANIFEST, files[_MANIFEST])
        say("restarting")
        console.restart(board)
    facts = console.status()
    _check_identity(facts, plan, console.port)
    return Flashed(facts, len(files), written + 1, moved_main_to)


def _identify(board: SerialTransport, port: str) -> tuple[Profile, str]:
    board.exec("import sys")
    machine, mpy, version = board.eval(
        "[getattr(sys.implementation, name, 0) for name in ('_machine', '_mpy', 'version')]"
    )
    release = ".".join(map(str, version[:3]))
    if (mpy & 0xFF, mpy >> 8 & 3) != _MPY:
        wanted = ".".join(map(str, _MPY))
        cause = f"MicroPython {release} cannot load .mpy {wanted}: install 1.23 or later"
        raise RigError(printable(f"{port}: {cause}"))
    profile = next((p for p in PROFILES.values() if p.machine in str(machine)), None)
    arch = _ARCHITECTURES.get(mpy >> 10 & 0xF)
    if profile is None or arch is None:
        known = ", ".join(PROFILES)
        raise RigError(printable(f"{port} is a {machine}, and there are profiles for {known}"))
    return profile, arch


def _survey(board: SerialTransport, path: str) -> dict[str, str]:
    """The SHA-256 of each file there or below, and an empty one for each folder."""
    return dict(ast.literal_eval(f"[{board.exec(f'survey({path!r})').decode()}]"))


def _copy(board: SerialTransport, files: dict[str, bytes], say: Callable[[str], None]) -> int:
    """Everything but the manifest. Returns how many files it had to write."""
    board.exec(_SURVEY)
    there = _survey(board, FOLDER)
    if there.get(FOLDER):
        raise RigError(f"the board has a file called {FOLDER}, and a folder needs that name")
    if _MANIFEST in there:
        board.fs_rmfile(_MANIFEST)
        board.exec("os.sync()")
    wanted = {path: _sha256(data) for path, data in files.items() if path != _MANIFEST}
    folders = {path[:at] for path in wanted for at, letter in enumerate(path) if letter == "/"}
    for path in sorted(there, reverse=True):
        kept = path in wanted or path in folders or path == _MANIFEST
        if not kept and _is_code(path):
            (board.fs_rmfile if there[path] else board.fs_rmdir)(path)
    for folder in sorted(folders - there.keys()):
        board.fs_mkdir(folder)
    changed = [path for path in wanted if there.get(path) != wanted[path]]
    for number, path in enumerate(changed, 1):
        say(f"copying {number} of {len(changed)}: {path}")
        board.fs_writefile(path, files[path], _CHUNK_BYTES)
    say("verifying")
    there = _survey(board, FOLDER)
    for path, sha256 in wanted.items():
        if there.get(path) != sha256:
            raise RigError(f"{path} did not read back as it was written")
    return len(changed)


def _is_code(path: str) -> bool:
    """A source file would be imported in place of the compiled one of its name."""
    return path.partition("/")[2].partition("/")[0].removesuffix(".py") in _CODE


def _install_launcher(board: SerialTransport) -> str | None:
    found = _survey(board, _MAIN).get(_MAIN)
    if found == _sha256(bundle.launcher()):
        return None
    moved_to = None
    if found is not None and not board.fs_readfile(_MAIN).startswith(_OUR_MAIN):
        names = (f"main-before-vitalrail{f'-{n}' if n > 1 else ''}.py" for n in count(1))
        moved_to = next(name for name in names if not board.fs_exists(name))
        board.exec(f"os.rename({_MAIN!r}, {moved_to!r})")
    _write_whole(board, _MAIN, bundle.launcher())
    return moved_to


def _write_whole(board: SerialTransport, path: str, data: bytes) -> None:
    draft = f"{FOLDER}/draft"
    board.fs_writefile(draft, data, _CHUNK_BYTES)
    if _survey(board, draft) != {draft: _sha256(data)}:
        raise RigError(f"{path} did not read back as it was written")
    board.exec(f"os.sync()\nos.rename({draft!r}, {path!r})")


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _check_identity(facts: Facts, plan: Plan, port: str) -> None:
    if facts.get("state", "prompt") == "prompt":
        why = facts.get("why", "it does not run main.py")
        raise RigError(printable(f"{port} was flashed, but the firmware did not start: {why}"))
    for key, wanted in status.identity(plan.side, plan.image, software_record()):
        if facts.get(key) != str(wanted):
            raise RigError(printable(f"{port} says its {key} is {facts.get(key)}, not {wanted}"))
