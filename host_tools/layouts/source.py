"""Opens a layout file, finds its format, and names the formats that are not read."""

import codecs
import re
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.text import encoding_of, printable, with_plain_lines
from host_tools.layouts.json_tree import parse_json
from host_tools.layouts.layout import Layout
from host_tools.layouts.railjson import read_railjson
from host_tools.layouts.railml import read_railml
from host_tools.layouts.refusal import Refusal, other_format
from host_tools.layouts.xml_tree import parse_xml

# Above a site file's limit, since exports carry geometry and timetables.
MOST_BYTES = 64 << 20
_MOST_TRACK_M = 1e9

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([^"'>]{1,40})["']""")
_SIGNATURES = {
    rb"PK\x03\x04": "a ZIP archive (unpack it first)",
    rb"\x1f\x8b": "a gzip file (unpack it first)",
    rb"%PDF": "a PDF document",
    rb"SQLite format 3": "an SQLite database or GeoPackage",
    rb"ISO-10303-21": "an IFC or other STEP file",
    rb"(?s).{4,8}OSMHeader": "OpenStreetMap PBF",
}


def read_layout(path: Path) -> Layout:
    try:
        layout = _parse(_decode(_read(path)), path.stem)
        if not any(track.length_m for track in layout.tracks):
            raise Refusal(f"this {layout.source} file has no tracks")
        if sum(track.length_m for track in layout.tracks) > _MOST_TRACK_M:
            raise Refusal("its tracks add up to over a million km; lengths must be in metres")
    except Refusal as refusal:
        line = f":{refusal.line}" if refusal.line else ""
        raise InputError(printable(f"{path}{line}: {refusal}")) from refusal
    return layout


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise Refusal(str(error.strerror)) from error
    if len(data) > MOST_BYTES:
        raise Refusal(f"larger than the limit of {MOST_BYTES >> 20} MiB")
    for signature, name in _SIGNATURES.items():
        if re.match(signature, data):
            raise other_format(name)
    return data


def _decode(data: bytes) -> str:
    encoding = encoding_of(data)
    if encoding == "utf-8" and (declared := _DECLARED.match(data)):
        encoding = _declared(declared[1].decode("ascii", "replace"))
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"this is not {encoding.upper()} text; save the file as UTF-8"
        raise Refusal(cause, line) from error
    return with_plain_lines(text)


def _declared(name: str) -> str:
    try:
        encoding = codecs.lookup(name).name
        # The declaration was read as ASCII, so the file is no longer in a wide encoding.
        if encoding.startswith(("utf-16", "utf-32")):
            return "utf-8"
        if b"<?xml".decode(encoding) == "<?xml":
            return encoding
    except (LookupError, ValueError):
        pass
    raise Refusal(f"the encoding {name!r} is not known; save the file as UTF-8", 1)


def _parse(text: str, name: str) -> Layout:
    first = text.lstrip()[:1]
    if not first:
        raise Refusal("the file is empty")
    if first == "<":
        return read_railml(parse_xml(text), name)
    if first in "{[":
        return read_railjson(parse_json(text), name)
    if kind := re.search(r"""(?m)^format *= *["']vitalrail-(\w{1,20})""", text):
        raise other_format(f"a vitalrail {kind[1]} file")
    raise other_format(f"neither JSON nor XML (it starts {text.lstrip()[:20]!r})")
