"""Reads value change dumps.

pyvcd's reader goes a byte at a time, and refuses the names that logic analysers write: those
with spaces or letters outside ASCII. The format is only words, so this splits them.
"""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from host_tools.captures import units
from host_tools.captures.source import (
    BLOCK_ROWS,
    LARGEST_LEVEL,
    CaptureError,
    Reading,
    Rows,
    Source,
    quoted,
    signals_to_read,
)
from host_tools.captures.text import pieces

_MOST_VARIABLES = 200_000
_MOST_WORDS = 64
_SCALARS = {
    **dict.fromkeys("0lL", 0.0),
    **dict.fromkeys("1hH", 1.0),
    **dict.fromkeys("xXzZuUwW-", math.nan),
}
_DECLARATION = re.compile(r"^\s*\$(?:date|version|timescale|comment|scope|var)\s", re.M)

Words = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class _Signal:
    name: str  # empty if it has no level
    code: str
    bit: int | None = None  # of a two-bit vector, which is taken as two contacts


class _Places(dict[str, list[tuple[int, int | None]]]):
    """For each code, the signals being read that it sets, and from which of its bits."""

    def of(self, code: str, line: int) -> list[tuple[int, int | None]]:
        if code not in self:
            raise CaptureError(f"the code {quoted(code)} is not declared", line)
        return self[code]


def is_vcd(head: str) -> bool:
    return bool(_DECLARATION.search(head))


def open_vcd(file: BinaryIO, reading: Reading) -> Source:
    declared, unit_s = _declarations(_words(file))
    declared = [signal for signal in declared if signal.name]
    signals = [declared[n] for n in signals_to_read([s.name for s in declared], reading.contacts)]
    unit_s = 1 / reading.rate_hz if reading.rate_hz else reading.time_unit_s or unit_s
    if unit_s is None:
        raise CaptureError("has no $timescale; give --time-unit")
    return Source([signal.name for signal in signals], lambda: _rows(file, signals, unit_s))


def _words(file: BinaryIO) -> Words:
    for first, piece in pieces(file):
        for number, line in enumerate(piece.split("\n"), first):
            for word in line.split():
                yield number, word


def _until_end(words: Words, keyword: str, line: int) -> list[str]:
    kept: list[str] = []
    for _, word in words:
        if word == "$end":
            return kept
        if len(kept) < _MOST_WORDS:
            kept.append(word)
    raise CaptureError(f"{quoted(keyword)} has no $end", line)


def _declarations(words: Words) -> tuple[list[_Signal], float | None]:
    signals: dict[tuple[str, int | None], _Signal] = {}
    scopes: list[str] = []
    unit_s = None
    for line, keyword in words:
        if not keyword.startswith("$"):
            continue  # such as the line that sigrok puts first
        said = _until_end(words, keyword, line)
        if keyword == "$enddefinitions":
            return list(signals.values()), unit_s
        if keyword == "$timescale":
            unit_s = units.duration_s("".join(said))
            if not unit_s or not 0 < unit_s <= 1000:
                raise CaptureError(f"{quoted(' '.join(said))} is not a timescale", line)
        elif keyword == "$scope":
            scopes.append(" ".join(said[1:]))
        elif keyword == "$upscope":
            del scopes[-1:]
        elif keyword == "$var":
            for signal in _variable(said, scopes, line):
                signals.setdefault((signal.code, signal.bit), signal)  # One wire has many names.
        if len(signals) + len(scopes) > _MOST_VARIABLES:
            raise CaptureError(f"declares more than the limit of {_MOST_VARIABLES} variables", line)
    raise CaptureError("ends before $enddefinitions")


def _variable(said: list[str], scopes: list[str], line: int) -> list[_Signal]:
    if len(said) < 4 or not said[1].isdecimal():
        raise CaptureError("$var needs a type, a width, a code and a name", line)
    kind, width, code, *name = said
    path = ".".join([*scopes[1:][-8:], " ".join(name).replace(" [", "[")])
    if kind in ("event", "string", "parameter"):
        return [_Signal("", code)]
    if width == "2":
        return [_Signal(f"{path.partition('[')[0]}[{bit}]", code, bit) for bit in (0, 1)]
    return [_Signal(path, code)]


def _rows(file: BinaryIO, signals: list[_Signal], unit_s: float) -> Iterator[Rows]:
    words = _words(file)
    places = _Places((signal.code, []) for signal in _declarations(words)[0])
    for place, signal in enumerate(signals):
        places[signal.code].append((place, signal.bit))
    levels = [math.nan] * len(signals)
    table = array("d")
    now: int | None = None
    for line, word in words:
        kind = word[0]
        if kind == "#":
            later = _time(word, now, line)
            if now is not None:
                table.append(now)
                table.extend(levels)
            now = later
            if len(table) >= BLOCK_ROWS:
                yield _block(table, len(signals), unit_s)
                table = array("d")
        elif kind in _SCALARS:
            for place, _ in places.of(word[1:], line):
                levels[place] = _SCALARS[kind]
            now = now or 0
        elif kind in "bBrRsS":
            for place, bit in places.of(next(words, (line, ""))[1], line):
                levels[place] = _value(word, bit, line)
        else:
            _pass_over(words, word, line)
    if now is not None:
        table.extend([now, *levels])
        yield _block(table, len(signals), unit_s)


def _pass_over(words: Words, word: str, line: int) -> None:
    if word == "$comment":
        _until_end(words, word, line)
    elif word[0] not in "$\x1a":
        raise CaptureError(f"{quoted(word)} is not a time or a change of value", line)


def _time(word: str, now: int | None, line: int) -> int:
    digits = word[1:].removesuffix(".0")
    if not digits.isdecimal() or len(digits) > 24:
        raise CaptureError(f"{quoted(word)} is not a time", line)
    later = int(digits)
    if now is not None and later < now:
        raise CaptureError(f"time goes back, from #{now} to {word}", line)
    return later


def _value(word: str, bit: int | None, line: int) -> float:
    digits = word[1:]
    try:
        if word[0] in "rR":
            level = float(digits)
        elif bit is not None:
            level = _SCALARS[digits.rjust(2, "0" if digits[0] == "1" else digits[0])[-1 - bit]]
        elif digits.strip("01") and all(digit in _SCALARS for digit in digits):
            level = math.nan
        else:
            level = float(int(digits, 2))
    except (ValueError, LookupError, OverflowError):
        raise CaptureError(f"{quoted(word)} is not a value", line) from None
    return level if abs(level) < LARGEST_LEVEL else math.nan


def _block(table: "array[float]", signals: int, unit_s: float) -> Rows:
    rows = np.frombuffer(table).reshape(-1, signals + 1)
    return Rows(rows[:, 0] * unit_s, rows[:, 1:].T.astype(np.float32, "C"))
