"""The ports that face the plant: pins, wheel samples and tachometer pulses."""

from array import array
from collections.abc import Callable

from hal.sim.scheduler import Scheduler

SAMPLE_US = 20  # 50 kHz
SAMPLE_BUFFER_PAIRS = 8192

# Given the number of the first pair and how many, returns them as 16-bit levels.
Waveform = Callable[[int, int], memoryview]


class Pins:
    def __init__(self, scheduler: Scheduler) -> None:
        self.inputs = bytearray()
        self.outputs = b""
        self.on_change: Callable[[], None] = lambda: None
        self._scheduler = scheduler
        self._expiry_us = 0
        self._timer_us: int | None = None

    def read_into(self, levels: memoryview) -> None:
        wired = self.inputs
        levels[:] = (
            wired if len(wired) == len(levels) else wired.ljust(len(levels), b"\0")[: len(levels)]
        )

    def write(self, levels: bytes | bytearray, hold_ms: int) -> None:
        self._expiry_us = self._scheduler.now_us + hold_ms * 1000
        if self._timer_us is None or self._expiry_us < self._timer_us:
            self._start_timer()
        if levels != self.outputs:
            self.outputs = bytes(levels)
            self.on_change()

    def level(self, pin: int) -> bool:
        return pin < len(self.outputs) and self.outputs[pin] == 1

    def drop(self) -> None:
        if any(self.outputs):
            self.outputs = bytes(len(self.outputs))
            self.on_change()

    def _start_timer(self) -> None:
        self._timer_us = self._expiry_us
        self._scheduler.at(self._expiry_us, self._expire)

    def _expire(self) -> None:
        if self._timer_us != self._scheduler.now_us:
            return
        if self._expiry_us > self._timer_us:
            self._start_timer()
        else:
            self._timer_us = None
            self.drop()


class Samples:
    def __init__(self, scheduler: Scheduler) -> None:
        self.waveform: Waveform | None = None
        self._scheduler = scheduler
        self._next_pair = 0

    def restart(self) -> None:
        self._next_pair = self._scheduler.now_us // SAMPLE_US

    def read_into(self, levels: "array[int]") -> int:
        if self.waveform is None:
            return 0
        pairs = self._scheduler.now_us // SAMPLE_US - self._next_pair
        if pairs > SAMPLE_BUFFER_PAIRS:
            self.restart()
            return -1
        if 2 * pairs > len(levels):
            pairs = len(levels) // 2
        memoryview(levels)[: 2 * pairs] = self.waveform(self._next_pair, pairs)
        self._next_pair += pairs
        return pairs


class Pulses:
    def __init__(self, scheduler: Scheduler, now_us: Callable[[], int]) -> None:
        self.count_at: Callable[[int], int] = lambda time_us: 0
        self.latched_us = 0
        self._scheduler = scheduler
        self._now_us = now_us

    def latch(self) -> int:
        self.latched_us = self._now_us()
        return self.count_at(self._scheduler.now_us) & 0xFFFF
