"""Finds the recorders in what the user names, and works out whose each is."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from pydantic import ValidationError

from firmware.boot import IMAGE_RECORD
from firmware.protocols import reasons
from firmware.protocols.radio import ISOLATION
from firmware.vital.image import Image
from firmware.vital.recorder import KEY, RECORD_BYTES
from firmware.vital.trip import Trip
from hal.host.journal import CAPACITY_BYTES
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.logs import label as labels
from host_tools.logs.label import FOLDER, FORMAT, SUFFIX, VERSION, Label, Role, label_for
from host_tools.logs.ring import Ring
from host_tools.records import decode_record
from host_tools.site.images import network_key
from host_tools.site.model import LIMITER, Site

MOST_BYTES = 16 << 20
_MOST_LABEL_BYTES = 1 << 20
_JOURNAL = "recorder.bin"  # in a node's state folder
_BOARD_BYTES = 4096
_LABELLED = re.compile(rb'\s*\{\s*"')
_FORMAT_KEY = re.compile(rb'format"?\s*[=:]\s*"([\w-]{1,40})"')
_ZONE_REASONS = (*range(reasons.TOOK_OVER_HOT, reasons.TRAIN_UNHEARD + 1), reasons.TRAIN_MODE)


@dataclass(eq=False)
class Recorder:
    label: Label
    ring: Ring
    counts: Counter[str] = field(default_factory=Counter)
    records: int = 0
    working_is_latest: bool = False  # Its working began at its last power-up, not at its first.


def find_recorders(paths: list[Path], site: Site | None) -> dict[str, list[Recorder]]:
    """By occasion. Each run is one, named by its folder, and all the rest together are another."""
    occasions: dict[str, list[Recorder]] = {}
    names: dict[tuple[Path, str], str] = {}
    seen = set()
    try:
        for file in (file for path in paths for file in _files(path)):
            if file.resolve() in seen:
                continue
            seen.add(file.resolve())
            recorder, name = _open(file, site), ""
            if run := recorder.label.run:
                folder = file.parent.parent if file.parent.name == FOLDER else file.parent
                name = names.setdefault((file.resolve().parent, run), f"{run} in {folder}")
            occasions.setdefault(name, []).append(recorder)
    except OSError as error:
        raise InputError(printable(f"{error.filename}: {error.strerror}")) from error
    return occasions


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = list(_files_in(path))
    found += [file for inner in sorted(path.iterdir()) for file in _files_in(inner)]
    if not found:
        cause = f"holds no recorder: neither {FOLDER}/, {SUFFIX} files nor a node's {_JOURNAL}"
        raise InputError(printable(f"{path}: {cause}"))
    return found


def _files_in(folder: Path) -> Iterator[Path]:
    for pattern in (f"*{SUFFIX}", f"{FOLDER}/*{SUFFIX}", _JOURNAL):
        yield from sorted(folder.glob(pattern))


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(printable(f"{path}: {cause}"))


def _open(path: Path, site: Site | None) -> Recorder:
    size = path.stat().st_size
    if not path.is_file():
        raise _refusal(path, "is not an ordinary file")
    if size > MOST_BYTES:
        raise _refusal(path, f"larger than the limit of {MOST_BYTES >> 20} MiB")
    with path.open("rb") as file:
        line = file.readline(_MOST_LABEL_BYTES)
        file.seek(0)
        first = file.read(RECORD_BYTES).ljust(RECORD_BYTES)
    if _LABELLED.match(line) and not decode_record(first):
        label, start = _read_label(path, line), len(line)
        length = size - start if label.ring_bytes is None else label.ring_bytes
        counts = Counter(bytes_extra=max(size - start - length, 0))
    else:
        label, start = _label_journal(Ring(path, 0, size), site), 0
        whole = size in (_BOARD_BYTES, CAPACITY_BYTES)
        length = labels.ring_bytes(label.role, size) if whole else size
        counts = Counter()
    if site is not None and label.site_key not in (None, network_key(site)):
        made = f"the site {label.site!r}" if label.site else "a site"
        raise _refusal(path, f"was recorded with {made} whose data differ from {site.path}")
    there = min(length, size - start)
    counts["bytes_cut"] = length - there
    counts["damaged"] = int(there % RECORD_BYTES != 0)
    return Recorder(label, Ring(path, start, there), counts)


def _read_label(path: Path, line: bytes) -> Label:
    try:
        keys = json.loads(line)
    except (ValueError, RecursionError):
        raise _refusal(path, "is not a recorder file, or its first line is damaged") from None
    if keys.get("format") != FORMAT:
        raise _not_a_recorder(path, line)
    if keys.get("version") != VERSION:
        version = json.dumps(keys.get("version"))[:20]
        raise _refusal(path, f"is {FORMAT} version {version}, and this release reads {VERSION}")
    try:
        return Label.model_validate_json(line)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise _refusal(path, f"line 1: {key}: {first['msg']}") from None


def _not_a_recorder(path: Path, head: bytes) -> InputError:
    if FORMAT.encode() in head.replace(b"\0", b""):
        return _refusal(path, "is a recorder file whose first line was changed, as by an editor")
    if kind := _FORMAT_KEY.search(head):
        return _refusal(path, f"is a {kind[1].decode()} file, not a recorder")
    return _refusal(path, "is not a recorder file, and holds no record of a journal")


def _label_journal(ring: Ring, site: Site | None) -> Label:
    """By the image beside it, or else by its name and by what it recorded."""
    path = ring.path
    in_state = path.name == _JOURNAL
    name = unquote(path.resolve().parent.name if in_state else path.name.removesuffix(".bin"))
    role = _role_by_records(ring)
    if in_state and (image := _image(path.with_name(IMAGE_RECORD))):
        return label_by_image(image, name, site)
    if site is not None and Label(channel=name).controller.removesuffix(LIMITER) in site.addresses:
        return label_for(site, name, role)
    return Label(channel=name, role=role)


def _image(path: Path) -> Image | None:
    try:
        with path.open("rb") as file:
            return Image(file.read(MOST_BYTES))
    except (FileNotFoundError, Trip):
        return None


def label_by_image(image: Image, name: str, site: Site | None) -> Label:
    role = labels.ROLES.get(image.role, "")
    if site is None or image.key != network_key(site):
        return Label(channel=name, role=role, site_key=image.key)
    controller = next((n for n, at in site.addresses.items() if at == image.address), name)
    side = name.removeprefix(Label(channel=name).controller)
    return label_for(site, controller + (LIMITER if role == "limiter" else "") + side, role)


def _role_by_records(ring: Ring) -> Role:
    found = False
    for record in ring.records():
        found = True
        if record.reason == reasons.CAB_SHOWS:
            return "limiter" if record.subject >> 2 == ISOLATION else "atp"
        if record.reason in _ZONE_REASONS:
            return "zone"
        if reasons.SHOWS_DISTURBED <= record.reason <= reasons.SHOWS_CLEAR:
            return "evaluator"
    if not found:
        _refuse_unless_blank(ring)
    return ""


def _refuse_unless_blank(ring: Ring) -> None:
    head = list(islice(ring.slots(), 64))
    for version in range(256):
        key = KEY & ~0xFF | version
        if (
            head
            and all(decode_record(data, key) for data in head[:2] if any(data))
            and any(head[0])
        ):
            cause = f"is a journal of version {version}, and this release reads {KEY & 0xFF}"
            raise _refusal(ring.path, cause)
    if not head or any(data.strip(b"\0\xff") for data in ring.slots()):
        raise _not_a_recorder(ring.path, b"".join(head))
