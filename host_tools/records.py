"""Reads what a channel's recorder wrote."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from firmware.native import crc24, pointer
from firmware.vital import recorder
from firmware.vital.recorder import NUMBER_MASK, RECORD_BYTES

_STARTS = (0, recorder.SECONDS, recorder.MILLISECONDS, recorder.SUBJECT, recorder.REASON)
_FIELDS = [
    (start, (1 << end - start) - 1)
    for start, end in pairwise((*_STARTS, recorder.VALUE, recorder.CHECK))
]


@dataclass(frozen=True)
class Record:
    number: int
    time_s: float  # since the channel's power came on
    reason: int
    subject: int
    value: int


def read_records(journal: bytes | bytearray) -> list[Record]:
    """The sound ones, oldest first."""
    records = sorted(_sound(journal), key=lambda record: record.number)
    # Where the numbers have come round, the oldest is after the widest gap.
    for at, (before, after) in enumerate(pairwise(records), 1):
        if after.number - before.number > NUMBER_MASK // 2:
            return records[at:] + records[:at]
    return records


def _sound(journal: bytes | bytearray) -> Iterator[Record]:
    for at in range(0, len(journal) - RECORD_BYTES + 1, RECORD_BYTES):
        if record := decode_record(bytes(journal[at : at + RECORD_BYTES])):
            yield record


def decode_record(data: bytes, key: int = recorder.KEY) -> Record | None:
    """If its CRC is right."""
    bits = int.from_bytes(data, "little")
    if crc24(pointer(data), recorder.CHECK // 8, key) != bits >> recorder.CHECK:
        return None
    number, seconds, ms, subject, reason, value = [bits >> at & mask for at, mask in _FIELDS]
    return Record(number, seconds + ms / 1000, reason, subject, value)
