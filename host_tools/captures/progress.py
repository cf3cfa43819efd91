"""Progress on standard error, once the work has proved to be long."""

import sys
import time

_QUIET_S = 1.0
_REDRAW_S = 0.2
_LOG_EVERY_S = 5.0


class Progress:
    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty()
        self._due = time.monotonic() + (_QUIET_S if self._redraws else _LOG_EVERY_S)
        self._drawn = False

    def __call__(self, doing: str, done: float) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (_REDRAW_S if self._redraws else _LOG_EVERY_S)
        self._drawn = self._redraws
        end = "\x1b[K\r" if self._redraws else "\n"
        print(f"{doing}: {done:.0%}", end=end, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._drawn:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
