"""An axle that carries a tachometer. How it slips and slides is assumed, not measured."""

import math

_SPIN_M_S = 5  # A wheel spins as if the train were going at least this fast.


class Axle:
    def __init__(self, pulse_m: float, front_m: float) -> None:
        self.pulse_m = pulse_m
        self.faults: dict[str, float] = {}  # each with its share
        self._from_m = self._to_m = front_m  # how far its rim has gone, over the latest step

    def turn(self, moved_m: float, step_s: float, powered: bool, braked: bool) -> None:
        faults = self.faults
        if faults:
            moved_m /= 1 - faults.get("worn-wheel", 0)
            if "dead-tachometer" in faults:
                moved_m = 0
            elif braked:
                moved_m *= 1 - faults.get("slide", 0)
            elif powered:
                moved_m += faults.get("slip", 0) * max(moved_m, _SPIN_M_S * step_s)
        self._from_m = self._to_m
        self._to_m += moved_m

    def pulses(self, share_of_step: float) -> int:
        rim_m = self._from_m + (self._to_m - self._from_m) * share_of_step
        return math.floor(rim_m / self.pulse_m)
