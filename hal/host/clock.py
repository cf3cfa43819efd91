"""Real time, and a watchdog on it."""

import time
from collections.abc import Callable

_MASK = (1 << 29) - 1
_FIRST_US = _MASK - 1_500_000  # It wraps early, so that every run crosses the wrap.


class Clock:
    def __init__(self, time_scale: float = 1) -> None:
        """At a `time_scale` of 0.5, it runs at half speed."""
        self.time_scale = time_scale
        self._started_s = time.monotonic()

    def elapsed_us(self) -> int:
        return int((time.monotonic() - self._started_s) * self.time_scale * 1e6)

    def now_us(self) -> int:
        return (_FIRST_US + self.elapsed_us()) & _MASK

    def wall_s(self, duration_us: int) -> float:
        return max(duration_us, 0) / self.time_scale / 1e6


class Watchdog:
    """A deadline that the board looks at. `set_alarm` lets it interrupt a program that hangs."""

    def __init__(self, clock: Clock) -> None:
        self.bitten = False
        self.deadline_us: int | None = None
        self.set_alarm: Callable[[float], object] = lambda wall_s: None  # 0 cancels
        self._clock = clock
        self._timeout_us = 0

    def start(self, timeout_ms: int) -> None:
        self._timeout_us = timeout_ms * 1000
        self.deadline_us = self._clock.elapsed_us() + self._timeout_us
        self.set_alarm(self._clock.wall_s(self._timeout_us + 1000))

    def feed(self) -> None:
        if self.deadline_us is not None and not self.expired():
            self.start(self._timeout_us // 1000)

    def caused_reset(self) -> bool:
        return self.bitten

    def expired(self) -> bool:
        return self.deadline_us is not None and self._clock.elapsed_us() >= self.deadline_us

    def stop(self) -> None:
        self.deadline_us = None
        self.set_alarm(0)
