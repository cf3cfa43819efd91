"""Time, and the watchdog."""

import time

import machine

from hal.board.storage import Retained

CLOCK_MASK = (1 << 29) - 1  # Ticks wrap at 2**30, so this wraps cleanly too.


class Clock:
    def now_us(self) -> int:
        ticks: int = time.ticks_us()  # type: ignore[assignment]
        return ticks & CLOCK_MASK


class Watchdog:
    """The chip's own. Nothing but a reset stops it, and a reset lets every pin float."""

    def __init__(self, retained: Retained) -> None:
        # A Pico gives the watchdog as the cause of every reset that software asks for.
        self._bitten = retained.armed and machine.reset_cause() == machine.WDT_RESET
        self._retained = retained
        self._timer: machine.WDT | None = None
        retained.keep(False, retained.halt)

    @property
    def armed(self) -> bool:
        return self._timer is not None

    def start(self, timeout_ms: int) -> None:
        self._retained.keep(True, self._retained.halt)
        self._timer = machine.WDT(timeout=timeout_ms)

    def feed(self) -> None:
        if self._timer is not None:
            self._timer.feed()

    def caused_reset(self) -> bool:
        return self._bitten
