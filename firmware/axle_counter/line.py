"""The half-duplex line between single-section points, at 1,200 bit/s.

The points speak in turn. In a turn channel A sends a copy of the telegram and then channel B, and
a listener takes it only if its own two channels heard the same. A telegram's tag is its sender's
session and place. Its body is the last number heard from each point, a count, and a byte of
resets. Since it repeats the listener's own latest number, the listener knows how old it can be.
"""

from array import array

from firmware.native import Block, copy, equal, get_bits
from firmware.vital.link import ALIVE, BROKEN, NEWS, STATUS
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

BAUD = 1200
TAG_BYTES = 2
PLACE_BITS = 3
COUNT_BYTES = 3
COPY_MS = 150  # for one channel's copy
TURN_MS = 400  # that the next point waits, if this one is not heard
_ROUNDS_TO_TIME_OUT = 3  # so that one lost telegram changes nothing


def body_bytes(points: int) -> int:
    return points + COUNT_BYTES + 1


class Heard(Vital):
    """One point of the line, looking to a `Point` as a safe link would."""

    def __init__(self) -> None:
        self.words = array("i", [0] * (STATUS + 1))
        self.payload = Block(COUNT_BYTES + 1)
        self.stamp_ms = self.stamp_before_ms = 0
        self.session = -1

    @property
    def inbox(self) -> "Pointer":
        return self.payload.pointer


class Line(Vital):
    def __init__(self, place: int, points: int) -> None:
        self.place = place
        self.heard = [Heard() for _ in range(points)]
        self.outbox = Block(body_bytes(points))
        self.speaking = -1  # the side that sends its copy this cycle
        self._numbers = bytearray(points)
        self._first_copies = bytearray(points)  # their numbers, as channel A last heard them
        self._speak_ms = -1
        self._spoke_ms = self._spoke_before_ms = -1
        self._timeout_ms = (_ROUNDS_TO_TIME_OUT * points + 1) * TURN_MS

    def listen(self, now_ms: int, a: Block, b: Block, at: int) -> None:
        """From `at`, each channel's inputs hold the last telegram that it heard from each point."""
        points = len(self.heard)
        size = TAG_BYTES + body_bytes(points)
        if self._speak_ms < 0:  # It listens first, and the later its place the longer.
            self._speak_ms = (now_ms + (points + self.place) * TURN_MS) & MASK
        for place in range(points):
            heard = self.heard[place]
            heard.words[STATUS] &= ALIVE
            first_copy = a.data[at + TAG_BYTES + place]
            if first_copy != self._first_copies[place] and since(self._speak_ms, now_ms) < TURN_MS:
                self._speak_ms = (
                    now_ms + TURN_MS
                ) & MASK  # A turn has begun, perhaps out of order.
            self._first_copies[place] = first_copy
            if place != self.place and equal(a.pointer, at, b.pointer, at, size):
                self._take(now_ms, place, a, at)
            if heard.words[STATUS] == ALIVE and since(now_ms, heard.stamp_ms) > self._timeout_ms:
                heard.words[STATUS] = BROKEN
            at += size

    def _take(self, now_ms: int, place: int, inputs: Block, at: int) -> None:
        heard, points = self.heard[place], len(self.heard)
        session = get_bits(inputs.pointer, 8 * at + PLACE_BITS, 16 - PLACE_BITS)
        numbers_at = at + TAG_BYTES
        number = inputs.data[numbers_at + place]
        if number == 0 or (session == heard.session and number == self._numbers[place]):
            return  # Nothing has come, or nothing new.
        is_newer = 0 < (number - self._numbers[place]) & 0xFF < 0x80
        if session != heard.session:
            heard.session = session
            heard.words[STATUS] = BROKEN
        elif heard.words[STATUS] and not is_newer:
            return
        self._numbers[place] = number
        if self._spoke_ms < 0 or since(now_ms, self._spoke_ms) > COPY_MS:  # not in its own turn
            self._speak_ms = (now_ms + (self.place - place - 1) % points * TURN_MS) & MASK
        behind = (self._numbers[self.place] - inputs.data[numbers_at + self.place]) % 0xFF
        stamp_ms = self._spoke_ms if behind == 0 else self._spoke_before_ms if behind == 1 else -1
        if stamp_ms >= 0 and inputs.data[numbers_at + self.place]:
            copy(heard.payload.pointer, 0, inputs.pointer, numbers_at + points, COUNT_BYTES + 1)
            heard.stamp_before_ms, heard.stamp_ms = heard.stamp_ms, stamp_ms
            heard.words[STATUS] |= ALIVE | NEWS

    def speak(self, now_ms: int) -> None:
        """Tells the others its own payload, if its turn has come."""
        points = len(self.heard)
        self.speaking = -1
        if self._spoke_ms >= 0 and since(now_ms, self._spoke_ms) <= COPY_MS:
            self.speaking = 1 if since(now_ms, self._spoke_ms) == COPY_MS else -1
        elif since(now_ms, self._speak_ms) >= 0:
            self.speaking = 0
            self._spoke_before_ms, self._spoke_ms = self._spoke_ms, now_ms
            # Each place waits a different time, so two that collide soon fall apart.
            self._speak_ms = (now_ms + points * TURN_MS + self.place * COPY_MS) & MASK
            self._numbers[self.place] = self._numbers[self.place] % 0xFF + 1  # never 0
            for place in range(points):
                self.outbox.data[place] = self._numbers[place]
            copy(self.outbox.pointer, points, self.heard[self.place].inbox, 0, COUNT_BYTES + 1)
