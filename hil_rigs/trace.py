"""A run's trace: JSON lines, a header and then events in time order. See docs/scenarios.md."""

import hashlib
import io
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from host_tools.errors import InputError
from host_tools.files.text import encoding_of

FILE = "trace.jsonl"
FORMAT = "vitalrail-trace"
VERSION = 1
_LONGEST_LINE = 16 << 20
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))

Event = dict[str, Any]


class Trace:
    """Holds no wall-clock time or path, so that a run that repeats gives the same bytes."""

    def __init__(self, now_us: Callable[[], int]) -> None:
        self.listeners: list[Callable[[Event], None]] = []
        self.file: BinaryIO | None = None
        self.origin = ""  # the scenario as it was asked for. It is a path, so it is not written.
        self.on_begin: Callable[[], None] = lambda: None
        self._now_us = now_us
        self._hash = hashlib.sha256()

    @property
    def sha256(self) -> str:
        return self._hash.hexdigest()

    def begin(self, **header: object) -> None:
        self._write({"format": FORMAT, "version": VERSION, **header})
        self.on_begin()

    def add(self, kind: str, subject: str, text: str = "", **facts: object) -> None:
        """An event with no text is for machines alone."""
        time_s = round(self._now_us() / 1e6, 4)
        event = {"time_s": time_s, "kind": kind, "subject": subject, "text": text, **facts}
        self._write(event)
        for listener in self.listeners:
            listener(event)

    def _write(self, entry: Event) -> None:
        line = _ENCODER.encode(entry).encode() + b"\n"
        self._hash.update(line)
        if self.file is not None:
            self.file.write(line)


def read_lines(path: Path, form: str, version: int) -> Iterator[tuple[int, Event]]:
    """Any file of this shape, with each line's number. The header comes first."""
    try:
        with path.open("rb") as raw:
            file = io.TextIOWrapper(raw, encoding_of(raw.peek()), "surrogateescape")
            lines = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1)
            entries = ((n, _entry(path, n, line)) for n, line in lines if line.strip())
            number, header = next(entries, (1, {}))
            if (header.get("format"), header.get("version")) != (form, version):
                found = "" if header else "it is empty, and "
                raise InputError(f"{path}:1: {found}this release reads {form} version {version}")
            yield number, header
            yield from entries
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except UnicodeError as error:
        raise InputError(f"{path}: this is not UTF-8 or UTF-16 text") from error


def _entry(path: Path, number: int, line: str) -> Event:
    try:
        entry = json.loads(line.lstrip("\ufeff").encode())
    except UnicodeEncodeError:
        raise InputError(f"{path}:{number}: this is not UTF-8 or UTF-16 text") from None
    except (ValueError, RecursionError):
        entry = None
    if not isinstance(entry, dict):
        raise InputError(f"{path}:{number}: not a whole JSON object on one line of at most 16 MiB")
    return entry
