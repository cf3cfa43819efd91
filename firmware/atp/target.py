"""A target, and the limits that lie before its curve (SUBSET-026 3.13.9.3)."""

from array import array

from firmware.atp.brakes import OVER_EMERGENCY, Brakes
from firmware.atp.curve import Curve
from firmware.atp.steps import Steps
from firmware.native.trains import FAR, scale

# Kinds
END_OF_AUTHORITY = 0  # by the service brake's curve
STOP = 1  # a supervised location
SPEED = 2  # whose curve passes dV_ebi above its speed

# The limits, in the order that a train meets them
INDICATION = 0
PERMITTED = 1
WARNING = 2
SERVICE = 3
EMERGENCY = 4

_WARNING_S = 2
_DRIVER_S = 4


class Target(Curve):
    def __init__(self, kind: int, brakes: Brakes, slopes: Steps, grip: Steps, arcs: int) -> None:
        super().__init__(brakes.safe if kind else brakes.service, slopes, grip, arcs)
        self.kind = kind
        self._brakes = brakes
        self.at_mm = FAR
        self.speed_mm_s = 0
        self._pulled_mm_s = self._drifted_mm_s = 0  # V_delta1 and V_delta2
        self.limits_mm = array("i", [0] * 5)

    def aim(self, at_mm: int, speed_mm_s: int) -> None:
        if at_mm != self.at_mm or speed_mm_s != self.speed_mm_s:
            self.at_mm, self.speed_mm_s, self.words = at_mm, speed_mm_s, 0

    def prepare(self, pull_um_s2: int, drift_um_s2: int) -> None:
        """Builds its curve. These are the accelerations until traction is cut, and from then on."""
        through_mm_s = self.speed_mm_s
        if self.kind == SPEED:
            through_mm_s = self._brakes.threshold_mm_s(through_mm_s, OVER_EMERGENCY)
        self.build(self.at_mm, through_mm_s, self.speed_mm_s)
        traction_ms, remaining_ms, _, _ = self._brakes.delays_ms[self.speed_mm_s > 0]
        self._pulled_mm_s = scale(pull_um_s2, traction_ms, 1_000_000)
        self._drifted_mm_s = scale(drift_um_s2, remaining_ms, 1_000_000)

    def locate(self, speed_mm_s: int, under_mm_s: int) -> None:
        """Sets `limits_mm` for an estimated speed, which may read low by `under_mm_s`."""
        limits_mm, least_mm_s = self.limits_mm, self.speed_mm_s
        traction_ms, remaining_ms, service_ms, indication_ms = self._brakes.delays_ms[
            least_mm_s > 0
        ]
        if self.kind == END_OF_AUTHORITY:
            limits_mm[EMERGENCY] = FAR
            at_mm = self.place_mm(speed_mm_s)
        else:
            pulled_mm_s, drifted_mm_s = self._pulled_mm_s, self._drifted_mm_s
            true_mm_s = speed_mm_s + under_mm_s
            cut_mm_s = max(true_mm_s + pulled_mm_s, least_mm_s)
            run_mm = scale(max(2 * true_mm_s + pulled_mm_s, 2 * least_mm_s), traction_ms, 2000)
            run_mm += scale(2 * cut_mm_s + drifted_mm_s, remaining_ms, 2000)
            limits_mm[EMERGENCY] = at_mm = self.place_mm(cut_mm_s + drifted_mm_s) - run_mm
        limits_mm[SERVICE] = at_mm = at_mm - scale(speed_mm_s, service_ms, 1000)
        limits_mm[WARNING] = at_mm - _WARNING_S * speed_mm_s
        limits_mm[PERMITTED] = at_mm = at_mm - _DRIVER_S * speed_mm_s
        limits_mm[INDICATION] = at_mm - scale(speed_mm_s, indication_ms, 1000)

    def permitted_mm_s(self, front_mm: int, under_mm_s: int) -> int:
        """The speed whose P limit is here."""
        traction_ms, remaining_ms, delay_ms, _ = self._brakes.delays_ms[self.speed_mm_s > 0]
        delay_ms += 1000 * _DRIVER_S
        if self.kind == END_OF_AUTHORITY:
            return self.approach_mm_s(front_mm, delay_ms)
        pulled_mm_s, drifted_mm_s = self._pulled_mm_s, self._drifted_mm_s
        gain_mm_s = under_mm_s + pulled_mm_s + drifted_mm_s
        # The whole delay is reckoned at V_bec below, and the train is slower for this much of it.
        front_mm += scale(-2 * drifted_mm_s - pulled_mm_s, traction_ms, 2000)
        front_mm += scale(-drifted_mm_s, remaining_ms, 2000) + scale(-gain_mm_s, delay_ms, 1000)
        speed_mm_s = self.approach_mm_s(front_mm, traction_ms + remaining_ms + delay_ms)
        return max(speed_mm_s - gain_mm_s, self.speed_mm_s)
