"""Finds when each row of a CSV file was taken: from a column, a sample rate, or both."""

import re
from dataclasses import dataclass
from itertools import pairwise

from host_tools.captures import units
from host_tools.captures.csv_layout import Column, Layout, cells_of, number_in
from host_tools.captures.source import CaptureError, Reading, find_name, quoted

_TIME = re.compile(
    r"(?<![^\W_])(?:time|t(?![^\W_])|x-axis|x$|elapsed|zeit|temps|tiempo|tempo|tijd|czas|время)"
    r"|时间|時間|時刻|시간",
    re.I,
)
_INDEX = re.compile(
    r"(?:samples?|index|idx|sequence|seq|counter|row|nr|no\.?|n|#)(?:[ _]?(?:number|index|no|#))?",
    re.I,
)
_STATED = (
    r"[\s\"]*(?:[(\[]([^)\]]{1,12})[)\]]|_(hz|[mun]?s)\b)?[\s\":=,;]*(?:(?:CH\d|Analog):)?(.*)"
)
_RATE = re.compile(r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\brate|\bfs\b)" + _STATED, re.I)
_INTERVAL = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:interval|period)|\btInc|\bx ?increment|\bdelta[ _]?t)" + _STATED,
    re.I,
)
_ORIGIN = re.compile(r"(?:\bt0|\bx ?(?:origin|org|start))" + _STATED, re.I)


@dataclass(frozen=True)
class Timing:
    """A row's time is `start_s` plus `unit_s` times its value in `column`, or else its number."""

    column: Column | None
    unit_s: float
    start_s: float = 0.0
    note: str | None = None


def find_timing(layout: Layout, reading: Reading) -> tuple[Timing, list[Column]]:
    """And the columns that are left to be signals."""
    columns = layout.columns
    index = next((c for c in columns[:2] if _is_index(c)), None)
    if reading.time_column is not None:
        time: Column | None = columns[find_name([c.name for c in columns], reading.time_column)]
    else:
        time = _time_column([column for column in columns if column is not index], index)
    signals = [
        column
        for column in columns
        if column not in (time, index)
        and not column.is_clock
        # Tektronix repeats the times beside each channel.
        and not (time and column.head == time.head and _rises(column))
    ]
    if time is None or (time is index and reading.time_unit_s is None):
        return _by_rate(layout, reading, index), signals
    if _by_sigrok(layout) and reading.time_unit_s is None:
        return _sigrok_timing(layout, reading, time, signals), signals
    return _by_column(layout, reading, time), signals


def _rises(column: Column) -> bool:
    steps = [later - earlier for earlier, later in pairwise(column.head)]
    return len(set(column.head)) > 2 and sum(step > 0 for step in steps) > 0.6 * len(steps)


def _is_index(column: Column) -> bool:
    if _INDEX.fullmatch(column.name) or _INDEX.fullmatch(column.unit):
        return _rises(column) and all(value.is_integer() for value in column.head)
    return False


def _unit_s(column: Column) -> float | None:
    return units.time_unit_s(column.unit) or units.time_unit_s(units.unit_in(column.name))


def _time_column(columns: list[Column], index: Column | None) -> Column | None:
    for column in columns:
        named = _TIME.search(column.name) or _unit_s(column) or column.name == "samples"
        if column.is_clock or (named and (column is columns[0] or _rises(column))):
            return column
    # With only two columns, a rising one is still a time if it never falls.
    first = columns[0]
    steady = len(columns) > 2 or list(first.head) == sorted(set(first.head))
    return first if index is None and _rises(first) and steady else None


