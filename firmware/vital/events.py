"""What a controller has to tell. It waits here for the recorder, and for the bus."""

from array import array

from firmware.vital.state import Vital

A_CYCLE = 3  # The rest wait, so that a burst holds up neither the cycle nor the bus.
REASON_SHIFT = 22
SUBJECT_SHIFT = 12
SUBJECT_MASK = 0x3FF
TIME_MASK = 0xFFF


class Events(Vital):
    def __init__(self, places: int) -> None:
        self.words = array("i", [0] * places)  # a ring of reason, subject and time
        self.values = array("i", [0] * places)
        self.first = 0
        self.count = 0
        self.lost = 0
        self.now_ms = 0

    def add(self, reason: int, subject: int, value: int = 0) -> None:
        count, places = self.count, len(self.words)
        if count == places:
            self.lost = (self.lost + 1) & 0xFFFF
            return
        at = (self.first + count) % places
        self.words[at] = reason << REASON_SHIFT | subject << SUBJECT_SHIFT | self.now_ms & TIME_MASK
        self.values[at] = value
        self.count = count + 1

    def drop(self, count: int) -> None:
        """Those that have been passed on."""
        self.first = (self.first + count) % len(self.words)
        self.count -= count
