"""A queue of messages that allocates nothing."""

from array import array

from firmware.native import Block, copy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer


class Queue:
    def __init__(self, places: int, size: int) -> None:
        self.overflows = 0
        self.count = 0
        self.store = Block(places * size)
        self.length = 0  # of the message that `take` last gave
        self._size = size
        self._lengths = array("H", [0] * places)
        self._first = 0

    def put(self, source: "Pointer", at: int, length: int) -> None:
        places = len(self._lengths)
        if self.count == places or length > self._size:
            self.overflows = (self.overflows + 1) & 0xFFFFFF
            return
        place = (self._first + self.count) % places
        copy(self.store.pointer, place * self._size, source, at, length)
        self._lengths[place] = length
        self.count += 1

    def take(self) -> int:
        """Where the oldest message is in `store`. It stays there until the next `put`."""
        place = self._first
        self._first = (place + 1) % len(self._lengths)
        self.count -= 1
        self.length = self._lengths[place]
        return place * self._size
