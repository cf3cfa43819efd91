"""Finds the table in a CSV file: its separator, its first row, its columns and their names."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from host_tools.captures.source import CaptureError, quoted
from host_tools.captures.units import time_unit_s

_HEAD_LINES = 400
_JUDGED_ROWS = 40
_MOST_CHARACTERS = 1 << 14
_SEPARATORS = ("\t", ";", ",", "|", " ")
_NO_LEVEL = {"", "∞", "-∞", "+∞", "n/a", "#n/a", "na", "null"}  # ∞ is PicoScope's over-range
_SPREADSHEET_ERRORS = ("#VALUE!", "#REF!", "#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#NULL!")
_GROUPED = re.compile(r"([-+]?\d{1,3}(?:([,.' ])\d{3})+)(?!\2)[.,](\d+)")
_CLOCK = re.compile(r"(\d{1,4}):(\d\d):(\d\d(?:\.\d+)?)")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)?(Z|[-+]\d\d:?\d\d)?")
_UNIT = re.compile(r"[(\[].*[)\]]|[mµu]?[va]|volts?|amps?|value|logic|[mµu]?[va] [ad]c|-|", re.I)
_SIGROK_CHANNELS = re.compile(r"; Channels \(\d+/\d+\): (.*)")


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    unit: str
    head: tuple[float, ...]  # its first values
    is_clock: bool  # holds dates or times of day


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int
    width: int  # cells in a row, without the empty ones at its end
    columns: list[Column]  # those that hold numbers
    preamble: list[str]


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    row = next(csv.reader([line[:_MOST_CHARACTERS]], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in row]


def is_remark(line: str) -> bool:
    """Or a row with nothing in it."""
    if line.startswith(_SPREADSHEET_ERRORS):
        return False
    return line.lstrip().startswith(("#", "%", "//", "; ", "META ")) or not line.strip(
        ',;|" \t\x1a'
    )


def number_in(cell: str) -> float | None:
    """NaN for a cell that says that there is no value, and None for any other text."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        plain = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        if plain != cell:
            return number_in(plain)
        if found := _GROUPED.fullmatch(cell):
            return float(f"{found[1].replace(found[2], '')}.{found[3]}")
        if cell.casefold() in _NO_LEVEL:
            return math.nan
        return {"true": 1.0, "false": 0.0, "high": 1.0, "low": 0.0}.get(cell.casefold())


def clock_in(cell: str) -> tuple[float, float] | None:
    """Whole seconds and their fraction, apart, as one float cannot hold a date to a nanosecond."""
    cell = cell.replace(",", ".")
    if found := _CLOCK.fullmatch(cell):
        return 3600.0 * int(found[1]) + 60 * int(found[2]), float(found[3])
    if not (found := _STAMP.fullmatch(cell)):
        return None
    try:
        moment = datetime.fromisoformat(found[1] + (found[3] or ""))
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), float(found[2] or 0)


def find_layout(pieces: Iterable[tuple[int, str]]) -> Layout:
    head = _head(pieces)
    lines = [(number, line) for number, line in head if not is_remark(line)]
    if not lines:
        raise CaptureError("holds no samples")
    separator, places = _shape([line for _, line in lines[-_JUDGED_ROWS:]])
    if not places:
        number, line = lines[-1]
        raise CaptureError(
            f"found no rows of a time and two levels, as CSV, VCD or WAV: {quoted(line)}", number
        )
    rows = [(number, cells_of(line, separator)) for number, line in lines]
    first_line = rows[_first_row([cells for _, cells in rows], places)][0]
    table = [cells for number, cells in rows if number >= first_line]
    preamble = [line for number, line in head if number < first_line]
    names, units = _headings(preamble, separator, places)
    columns = [
        _column(place, name, unit, table)
        for place, name, unit in zip(places, names, units, strict=True)
    ]
    # A column of remarks may be empty in most rows, so its heading counts too.
    headings = [cells for number, cells in rows if number < first_line][-1:]
    width = max(Counter(map(filled_width, table)).most_common(1)[0][0], places[-1] + 1)
    return Layout(
        separator, first_line, max([width, *map(filled_width, headings)]), columns, preamble
    )


