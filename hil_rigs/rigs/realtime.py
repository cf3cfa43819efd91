"""Paces the simulated railway by the wall clock, and knows when it could not keep up."""

import select
import selectors
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from hal.host.clock import Clock
from hal.sim.scheduler import Scheduler
from host_tools.errors import RigError

_SUSPECT_US = 10_000  # A lag this long can use up what the budgets leave spare.
_HOPELESS_US = 150_000  # Outputs have expired by then.
_CONSEQUENCES_US = 4_000_000


class Lag(NamedTuple):
    at_us: int
    lag_us: int
    who: str


class RealTime:
    def __init__(self, scheduler: Scheduler, time_scale: float) -> None:
        self.after_each_turn: list[Callable[[], None]] = []
        self.worst = Lag(0, 0, "the rig")
        self._lags: deque[Lag] = deque(maxlen=10_000)
        self._scheduler = scheduler
        self._time_scale = time_scale
        self._clock: Clock | None = None
        self._selector = selectors.DefaultSelector()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        self.watch(self._bell.fileno(), lambda: self._bell.recv(4096))

    def watch(self, descriptor: int, readable: Callable[[], object]) -> None:
        self._selector.register(descriptor, selectors.EVENT_READ, readable)

    def forget(self, descriptor: int) -> None:
        with suppress(KeyError, OSError):
            self._selector.unregister(descriptor)

    def wake(self) -> None:
        """May be called from any thread."""
        with suppress(OSError):
            self._bell_push.send(b"!")

    def listen(self, wall_s: float) -> None:
        """Serve the ports while the railway's time stands still."""
        self._serve(self._wait(wall_s))

    def run_until(self, time_us: int) -> None:
        scheduler = self._scheduler
        clock = self._clock = self._clock or Clock(self._time_scale)
        while scheduler.now_us < time_us:
            next_us = scheduler.next_us()
            due_us = time_us if next_us is None else min(next_us, time_us)
            ready = self._wait(clock.wall_s(due_us - clock.elapsed_us()))
            now_us = clock.elapsed_us()
            self.note_lag(now_us - due_us, "the rig")
            scheduler.run_until(min(now_us, time_us))
            self._serve(ready)

    def _wait(self, wall_s: float) -> list[Callable[[], object]]:
        # epoll rounds a time-out up to a millisecond, and select does not.
        if wall_s > 0 and hasattr(self._selector, "fileno"):
            select.select([self._selector.fileno()], [], [], wall_s)
            wall_s = 0
        return [key.data for key, _ in self._selector.select(wall_s)]

    def _serve(self, ready: list[Callable[[], object]]) -> None:
        for readable in ready:
            readable()
        for action in self.after_each_turn:
            action()

    def note_lag(self, lag_us: int, who: str) -> None:
        lag = Lag(self._scheduler.now_us, lag_us, who)
        if lag_us > self.worst.lag_us:
            self.worst = lag
        if lag_us >= _SUSPECT_US:
            self._lags.append(lag)
        if lag_us >= _HOPELESS_US:
            raise self._overload(lag, "")

    def refuse_if_overloaded(self, at_us: int, finding: str) -> None:
        """A finding that closely follows a lag says nothing about the firmware."""
        near = [lag for lag in self._lags if -_HOPELESS_US < at_us - lag.at_us < _CONSEQUENCES_US]
        if near:
            worst = max(near, key=lambda lag: lag.lag_us)
            raise self._overload(worst, f", which may be why {finding}")

    def _overload(self, lag: Lag, consequence: str) -> RigError:
        return RigError(
            f"the rig is overloaded: {lag.who} ran {lag.lag_us // 1000} ms late at "
            f"{lag.at_us / 1e6:.1f} s{consequence}. There is no verdict; "
            f"try a time scale of {self._time_scale / 2:g}."
        )

    def close(self) -> None:
        self._selector.close()
        self._bell.close()
        self._bell_push.close()
