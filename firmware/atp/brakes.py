"""What a train's brakes can be relied on to do, and the margins that it is allowed."""

from firmware.native.trains import scale
from firmware.vital.image import Image
from firmware.vital.state import Vital

# How far a speed exceeds a limit: by nothing, then by more than each margin in turn
WITHIN = 0
OVER = 1
OVER_WARNING = 2
OVER_SERVICE = 3
OVER_EMERGENCY = 4

_GRAVITY = 98_100  # times a gradient in millionths, over an inertia in ten-thousandths, is µm/s²
_MOST_ROTATING = 1500
_LEAST_ROTATING = 200


class Brakes(Vital):
    def __init__(self, image: Image) -> None:
        self.length_mm, self._rotating, self.slippery_um_s2 = image.table("body")[0]
        self._margins = image.table("margins")
        self.safe = image.table("safe")  # rows of a speed, and the rate above it in µm/s²
        self.service = image.table("service")
        # For a stop, then for a speed target: T_traction, T_berem, T_bs1 and T_indication
        self.delays_ms = image.table("delays")
        self.weakest_um_s2 = min(row[1] for row in self.safe)

    def slope_um_s2(self, millionths: int) -> int:
        """A_gradient: gravity's help in braking, so negative downhill."""
        rotating = self._rotating
        if rotating < 0:
            rotating = _MOST_ROTATING if millionths > 0 else _LEAST_ROTATING
        return -scale(-millionths, _GRAVITY, 10_000 + rotating)

    def threshold_mm_s(self, limit_mm_s: int, excess: int) -> int:
        """The limit, plus dV_warning, dV_sbi or dV_ebi."""
        least, most, from_mm_s, to_mm_s = self._margins[excess - OVER_WARNING]
        share = min(max(limit_mm_s, from_mm_s), to_mm_s) - from_mm_s
        return limit_mm_s + least + (most - least) * share // (to_mm_s - from_mm_s)

    def excess(self, limit_mm_s: int, speed_mm_s: int, most_mm_s: int) -> int:
        """The emergency brake goes by the most that the speed can be, the rest by its estimate."""
        if most_mm_s > limit_mm_s and most_mm_s > self.threshold_mm_s(limit_mm_s, OVER_EMERGENCY):
            return OVER_EMERGENCY
        if speed_mm_s <= limit_mm_s:
            return WITHIN
        if speed_mm_s > self.threshold_mm_s(limit_mm_s, OVER_SERVICE):
            return OVER_SERVICE
        return OVER_WARNING if speed_mm_s > self.threshold_mm_s(limit_mm_s, OVER_WARNING) else OVER
