"""A run that a measurement steps through."""

import time
from collections import defaultdict
from collections.abc import Callable

from firmware.vital.channel import Channel
from hil_rigs.run import Run
from host_tools.errors import RigError

# The worst speed for a reaction: the slower a wheel, the sooner before its centre it is felt.
FASTEST_WHEEL_M_S = 500 / 3.6


def require(holds: object, otherwise: str) -> None:
    """A figure means nothing unless the firmware was doing what it is stated for."""
    if not holds:
        raise RigError(f"the trial did not go as planned: {otherwise}")


class Trial(Run):
    def wait(self, time_s: float) -> None:
        self.run_until(self.scheduler.now_us / 1e6 + time_s)

    def wait_for(
        self, holds: Callable[[], object], otherwise: str, within_s: float, every_s: float = 0.1
    ) -> None:
        until_us = self.scheduler.now_us + within_s * 1e6
        while not holds():
            require(self.scheduler.now_us < until_us, otherwise)
            self.wait(every_s)

    def reset(self, section: str, press_s: float = 0.6, keyed: bool = False) -> None:
        pressed = self.railway.site.sections[section]
        self.railway.trackside.press_reset(pressed, round(press_s * 1e6), keyed)

    def require_no_violation(self) -> None:
        violations = self.judge.record.violations
        require(not violations, "; ".join(violation.detail for violation in violations))

    def time_cycles(self, controller: str) -> Callable[[], list[float]]:
        """From now on. What it returns gives the CPU time of each of channel A's cycles, in ms."""
        channel = self.railway.nodes[controller][0].board.program
        if not isinstance(channel, Channel):
            raise RigError(f"{controller} is not running")
        poll = channel.poll
        spent_s: dict[int, float] = defaultdict(float)

        def timed() -> int:
            began_s = time.thread_time()
            wait_us = poll()
            # Its mail is read before the cycle's time moves on, and so counts with the one before.
            spent_s[channel.controller.links.now_ms] += time.thread_time() - began_s
            return wait_us

        vars(channel)["poll"] = timed
        return lambda: [1000 * each for each in list(spent_s.values())[1:-1]]
