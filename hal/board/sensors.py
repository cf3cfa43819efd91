"""Wheel samples from a circular DMA, and tachometer pulses from a hardware counter."""

from array import array

from hal.board.clock import CLOCK_MASK, Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.board.chip import Chip, Copy

PAIR_US = 20
RING_PAIRS = 6912  # 138 ms: longer than the latest cycle
_SLACK_PAIRS = 128  # An interrupt may come between reading the DMA's position and the clock.
BUFFER_PAIRS = RING_PAIRS - 2 * _SLACK_PAIRS  # The DMA goes on while the oldest are copied.


class Samples:
    """The DMA does not say that it has lapped the ring, or slowed down. The clock does."""

    def __init__(self, chip: "Chip", clock: Clock, copy: "Copy") -> None:
        self.gaps = 0
        self._ring = array("H", range(2 * RING_PAIRS))  # Any other way needs it twice over.
        self.sampler = chip.Sampler(self._ring)
        self._clock = clock
        self._copy = copy
        self._start()

    def _start(self) -> None:
        self.sampler.start()
        self._seen_us = self._clock.now_us()
        self._position = self._waiting = 0

    def read_into(self, levels: "array[int]") -> int:
        position = self.sampler.position()
        now_us = self._clock.now_us()
        arrived = (position - self._position) % RING_PAIRS
        due = ((now_us - self._seen_us) & CLOCK_MASK) // PAIR_US
        waiting = self._waiting + arrived
        if position < 0 or abs(due - arrived) > _SLACK_PAIRS or waiting > BUFFER_PAIRS:
            self.gaps = (self.gaps + 1) & 0xFFFF
            self._start()
            return -1
        pairs = min(waiting, len(levels) // 2)
        first = (position - waiting) % RING_PAIRS
        before_end = min(pairs, RING_PAIRS - first)
        self._copy(levels, 0, self._ring, 4 * first, 4 * before_end)
        self._copy(levels, 4 * before_end, self._ring, 0, 4 * (pairs - before_end))
        self._seen_us = now_us
        self._position = position
        self._waiting = waiting - pairs
        return pairs


class Pulses:
    def __init__(self, chip: "Chip", clock: Clock) -> None:
        self.latched_us = 0
        self._counter = chip.Counter()
        self._clock = clock

    def latch(self) -> int:
        self.latched_us = self._clock.now_us()
        return self._counter.count()
