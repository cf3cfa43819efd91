"""The recorder: a ring of checksummed records, each written as it happens.

A cut in the power spoils at most the record being written. docs/architecture.md has the format.
"""

from firmware.native import Block, crc24, get_bits, put_bits
from firmware.protocols import reasons

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Journal

RECORD_BYTES = 16
KEY = 0x10C001  # The CRC starts from this, whose last byte is the format's version.
NUMBER_MASK = 0xFFFFFF
# Where each field starts, in bits. It ends where the next starts.
SECONDS = 24
MILLISECONDS = 52
SUBJECT = 62
REASON = 72
VALUE = 80
CHECK = 104


class Recorder:
    def __init__(self, journal: "Journal", resumes: bool, spared_bytes: int = 0) -> None:
        """If it `resumes` after the watchdog's reset, its time runs on from the last record."""
        self.places = max(journal.capacity() - spared_bytes, 0) // RECORD_BYTES
        self.place = 0  # of the next record
        self.seconds = 0
        self.ms = 0
        self.record = Block(RECORD_BYTES)
        self._journal = journal
        self._number = 0
        self._find_end(resumes)

    def _find_end(self, resumes: bool) -> None:
        record = self.record.pointer
        newest = -1
        for place in range(self.places):
            if self.read(place):
                number = get_bits(record, 0, SECONDS)
                if newest < 0 or (number - newest) & NUMBER_MASK < NUMBER_MASK >> 1:
                    newest = number
                    self.place = (place + 1) % self.places
                    if resumes:
                        self.seconds = get_bits(record, SECONDS, MILLISECONDS - SECONDS)
                        self.ms = get_bits(record, MILLISECONDS, SUBJECT - MILLISECONDS)
            elif place > self.place + 1 and not any(self.record.data):
                break  # The rest has never been written.
        self._number = (newest + 1) & NUMBER_MASK

    def read(self, place: int) -> bool:
        """Into `record`. Returns whether it is sound."""
        self._journal.read_into(self.record.data, place * RECORD_BYTES)
        record = self.record.pointer
        return crc24(record, CHECK >> 3, KEY) == get_bits(record, CHECK, 24)

    def advance(self, time_ms: int) -> None:
        self.ms = ms = self.ms + time_ms
        if ms >= 1000:
            self.seconds += ms // 1000
            self.ms = ms % 1000

    def write(self, reason: int, subject: int, value: int, age_ms: int) -> None:
        if not self.places or reason == reasons.NONE:
            return
        record = self.record.pointer
        ms = self.ms - age_ms
        put_bits(record, 0, SECONDS, self._number)
        put_bits(record, SECONDS, MILLISECONDS - SECONDS, max(self.seconds + ms // 1000, 0))
        put_bits(
            record, MILLISECONDS, VALUE - MILLISECONDS, reason << 20 | subject << 10 | ms % 1000
        )
        put_bits(record, VALUE, CHECK - VALUE, value)
        put_bits(record, CHECK, 24, crc24(record, CHECK >> 3, KEY))
        self._journal.write(self.record.data, self.place * RECORD_BYTES)
        self.place = (self.place + 1) % self.places
        self._number = (self._number + 1) & NUMBER_MASK
