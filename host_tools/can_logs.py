"""Reads candump, ASC and BLF logs through python-can, a frame at a time."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import can
from can.io.blf import BLFParseError

from host_tools.errors import InputError
from host_tools.files.text import encoding_of, printable

_LONGEST_LINE = 4096
_HEAD_BYTES = 1 << 16
_ERROR_FLAG = 0x20000000


def read_can_log(path: Path, counters: Counter[str]) -> Iterator[can.Message]:
    """The format is told by the content. What cannot be read is counted, and the rest is kept."""
    shown = printable(str(path))
    found = False
    try:
        with io.BufferedReader(io.FileIO(path), _HEAD_BYTES) as file:
            head = file.peek(_HEAD_BYTES)
            if head.startswith(b"LOGG"):
                messages = _blf(file, counters)
            else:
                text = _Lines(file, encoding_of(head), errors="replace")
                is_asc = any(
                    word in head.replace(b"\0", b"")[:4096] for word in (b"base hex", b"base dec")
                )
                messages = _asc(text, counters) if is_asc else _candump(text, counters)
            for message in messages:
                found = True
                yield message
    except OSError as error:
        raise InputError(f"{shown}: {error.strerror}") from error
    if not found:
        raise InputError(f"{shown}: holds no CAN frame in candump -L, ASC or BLF form")


class _Lines(io.TextIOWrapper):
    """Cuts over-long lines up, so that a file with no line ends cannot fill the memory."""

    def __next__(self) -> str:  # type: ignore[override]
        line = self.readline(_LONGEST_LINE)
        if not line:
            raise StopIteration
        return line.lstrip("\ufeff")


def _candump(text: _Lines, counters: Counter[str]) -> Iterator[can.Message]:
    """Line by line, since python-can's reader ends at the first line that it cannot read."""
    for line in text:
        try:
            for message in can.CanutilsLogReader(io.StringIO(line)):
                # It takes an error frame for data unless the error is a bus error.
                message.is_error_frame = bool(
                    int(line.split()[2].partition("#")[0], 16) & _ERROR_FLAG
                )
                yield message
        except (ValueError, IndexError):
            counters["unreadable lines"] += 1


def _asc(text: _Lines, counters: Counter[str]) -> Iterator[can.Message]:
    reader = can.ASCReader(text)
    while True:
        try:
            yield from reader
            return
        except (ValueError, IndexError):
            counters["unreadable lines"] += 1
            reader._extract_header = lambda: None  # type: ignore[method-assign]


def _blf(file: BinaryIO, counters: Counter[str]) -> Iterator[can.Message]:
    try:
        yield from can.BLFReader(file)
    except (BLFParseError, struct.error, zlib.error, ValueError, MemoryError):
        counters["damaged tails"] += 1
