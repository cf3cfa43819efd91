"""Reads a recorder's ring from a file, oldest first, and counts all that it cannot read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from firmware.protocols import reasons
from firmware.vital.events import TIME_MASK
from firmware.vital.recorder import NUMBER_MASK, RECORD_BYTES
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.records import Record, decode_record

_CHUNK_PLACES = 256
_BLANKS = (bytes(RECORD_BYTES), b"\xff" * RECORD_BYTES)
_OLDEST_EVENT_S = TIME_MASK / 1000  # as it is written

# What is counted, in words
COUNTS = {
    "damaged": "damaged or torn",
    "erased": "erased",
    "missing": "missing from the numbering",
    "out_of_order": "left from an earlier lap",
    "bytes_cut": "bytes cut off",
    "bytes_extra": "bytes after the ring",
    "overwritten": "overwritten",
    "number_wraps": "wrap of the numbering",
    "restarts": "restarted",
}


@dataclass(frozen=True)
class Ring:
    path: Path
    start: int  # in the file
    length: int  # of what is there

    def slots(self, first: int = 0, end: int | None = None) -> Iterator[bytes]:
        """The file is open only while a chunk is read, since thousands are merged at once."""
        end = self.length // RECORD_BYTES if end is None else end
        for place in range(first, end, _CHUNK_PLACES):
            try:
                with self.path.open("rb") as file:
                    file.seek(self.start + place * RECORD_BYTES)
                    chunk = file.read(min(end - place, _CHUNK_PLACES) * RECORD_BYTES)
            except OSError as error:
                raise InputError(printable(f"{self.path}: {error.strerror}")) from error
            for at in range(0, len(chunk) - RECORD_BYTES + 1, RECORD_BYTES):
                yield chunk[at : at + RECORD_BYTES]

    @cached_property
    def _newest(self) -> tuple[int, int]:
        """Its place and number."""
        found = (-1, -1)
        for place, data in enumerate(self.slots()):
            record = None if data in _BLANKS else decode_record(data)
            if record and (found[0] < 0 or _is_after(record.number, found[1])):
                found = (place, record.number)
        return found

    def records(self, counts: Counter[str] | None = None) -> Iterator[Record]:
        counts = Counter() if counts is None else counts
        before: Record | None = None
        blanks = unread = 0  # since `before`
        end = self._newest[0] + 1
        for part in (self.slots(end), self.slots(0, end)):
            for data in part:
                if data in _BLANKS:
                    blanks += 1
                    continue
                record = decode_record(data)
                if record is None or (before and not _is_after(record.number, before.number)):
                    counts["damaged" if record is None else "out_of_order"] += 1
                    unread += 1
                    continue
                _count_gap(counts, before, record, blanks, unread)
                before, blanks, unread = record, 0, 0
                yield record
            if before is None:  # The ring has not come round, or all of its last lap is gone.
                blanks = unread = 0

    def lives(self, counts: Counter[str] | None = None) -> Iterator[tuple[int, Record]]:
        """Each record, after how many restarts. Its clock starts again at each."""
        life, before_s = -1, 0.0
        for record in self.records(counts):
            # A start shows by the clock going back, even if its own record is lost.
            if life < 0 or is_start(record) or record.time_s < before_s - _OLDEST_EVENT_S:
                life += 1
            before_s = record.time_s
            yield life, record


def is_start(record: Record) -> bool:
    return record.reason == reasons.POWER_UP and record.time_s == 0


def _is_after(number: int, other: int) -> bool:
    return 0 < (number - other) & NUMBER_MASK <= NUMBER_MASK >> 1


def _count_gap(
    counts: Counter[str], before: Record | None, record: Record, blanks: int, unread: int
) -> None:
    gap = (record.number - (-1 if before is None else before.number) - 1) & NUMBER_MASK
    gap = max(gap - unread, 0)
    erased = min(blanks, gap)
    counts["erased"] += erased
    counts["overwritten" if before is None else "missing"] += gap - erased
    counts["number_wraps"] += before is not None and record.number < before.number
