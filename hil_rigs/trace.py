"""A run's trace: JSON lines, a header and then events in time order. See docs/scenarios.md."""

import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from host_tools.errors import InputError

FORMAT = "vitalrail-trace"
VERSION = 1
_LONGEST_LINE_BYTES = 1 << 20
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))

Event = dict[str, Any]


class Trace:
    """Holds no wall-clock time or path, so that a run that repeats gives the same bytes."""

    def __init__(self, now_us: Callable[[], int]) -> None:
        self.listeners: list[Callable[[Event], None]] = []
        self.file: BinaryIO | None = None
        self._now_us = now_us
        self._hash = hashlib.sha256()

    @property
    def sha256(self) -> str:
        return self._hash.hexdigest()

    def begin(self, **header: object) -> None:
        self._write({"format": FORMAT, "version": VERSION, **header})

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


def read_trace(path: Path) -> Iterator[Event]:
    """The header, then each event."""
    try:
        with path.open("rb") as file:
            lines = iter(lambda: file.readline(_LONGEST_LINE_BYTES), b"")
            header = _entry(path, 1, next(lines, b""))
            if (header.get("format"), header.get("version")) != (FORMAT, VERSION):
                raise InputError(f"{path}:1: this release reads {FORMAT} version {VERSION}")
            yield header
            for number, line in enumerate(lines, 2):
                if line.strip():
                    yield _entry(path, number, line)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _entry(path: Path, number: int, line: bytes) -> Event:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        entry = None
    if not isinstance(entry, dict):
        raise InputError(f"{path}:{number}: not a whole JSON object on one line of at most 1 MiB")
    return entry
