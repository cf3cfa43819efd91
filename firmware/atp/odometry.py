"""Distance and speed from two tachometers, one on each channel, as bounds that hold the truth.

They hold while one axle rolls true, or both lose their grip sharply enough to be noticed.
"""

from firmware.atp.tachometer import GATE_CYCLES, Tachometer
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.radio import GRAIN_MM
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.trip import trip
from firmware.vital.wrap import MASK

_START_MM = MASK - 49_999  # just below the wrap
_SLACK_UM = 500 * GRAIN_MM  # how far one axle's bound may trail the other's
_APART_MM_S = 500  # plus a thirty-second of the speed
_DEAD_MS = 1000
_DOUBT_MS = 15_000


class Odometry(Vital):
    def __init__(self, image: Image, period_ms: int) -> None:
        wheels = image.table("wheels")
        self.axles = [Tachometer(wheel, period_ms) for wheel in wheels]
        self.traction_mm_s2, self.gravity_mm_s2 = image.table("pulls")[0]  # each at its greatest
        self._fall_mm_s2 = wheels[0][3]
        self._period_ms = period_ms
        self.least_mm = self.most_mm = _START_MM
        self.least_mm_s = self.most_mm_s = 0
        self.speed_mm_s = 0  # the estimate
        self.direction = 1  # in which it last moved
        self.standing = False
        self.reckoning = False  # neither axle grips
        self._dead_ms = self._doubt_ms = 0

    def update(self, reading_a: Block, reading_b: Block, idle: bool, unbraked: bool) -> None:
        """`idle` and `unbraked` say that traction, and the brakes, have surely ceased."""
        a, b = self.axles
        a.update(reading_a)
        b.update(reading_b)
        gap_mm_s = max(a.least_mm_s - b.most_mm_s, b.least_mm_s - a.most_mm_s)
        apart = gap_mm_s > _APART_MM_S + (self.speed_mm_s >> 5)
        if apart or a.astray or b.astray or self._doubt_ms:
            self._doubt(apart, gap_mm_s <= 0, idle, unbraked)
        one, other = b if a.astray else a, a if b.astray else b
        if one.astray:
            self._reckon(idle, unbraked)
        else:
            self.reckoning = False
            self.standing = not (one.turning or other.turning)
            self.direction = one.turning or other.turning or self.direction
            self.least_mm_s = min(one.least_mm_s, other.least_mm_s)
            self.most_mm_s = max(one.most_mm_s, other.most_mm_s)
        self.speed_mm_s = 0 if self.standing else (max(self.least_mm_s, 0) + self.most_mm_s) >> 1
        least_mm = min(one.least_um, other.least_um) // 1000
        most_mm = max(one.most_um, other.most_um) // 1000
        self.least_mm = (self.least_mm + least_mm) & MASK
        self.most_mm = (self.most_mm + most_mm) & MASK
        for axle in self.axles:
            axle.least_um = 0 if axle.astray else min(axle.least_um - 1000 * least_mm, _SLACK_UM)
            axle.most_um = 0 if axle.astray else max(axle.most_um - 1000 * most_mm, -_SLACK_UM)

    def _doubt(self, apart: bool, agreed: bool, idle: bool, unbraked: bool) -> None:
        """A sensor that stays silent while the train moves is dead, and no slide lasts for ever."""
        dead = False
        for side in range(2):
            axle, other = self.axles[side], self.axles[1 - side]
            if axle.astray:
                axle.settle(idle, unbraked, agreed and not other.astray)
            if not axle.turning:
                dead = dead or (axle.astray < 0 if other.astray else apart)
        self._dead_ms = self._dead_ms + self._period_ms if dead else 0
        in_doubt = apart or self.axles[0].astray or self.axles[1].astray
        if not in_doubt:
            self._doubt_ms = 0
        elif unbraked or not self.reckoning:  # Under the brake, a stand will settle it.
            self._doubt_ms += self._period_ms
        if self._dead_ms > _DEAD_MS or self._doubt_ms > _DOUBT_MS:
            raise trip(reasons.TACHOMETER_FAULT)

    def _reckon(self, idle: bool, unbraked: bool) -> None:
        """With no wheel to go by, the speed's bounds spread as fast as the train's forces allow."""
        time_ms = self._period_ms
        rise_mm_s2 = self.gravity_mm_s2 + (0 if idle else self.traction_mm_s2)
        if not self.reckoning:  # The last two gates may already have been wrong.
            unseen_mm_s = 2 * GATE_CYCLES * time_ms * self._fall_mm_s2 // 1000
            self.least_mm_s = max(self.least_mm_s - unseen_mm_s, 0)
            self.most_mm_s += unseen_mm_s
        self.reckoning = True
        self.standing = False
        self.most_mm_s += rise_mm_s2 * time_ms // 1000 + 1
        if unbraked or self.least_mm_s <= 0:  # Only gravity can turn a train back.
            self.least_mm_s -= (self.gravity_mm_s2 * time_ms + 999) // 1000
        else:
            self.least_mm_s = max(self.least_mm_s - self._fall_mm_s2 * time_ms // 1000 - 1, 0)
        slow_um = self.direction * self.least_mm_s * time_ms
        fast_um = self.direction * self.most_mm_s * time_ms
        for axle in self.axles:
            axle.least_um = min(slow_um, fast_um)
            axle.most_um = max(slow_um, fast_um) + 999
