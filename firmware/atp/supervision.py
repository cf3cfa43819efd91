"""Ceiling and target supervision: the speeds that the train's authority allows right now."""

from firmware.atp.braking import approach_speed_mm_s
from firmware.protocols import reasons
from firmware.protocols.radio import PROFILE_ROWS, Authority
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.trip import trip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

_DRIVER_MS = 4000  # between the permitted speed and the service brake, on the way to a target
_WEAKEST_RATE_MM_S2 = 50


class Supervision(Vital):
    def __init__(self, image: Image, reaction_ms: int) -> None:
        """`reaction_ms` runs from a speed being true to the brake command that it causes."""
        self._length_mm = image.setting("length_mm")
        self._top_speed_mm_s = image.setting("top_speed_mm_s")
        self._traction_mm_s2 = image.setting("traction_mm_s2")
        self._emergency_mm_s2 = image.setting("emergency_mm_s2")
        self._service_mm_s2 = min(image.setting("service_mm_s2"), self._emergency_mm_s2)
        self._traction_ms = image.setting("traction_cut_ms") + reaction_ms
        self._emergency_ms = max(image.setting("emergency_ms") + reaction_ms, self._traction_ms)
        self._service_ms = self._emergency_ms + image.setting("service_ms")
        self._service_margin_mm_s = image.setting("service_margin_mm_s")
        self._emergency_margin_mm_s = image.setting("emergency_margin_mm_s")

        self.permitted_mm_s = 0
        self.service_mm_s = 0  # above it, the service brake
        self.emergency_mm_s = 0  # above it, the emergency brake
        self.cause = reasons.NO_AUTHORITY  # of the lowest of these limits
        self.acceleration_mm_s2 = self._traction_mm_s2  # the most that is possible here

    def forbid(self, cause: int) -> None:
        self.permitted_mm_s = self.service_mm_s = self.emergency_mm_s = 0
        self.cause = cause

    def supervise(self, authority: "Pointer", least_front_mm: int, most_front_mm: int) -> None:
        rows = Authority.rows.get(authority)
        if rows > PROFILE_ROWS:
            raise trip(reasons.SOFTWARE_FAULT)
        rear_mm = least_front_mm - self._length_mm
        self._set_ceiling(self._top_speed_mm_s, first=True)
        start_mm = 0
        slope_mm_s2 = 0  # the steepest descent between the rear and the row in hand
        for row in range(rows):
            end_mm = Authority.row_end_mm.get(authority, row)
            limit_mm_s = Authority.row_limit_mm_s.get(authority, row)
            row_slope_mm_s2 = Authority.row_slope_mm_s2.get(authority, row)
            if start_mm > most_front_mm:
                if self._service_mm_s2 + row_slope_mm_s2 < _WEAKEST_RATE_MM_S2:
                    self._add_target(start_mm - most_front_mm, 0, slope_mm_s2)
                    self.cause = (
                        reasons.TOO_STEEP if self.cause == reasons.OVER_AUTHORITY else self.cause
                    )
                    return
                self._add_target(start_mm - most_front_mm, limit_mm_s, slope_mm_s2)
            if end_mm > rear_mm:  # A limit holds until the tail has cleared it.
                slope_mm_s2 = min(slope_mm_s2, row_slope_mm_s2)
                if start_mm <= most_front_mm:
                    self._set_ceiling(limit_mm_s, first=False)
                    self.acceleration_mm_s2 = self._traction_mm_s2 - slope_mm_s2
            start_mm = end_mm
        self._add_target(Authority.end_mm.get(authority) - most_front_mm, 0, slope_mm_s2)

    def _set_ceiling(self, limit_mm_s: int, first: bool) -> None:
        if first or limit_mm_s < self.permitted_mm_s:
            self.permitted_mm_s = limit_mm_s
            self.service_mm_s = limit_mm_s + self._service_margin_mm_s
            self.emergency_mm_s = limit_mm_s + self._emergency_margin_mm_s
            self.cause = reasons.OVER_CEILING

    def _add_target(self, distance_mm: int, target_mm_s: int, slope_mm_s2: int) -> None:
        """A target speed of zero is the end of the authority, and has no margin."""
        rate_mm_s2 = self._service_mm_s2 + slope_mm_s2
        if rate_mm_s2 < _WEAKEST_RATE_MM_S2:
            self.forbid(reasons.TOO_STEEP)
            return
        # The train may gain this much before its brake bites.
        gain_mm_s = (
            self._traction_mm_s2 * self._traction_ms - slope_mm_s2 * self._emergency_ms
        ) // 1000 + 1

        delay_ms = self._service_ms + _DRIVER_MS
        speed_mm_s = approach_speed_mm_s(distance_mm, target_mm_s, rate_mm_s2, delay_ms)
        self.permitted_mm_s = min(self.permitted_mm_s, max(speed_mm_s - gain_mm_s, target_mm_s))

        floor_mm_s = target_mm_s + self._service_margin_mm_s if target_mm_s else 0
        speed_mm_s = approach_speed_mm_s(distance_mm, floor_mm_s, rate_mm_s2, self._service_ms)
        speed_mm_s = max(speed_mm_s - gain_mm_s, floor_mm_s)
        if speed_mm_s < self.service_mm_s:
            self.service_mm_s = speed_mm_s
            self.cause = reasons.OVER_TARGET if target_mm_s else reasons.OVER_AUTHORITY

        rate_mm_s2 = self._emergency_mm_s2 + slope_mm_s2
        floor_mm_s = target_mm_s + self._emergency_margin_mm_s if target_mm_s else 0
        speed_mm_s = approach_speed_mm_s(distance_mm, floor_mm_s, rate_mm_s2, self._emergency_ms)
        self.emergency_mm_s = min(self.emergency_mm_s, max(speed_mm_s - gain_mm_s, floor_mm_s))
