"""Writes a site file for people to read and edit, under a header that shows if they have."""

import hashlib
import json
import textwrap
from typing import Any

from host_tools.files.fields import chainage
from host_tools.files.text import printable
from host_tools.layouts.layout import Layout
from host_tools.site.schema import VERSION

Entry = dict[str, Any]

_WIDTH = 100
_AS_TABLES = ("track", "train_type")  # too wide for a line each
_SEAL = "# Importing again replaces this file, unless it has been edited: "


class At(float):
    """A position, to be written as chainage."""


def site_text(layout: Layout, source_name: str, entries: dict[str, Any]) -> str:
    lines = [f"# Imported from {printable(source_name)}, {printable(layout.source)}."]
    for title, notes in (("Assumed", layout.assumed), ("Skipped", layout.skipped)):
        if notes.lines():
            lines += ["#", f"# {title}:"]
        for note in notes.lines():
            lines += textwrap.wrap(
                note,
                _WIDTH,
                initial_indent="# - ",
                subsequent_indent="#   ",
                break_on_hyphens=False,
            )
    lines.append("")
    tables = []
    for key, value in {"format": "vitalrail-site", "version": VERSION, **entries}.items():
        if isinstance(value, dict):
            tables += ["", f"[{key}]", *_pairs(value)]
        elif key in _AS_TABLES:
            tables += [line for entry in value for line in ("", f"[[{key}]]", *_pairs(entry))]
        elif not isinstance(value, list):
            lines.append(f"{key} = {_value(value)}")
        elif value:
            lines += ["", f"{key} = [", *(f"    {_value(entry)}," for entry in value), "]"]
    body = "\n".join([*lines, *tables, ""])
    return f"{_seal(body)}\n{body}"


def is_unedited(text: str) -> bool:
    first, _, body = text.partition("\n")
    return first == _seal(body)


def _seal(body: str) -> str:
    return _SEAL + hashlib.sha256(body.encode()).hexdigest()[:16]


def _pairs(entry: Entry) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in entry.items()]


def _value(value: object) -> str:
    if isinstance(value, At) and value >= 0:
        return f'"{chainage(value, 3)}"'
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(float(value))
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)  # Names are printable, so this is TOML too.