def filled_width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _head(pieces: Iterable[tuple[int, str]]) -> list[tuple[int, str]]:
    head: list[tuple[int, str]] = []
    for first, piece in pieces:
        if "\0" in piece[:_MOST_CHARACTERS]:
            raise CaptureError("is not a CSV, VCD or WAV file; export the capture as one of those")
        for number, line in enumerate(piece.split("\n"), first):
            if line.strip():
                head.append((number, line[:_MOST_CHARACTERS]))
            if len(head) == _HEAD_LINES:
                return head
    return head


def _is_value(cell: str) -> bool:
    return bool(cell) and (number_in(cell) is not None or clock_in(cell) is not None)


def _shape(lines: list[str]) -> tuple[str, list[int]]:
    """The separator under which most lines are rows of numbers, and where those numbers are."""
    best: tuple[int, str, list[int]] = (0, ",", [])
    for separator in _SEPARATORS:
        shapes = Counter(
            tuple(n for n, cell in enumerate(cells_of(line, separator)) if _is_value(cell))
            for line in reversed(lines)
        )
        rows = [(shape, count) for shape, count in shapes.most_common() if len(shape) > 1]
        total = sum(count for _, count in rows)
        # The order of the separators settles a tie, as `0,5;1,5;2,5` splits at commas too.
        if total > 1.5 * best[0]:
            best = (total, separator, list(rows[0][0]))
    return best[1:]


def _first_row(rows: list[list[str]], places: list[int]) -> int:
    numbers = [
        [_is_value(cells[place]) for place in places if place < len(cells)] for cells in rows
    ]
    first = next(n for n, row in enumerate(numbers) if len(row) == len(places) and row[0])
    # A row with a spoilt first cell must not pass for a heading, as `x-axis,1,2` does.
    if first > 1 and numbers[first - 2] == [False] * len(places):
        is_name = re.fullmatch(
            r"[^\W\d]\D*", rows[first - 1][min(places[0], len(rows[first - 1]) - 1)]
        )
        if numbers[first - 1][1:] == [True] * (len(places) - 1) and not is_name:
            return first - 1
    return first


def _column(place: int, name: str, unit: str, table: list[list[str]]) -> Column:
    cells = [row[place] for row in table if len(row) > place]
    values = tuple(v for v in map(number_in, cells) if v is not None and math.isfinite(v))
    return Column(place, name or f"column {place + 1}", unit, values, bool(clock_in(cells[0])))


def _headings(preamble: list[str], separator: str, places: list[int]) -> tuple[list[str], ...]:
    """The names and the units of the columns, each empty where the file gives none."""
    blank = [""] * len(places)
    plain = [line for line in preamble if not is_remark(line)]
    remarks = [line.lstrip("#%/ ") for line in preamble if line.startswith(("#", "%", "//"))]
    rows = [
        [cells[place] for place in places]
        for cells in (_heading_cells(line, separator) for line in plain[-2:] or remarks[-1:])
        if len(cells) > places[-1]
    ]
    if not rows:
        return _sigrok_names(preamble, blank), blank
    first, *others = rows[-1]
    are_units = all(map(_UNIT.fullmatch, others)) and bool(
        _UNIT.fullmatch(first)
        or time_unit_s(first)
        or first.casefold() in ("sequence", "counter", "samples")
    )
    if are_units and len(rows) == 2 and all(rows[0][1:]):
        return rows[0], rows[1]
    return (_sigrok_names(preamble, rows[-1]), rows[-1]) if are_units else (rows[-1], blank)


def _heading_cells(line: str, separator: str) -> list[str]:
    if separator == " ":  # A unit in brackets belongs to the name before it.
        return re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+", line)
    return cells_of(line, separator)


def _sigrok_names(preamble: list[str], names: list[str]) -> list[str]:
    for found in filter(None, map(_SIGROK_CHANNELS.match, preamble)):
        channels = [name.strip() for name in found[1].split(",")]
        if len(channels) <= len(names):
            lead = int(names[0] == "samples" or time_unit_s(names[0]) is not None)
            return (names[:lead] + channels + names[lead + len(channels) :])[: len(names)]
    return names
