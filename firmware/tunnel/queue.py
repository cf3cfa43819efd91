"""A queue of messages that allocates nothing. Each takes only its own length, and two bytes."""

from firmware.native import Block, copy, get_bits, put_bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer


class Queue:
    def __init__(self, places: int, size: int) -> None:
        """It has room for `places` messages of the longest `size`."""
        self.overflows = 0
        self.count = 0
        self.store = Block(places * (size + 2))
        self.length = 0  # of the message that `take` last gave
        self._size = size
        self._first = self._end = self._turn = 0  # After `_turn`, the messages go on from 0.

    def put(self, source: "Pointer", at: int, length: int) -> None:
        if not self.count:
            self._first = self._end = self._turn = 0
        start, turn = self._end, self._turn
        if not turn and start + length + 2 > len(self.store.data):
            start, turn = 0, start or -1
        if length > self._size or (turn and start + length + 2 > self._first):
            self.overflows = (self.overflows + 1) & 0xFFFFFF
            return
        put_bits(self.store.pointer, 8 * start, 16, length)
        copy(self.store.pointer, start + 2, source, at, length)
        self._end, self._turn = start + length + 2, turn
        self.count += 1

    def take(self) -> int:
        """Where the oldest message is in `store`. It stays there until the next `put`."""
        at = self._first + 2
        self.length = get_bits(self.store.pointer, 8 * self._first, 16)
        self._first = at + self.length
        if self._first == self._turn:
            self._first = self._turn = 0
        self.count -= 1
        return at