def _by_column(layout: Layout, reading: Reading, time: Column) -> Timing:
    if time.is_clock:
        return Timing(time, 1.0)
    if reading.time_unit_s:
        return Timing(time, reading.time_unit_s)
    unit_s = _unit_s(time)
    if unit_s is None and all(value.is_integer() for value in time.head):
        is_x = time.name.upper() == "X" and _stated_interval_s(layout)
        if reading.rate_hz or is_x or (_stated_interval_s(layout) and not _TIME.search(time.name)):
            return _by_rate(layout, reading, time)
    elif reading.rate_hz is None and unit_s is None:
        return Timing(time, 1.0)  # Fractions with no unit are seconds by every maker's custom.
    if reading.rate_hz:
        return Timing(None, 1 / reading.rate_hz, note=f"--rate replaces {quoted(time.name)}.")
    note = f"{quoted(time.name)} gives no unit and is read as seconds; see --time-unit and --rate."
    return Timing(time, unit_s or 1.0, note=None if unit_s else note)


def _by_rate(layout: Layout, reading: Reading, index: Column | None) -> Timing:
    interval_s = 1 / reading.rate_hz if reading.rate_hz else _stated_interval_s(layout)
    if interval_s is None:
        raise CaptureError(
            "has no column of times as plain numbers, and no sample rate; "
            "give --rate or --time-column",
            layout.first_line,
        )
    start_s = _rigol_value(layout, "Start")
    for text, unit in _stated(layout, _ORIGIN):
        start_s = start_s or units.duration_s(text, unit)
    return Timing(index, interval_s, start_s or 0.0)


def _stated(layout: Layout, pattern: re.Pattern[str]) -> list[tuple[str, str]]:
    """The values, with any units, that the preamble gives for a setting."""
    ends = r'[;\t"]|,(?!\d)' if layout.separator != "," else r'[,;\t"]'
    return [
        (re.split(ends, found[3])[0], found[1] or found[2] or "")
        for found in filter(None, map(pattern.search, layout.preamble))
    ]


def _stated_interval_s(layout: Layout) -> float | None:
    for text, unit in _stated(layout, _RATE):
        if rate_hz := units.rate_hz(text, unit):
            return 1 / rate_hz
    stated = [units.duration_s(text, unit) for text, unit in _stated(layout, _INTERVAL)]
    for interval_s in (_rigol_value(layout, "Increment"), *stated):
        if interval_s and 1 / units.FASTEST_HZ <= interval_s <= 1 / units.SLOWEST_HZ:
            return interval_s
    return None


def _rigol_value(layout: Layout, heading: str) -> float | None:
    """Rigol puts `Start` and `Increment` among the names, and their values among the units."""
    for names, values in pairwise(cells_of(line, layout.separator) for line in layout.preamble):
        for name, value in zip(names, values, strict=False):
            if name.casefold() == heading.casefold() and value:
                return number_in(value)
    return None


def _by_sigrok(layout: Layout) -> bool:
    return any("libsigrok" in line or line.startswith("META ") for line in layout.preamble)


def _sigrok_timing(layout: Layout, reading: Reading, time: Column, signals: list[Column]) -> Timing:
    if not any(time.head):  # as when it converts a file
        rows = list(zip(*(signal.head for signal in signals), strict=False))[:-1]
        logic = {level for row in rows for level in row} <= {0, 1}
        if logic and len(rows) > 2 and all(a != b for a, b in pairwise(rows)):
            raise CaptureError(
                "sigrok left out repeated rows and wrote every time as 0; "
                "export without dedup, or as VCD",
                layout.first_line,
            )
        return _by_rate(layout, reading, None)
    interval_s = 1 / reading.rate_hz if reading.rate_hz else _stated_interval_s(layout)
    if interval_s is None or not all(value.is_integer() for value in time.head):
        return _by_column(layout, reading, time)
    # It counts in the largest of s, ms, us and so on that is no longer than a sample.
    # Some versions add up a period cut down to whole units: 20 us at 48 kHz.
    rate_hz = max(1, round(1 / interval_s))
    units_a_second = next(1000**n for n in range(6) if 1000**n >= rate_hz)
    period = units_a_second // rate_hz
    if all(value % period == 0 for value in time.head):
        return Timing(time, interval_s / period)
    return Timing(time, 1 / units_a_second)
