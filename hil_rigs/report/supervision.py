"""The speeds at which an ATP would warn and brake, which its telegrams do not carry.

They are worked out again here, by its own curve code from its own image, toward the target that
the cab reports and the end of its authority.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

from firmware.atp import target as kinds
from firmware.atp.brakes import OVER_EMERGENCY, OVER_SERVICE, OVER_WARNING, Brakes
from firmware.atp.profile import hold_slopes
from firmware.atp.steps import Steps
from firmware.atp.target import Target
from firmware.native.trains import FAR
from firmware.protocols import radio
from firmware.vital.image import Image
from hil_rigs.plant.path import Leg
from host_tools.site.model import Site, Train

_LIMITS = (
    (kinds.WARNING, OVER_WARNING),
    (kinds.SERVICE, OVER_SERVICE),
    (kinds.EMERGENCY, OVER_EMERGENCY),
)
_GRAIN_MM_S = 25
_KM_H = 0.0036  # in a mm/s
_ALIKE_MM_S = 1000  # The cab allows more for doubt while the train gathers speed.
_ARCS = 10
_PLACINGS = 2  # The second allows for the gradients that the first brought in.
_FURTHEST_M = 50_000  # No target beyond this matters, and no gradient.


class Shown(NamedTuple):
    """What a cab reported."""

    mode: int
    monitoring: int
    permitted_mm_s: int
    target_mm_s: int
    target_m: float  # along the train's path


class Supervision:
    def __init__(self, image: Image, site: Site, train: Train) -> None:
        settings = site.atp
        # A zone's authority has no danger point beyond its end.
        self._stops = [kinds.STOP] + [kinds.END_OF_AUTHORITY] * (not site.radio_trains)
        self._brakes = Brakes(image)
        self._traction_um_s2 = image.table("supervision")[0][1]
        self._under = train.type.wheel_tolerance_percent / 100
        self._caps_km_h = {
            radio.FULL_SUPERVISION: math.inf,
            radio.ON_SIGHT: settings.on_sight_km_h,
            radio.STAFF_RESPONSIBLE: settings.staff_responsible_km_h,
            radio.SHUNTING: settings.shunting_km_h,
        }
        self._grip = Steps(1)
        self._grip.values[0] = FAR

    def speeds_km_h(
        self, shown: Shown, limit_km_h: float, legs: list[Leg], front_m: float, end_m: float | None
    ) -> tuple[float, float, float] | None:
        """Warning, service and emergency. None in a mode that has no curves."""
        if shown.mode not in self._caps_km_h:
            return None
        permitted_mm_s = shown.permitted_mm_s
        if shown.monitoring == radio.RELEASE_MONITORING:
            return _km_h([permitted_mm_s] * 3)
        cap_km_h = min(limit_km_h, self._caps_km_h[shown.mode])
        ceiling_mm_s = max(round(cap_km_h / _KM_H), permitted_mm_s)
        slopes, targets = self._slopes(legs, front_m), []
        if shown.monitoring == radio.TARGET_MONITORING:
            targets.append(self._named_target(shown, slopes, front_m))
        if not targets or self._excess_mm_s(targets[0], permitted_mm_s) > _ALIKE_MM_S:
            # Something that the cab does not name sets the permitted speed.
            if _is_a_ceiling(permitted_mm_s, cap_km_h):
                ceiling_mm_s = permitted_mm_s
            else:
                targets.append(self._unnamed_target(permitted_mm_s, slopes))
        if targets and end_m is not None:
            targets.append(self._target(kinds.STOP, slopes, end_m - front_m, 0))
        speeds_mm_s = []
        for limit, excess in _LIMITS:
            speed_mm_s = self._brakes.threshold_mm_s(ceiling_mm_s, excess)
            for target in targets:
                foot_mm_s = target.speed_mm_s
                foot_mm_s = foot_mm_s and self._brakes.threshold_mm_s(foot_mm_s, excess)
                speed_mm_s = self._reached_mm_s(target, limit, foot_mm_s, speed_mm_s)
            # A release speed holds the permitted speed up, and so the others.
            speeds_mm_s.append(max(speed_mm_s, permitted_mm_s))
        return _km_h(speeds_mm_s)

    def _slopes(self, legs: list[Leg], front_m: float) -> Steps:
        """With the front at zero."""
        rows = []
        for leg in legs:
            track = leg.track
            edges_m = {at_m for slope in track.gradients for at_m in slope[:2]}
            for start_m in sorted({leg.start_m, *map(leg.distance_m, edges_m)} - {leg.end_m}):
                permille = leg.direction * track.gradient_at(leg.offset_m(start_m + 0.001))
                rows.append((_mm(start_m - front_m), math.floor(1000 * permille)))
        gradients = Steps(len(rows) + 1)
        gradients.values[0] = rows[0][1]
        for start_mm, millionths in rows:
            gradients.set_from(start_mm, millionths)
        slopes = Steps(2 * gradients.count + 1)
        hold_slopes(slopes, gradients, 1, self._brakes)
        return slopes

    def _target(self, kind: int, slopes: Steps, ahead_m: float, speed_mm_s: int) -> Target:
        target = Target(kind, self._brakes, slopes, self._grip, _ARCS)
        target.aim(_mm(ahead_m), speed_mm_s)
        drift_um_s2 = max(-slopes.least(0, max(target.at_mm, 0)), 0)
        target.prepare(self._traction_um_s2 + drift_um_s2, drift_um_s2)
        return target

    def _named_target(self, shown: Shown, slopes: Steps, front_m: float) -> Target:
        """A cab does not say which kind a stop is: it is the one that gives its permitted speed."""
        possible = [kinds.SPEED] if shown.target_mm_s else self._stops
        ahead_m = shown.target_m - front_m
        return min(
            (self._target(kind, slopes, ahead_m, shown.target_mm_s) for kind in possible),
            key=lambda target: abs(self._excess_mm_s(target, shown.permitted_mm_s)),
        )

    def _excess_mm_s(self, target: Target, permitted_mm_s: int) -> int:
        """Of the speed that it would permit, over the cab's."""
        under_mm_s = round(self._under * permitted_mm_s)
        own_mm_s = max(target.permitted_mm_s(0, under_mm_s) - under_mm_s, target.speed_mm_s)
        return own_mm_s - permitted_mm_s

    def _unnamed_target(self, permitted_mm_s: int, slopes: Steps) -> Target:
        """It is not named until the train is near. A stop that permits as much stands for it."""
        under_mm_s = round(self._under * permitted_mm_s)
        target = self._target(kinds.STOP, slopes, 0, 0)
        for _ in range(_PLACINGS):
            target.locate(permitted_mm_s + under_mm_s, under_mm_s)
            ahead_mm = target.at_mm - target.limits_mm[kinds.PERMITTED]
            target = self._target(kinds.STOP, slopes, ahead_mm / 1000, 0)
        return target

    def _reached_mm_s(self, target: Target, limit: int, least_mm_s: int, most_mm_s: int) -> int:
        """The lowest of these speeds at which the front is past that limit, or else the highest."""

        def is_past(speed_mm_s: int) -> bool:
            target.locate(speed_mm_s, round(self._under * speed_mm_s))
            return target.limits_mm[limit] < 0

        if not is_past(most_mm_s):
            return most_mm_s
        speeds_mm_s = range(least_mm_s, most_mm_s, _GRAIN_MM_S)
        return min(
            least_mm_s + _GRAIN_MM_S * bisect_left(speeds_mm_s, True, key=is_past), most_mm_s
        )


def _is_a_ceiling(permitted_mm_s: int, cap_km_h: float) -> bool:
    """Limits go in steps of 5 km/h. Any other speed is on the way down to a target."""
    km_h = permitted_mm_s * _KM_H
    return min(abs(km_h - cap_km_h), abs(math.remainder(km_h, 5))) < 2 * _KM_H


def _mm(distance_m: float) -> int:
    return round(1000 * min(max(distance_m, -_FURTHEST_M), _FURTHEST_M))


def _km_h(speeds_mm_s: list[int]) -> tuple[float, float, float]:
    warning, service, emergency = (round(_KM_H * speed, 1) for speed in speeds_mm_s)
    return warning, service, emergency
