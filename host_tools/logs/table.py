"""The timeline as CSV, for a spreadsheet."""

import csv
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from firmware.protocols import reasons
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.logs import motion
from host_tools.logs.analysis import Row
from host_tools.telegrams import mode_name

COLUMNS = (
    *("run", "time_s", "channel", "life", "raw_s", "number", "repeat"),
    *("reason", "subject", "event"),
    *("mode", "brake", "handle", "speed_km_h", "run_m", "track", "chainage_m"),
    *("occupied_s", "least_km_h", "most_km_h"),
)
_MARK = "\ufeff"  # by which spreadsheets know UTF-8


def as_text(name: str) -> str:
    """A spreadsheet would take some names for a formula, a number or a date."""
    name = printable(name)
    plain = not name or (name[0].isalpha() and name.upper() not in ("TRUE", "FALSE"))
    return name if plain else f"'{name}"


@contextmanager
def csv_table(path: Path) -> Iterator[Callable[[Row], None]]:
    """Replaces only an earlier table of its own, and only once this one is whole."""
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        if path.exists() and not _is_ours(path):
            cause = "is there already, and is not a table that this command wrote"
            raise InputError(printable(f"{path}: {cause}"))
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.write(_MARK)
                # Quoted, so that a name stays one cell where the semicolon is the separator too.
                writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
                file.write(",".join(COLUMNS) + "\r\n")
                yield lambda row: writer.writerow(map(_cells(row).get, COLUMNS))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror}")) from error


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(1024) in (b"", f"{_MARK}{','.join(COLUMNS)}\r\n".encode())


def _cells(row: Row) -> dict[str, object]:
    entry, record = row.entry, row.entry.record
    cells: dict[str, object] = {
        "run": as_text(row.run),
        "time_s": round(entry.time_s, 3),
        "channel": as_text(entry.label.channel),
        "life": entry.life.index + 1,
        "raw_s": round(record.time_s, 3),
        "number": record.number,
        "repeat": int(row.repeat),
        "reason": record.reason,
        "subject": as_text(entry.subject),
        "event": entry.words,
    }
    if record.reason == reasons.CAB_SHOWS:
        shown = motion.shown_in(record)
        cells |= {"mode": mode_name(shown.mode), "brake": motion.BRAKES[shown.brake]}
    elif record.reason == reasons.MOTION:
        now = motion.motion_in(record)
        cells |= {"mode": mode_name(now.mode), "brake": motion.BRAKES[now.brake]}
        cells |= {"handle": motion.HANDLES[now.handle], "speed_km_h": now.speed_km_h}
        if row.train and not row.repeat:
            cells["run_m"] = round(row.train.fix.run_m)
            if place := row.train.place:
                cells |= {"track": as_text(place.track), "chainage_m": round(place.chainage_m)}
    elif row.left:
        cells["occupied_s"], speeds = round(row.left[0], 3), row.left[1]
        if speeds:
            cells |= {"least_km_h": round(speeds[0], 1), "most_km_h": round(speeds[1], 1)}
    return cells
