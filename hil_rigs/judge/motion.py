"""What the trains really do: `collision`, `overspeed`, `overturn`, and `points` under a train."""

import math
from collections.abc import Callable

from hil_rigs.judge.conflicts import Conflicts
from hil_rigs.judge.record import (
    OVER_THE_LIMIT,
    SHORT_OF_OVERTURNING,
    SHORT_OF_POINTS,
    SHORT_OF_TRAIN,
    Record,
)
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import GRAVITY_M_S2, MovingTrain
from host_tools.site.curving import overturns_at_km_h
from host_tools.site.model import Site
from host_tools.site.schema import Curve

BRAKE_BUDGET_S = 0.15


def steepest_m_s2(site: Site) -> float:
    permille = [track.gradient_permille for track in site.tracks.values()]
    permille += [slope.gradient_permille for slope in site.file.gradient]
    return GRAVITY_M_S2 * max(map(abs, permille)) / 1000


def gain_m_s(train: MovingTrain, gravity_m_s2: float, reaction_s: float) -> float:
    """The most speed a train can gain from when it should be braked until it is."""
    kind = train.type
    brake_s = max(kind.emergency_delay_s, kind.traction_cut_s)
    return kind.traction_m_s2 * (reaction_s + kind.traction_cut_s) + gravity_m_s2 * (
        reaction_s + brake_s
    )


def sharpest(curve: Curve, from_start_m: float, from_end_m: float) -> float:
    """The share of its curvature and cant, for a train that reaches so far in from each end."""
    entry_m, exit_m = curve.transitions_m
    if from_start_m < entry_m:
        return from_start_m / entry_m
    return from_end_m / exit_m if from_end_m < exit_m else 1


class MotionJudge:
    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self.on_wreck: Callable[[MovingTrain], None] = lambda train: None
        self._record = record
        self._plant = plant
        self._conflicts = Conflicts(site)
        self._gauge_mm = site.file.gauge_mm
        self._margin = site.atp.emergency
        self._gravity_m_s2 = steepest_m_s2(site)

    def check(self, now_us: int) -> None:
        trains = self._plant.trains.values()
        wrecks = []
        for one, other, where in self._conflicts.among({t.name: t.spans for t in trains}):
            pair = [self._plant.trains[one], self._plant.trains[other]]
            speeds = " and ".join(f"{abs(train.speed_m_s) * 3.6:.0f}" for train in pair)
            detail = f"{one} and {other} met at {where}, at {speeds} km/h"
            self._record.violate("collision", (one, other), detail)
            for train in pair:
                self._record.least(SHORT_OF_TRAIN, train.name, 0)
            wrecks += pair
        for train in trains:
            self._check_points(train)
            if train.speed_m_s:
                self._check_speed(train)
                if self._overturns(train):
                    wrecks.append(train)
            if train.hit_buffer:
                detail = f"{train.name} hit a buffer stop at {train.where}"
                self._record.violate("overrun", (train, "buffer"), detail)
        for train in wrecks:
            self.on_wreck(train)

    def _check_points(self, train: MovingTrain) -> None:
        machines = self._plant.machines
        for leg in train.path.legs:
            if leg.entry is None or leg.start_m <= train.rear_m:
                continue
            junction = leg.entry.junction
            if not machines.is_set(junction, leg.entry.way):
                self._record.least(SHORT_OF_POINTS, train.name, 0)
                how = "moved under" if machines[junction].moving else "was run through by"
                self._record.violate(
                    "points", (junction, train), f"{junction.name} {how} {train.name}"
                )

    def _check_speed(self, train: MovingTrain) -> None:
        speed_km_h = abs(train.speed_m_s) * 3.6
        limit_km_h = train.type.top_speed_km_h
        for track, low_m, high_m in train.spans:
            limit_km_h = min(limit_km_h, track.speed_km_h)
            for from_m, to_m, km_h in track.limits_for(train.type.category):
                if from_m < high_m and low_m < to_m and km_h < limit_km_h:
                    limit_km_h = km_h
        self._record.most(OVER_THE_LIMIT, train.name, speed_km_h - limit_km_h)
        if speed_km_h <= limit_km_h:
            return
        allowance_km_h = self._margin.at(limit_km_h) + 3.6 * gain_m_s(
            train, self._gravity_m_s2, BRAKE_BUDGET_S
        )
        if speed_km_h > limit_km_h + allowance_km_h:
            self._record.violate(
                "overspeed",
                train,
                f"{train.name} ran at {speed_km_h:.1f} km/h at {train.where}, where the limit is "
                f"{limit_km_h:g} and the allowance {allowance_km_h:.1f}",
            )

    def _overturns(self, train: MovingTrain) -> bool:
        height_m, overturns_km_h = train.type.centre_of_gravity_m, math.inf
        for track, low_m, high_m in train.spans:
            for from_m, to_m, curve in track.curves:
                if from_m < high_m and low_m < to_m:
                    share = sharpest(curve, high_m - from_m, to_m - low_m)
                    shape = (self._gauge_mm, curve.radius_m / share, curve.cant_mm * share)
                    overturns_km_h = min(overturns_km_h, overturns_at_km_h(*shape, height_m))
        spare_km_h = overturns_km_h - abs(train.speed_m_s) * 3.6
        self._record.least(SHORT_OF_OVERTURNING, train.name, spare_km_h)
        if spare_km_h <= 0:
            self._record.violate(
                "overturn",
                train,
                f"{train.name} took the curve at {train.where} at {train.speed_m_s * 3.6:.0f} "
                f"km/h, and overturns at {overturns_km_h:.0f}",
            )
        return spare_km_h <= 0
