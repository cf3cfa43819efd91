"""`vitalrail fetch`: copies a board's recorder into a file."""

import json
import os
import time
from contextlib import closing
from pathlib import Path

from firmware.boot import IMAGE_RECORD
from firmware.protocols import reasons
from firmware.vital.image import Image
from firmware.vital.trip import Trip
from hal.board.profiles import PROFILES
from host_tools.errors import InputError, RigError
from host_tools.files.text import printable
from host_tools.flashing import bundle
from host_tools.flashing.console import Console
from host_tools.flashing.flash import FOLDER
from host_tools.logs.label import Label, Reading, ring_bytes, write_recorder
from host_tools.logs.sources import label_by_image
from host_tools.records import read_records
from host_tools.site.images import network_key
from host_tools.site.model import Site

# By chip, what binds `ring` to the memory of its `journal()`. The firmware's own names are
# shortened as it is flashed, so they cannot be called from the prompt.
_FIND_RING = {
    "stm32": (
        "import machine, uctypes\n"
        "machine.mem32[0x40023830] |= 1 << 18\n"  # the backup SRAM's clock
        "ring = uctypes.bytearray_at(0x40024000, 4096)"
    ),
    "mps2": "import _sensors\nring = _sensors.backup_memory()",
}
# In place of main.py's, which is gone with the rest of the heap
_ANSWER = 'vitalrail = lambda order: print("@vitalrail state=prompt\\twhy=it was stopped")'
_CHUNK_BYTES = 512
_STOP_S = 0.5  # from asking to its record, give or take as much


def fetch(console: Console, site: Site | None, may_stop: bool) -> tuple[Label, bytes]:
    facts = console.status()
    if "profile" in facts:
        _script_for(facts["profile"], console.port)
    if facts.get("state") == "running" and not may_stop:
        cause = "is running, and fetching puts it in its safe state: give --stop to allow that"
        raise InputError(printable(f"{facts.get('channel')} on {console.port} {cause}"))
    asked_s = time.time()
    console.stop()
    with console.prompt("giving up its recorder") as board:
        try:
            manifest = f"{FOLDER}/{bundle.MANIFEST}"
            if not board.fs_exists(manifest):
                raise RigError(printable(f"{console.port} is not flashed: see vitalrail flash"))
            board.exec(_ANSWER)
            lines = board.fs_readfile(manifest).decode(errors="replace").split("\n")
            settings = dict(line.partition("=")[::2] for line in lines)
            image = bytes(board.fs_readfile(f"{FOLDER}/records/{IMAGE_RECORD}"))
            board.exec(_script_for(settings.get("profile", ""), console.port))
            journal = b"".join(
                bytes.fromhex(board.eval(f"bytes(ring[{at}:{at + _CHUNK_BYTES}]).hex()"))
                for at in range(0, board.eval("len(ring)"), _CHUNK_BYTES)
            )
        finally:
            board.exit_raw_repl()  # A restart would take it out of its safe state.
    label = _label(settings, image, site)
    records = read_records(journal[: ring_bytes(label.role, len(journal))])
    if facts.get("state") in ("running", "waiting") and records:
        last = records[-1]
        if last.reason == reasons.STOPPED:
            clock = Reading(reads_s=last.time_s, at_s=asked_s + _STOP_S, within_s=_STOP_S)
            label = label.model_copy(update={"clock": clock})
    return label, journal


def _script_for(profile: str, port: str) -> str:
    chip = PROFILES[profile].chip if profile in PROFILES else ""
    if chip not in _FIND_RING:
        cause = f"a {profile or 'board of this kind'} loses its recorder when it is stopped"
        raise RigError(printable(f"{port}: {cause}, so there is none to fetch"))
    return _FIND_RING[chip]


def _label(settings: dict[str, str], image: bytes, site: Site | None) -> Label:
    channel = settings.get("channel", "")
    try:
        label = label_by_image(Image(image), channel, site)
    except Trip:
        label = Label(channel=channel)
    return label.model_copy(update={"site": settings.get("site", "")})


def fetch_recorder(
    out: Path,
    site: Site | None,
    port: str | None,
    serial_number: str | None,
    may_stop: bool,
    as_json: bool,
) -> None:
    # Checked first, so that no board is stopped for nothing.
    if os.path.lexists(out):
        raise InputError(printable(f"{out}: is there already, and a recorder is never replaced"))
    if not (out.parent.is_dir() and os.access(out.parent, os.W_OK)):
        raise InputError(printable(f"{out}: its folder is not there, or cannot be written"))
    with closing(Console(port, serial_number)) as console:
        label, journal = fetch(console, site, may_stop)
    write_recorder(out, label, journal)
    records = len(read_records(journal))
    if as_json:
        print(json.dumps({"channel": label.channel, "records": records, "file": str(out)}))
    else:
        print(printable(f"Saved {label.channel}'s recorder in {out}. Records: {records}."))
        print("Cycle the power of both channels to start it again.")
    if site is not None and label.site_key not in (None, network_key(site)):
        cause = f"is saved without names: the board was flashed with other data than {site.path}"
        raise InputError(printable(f"{out}: {cause}"))
