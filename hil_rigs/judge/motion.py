"""What the trains really do: `collision`, `overspeed`, `overturn`, and `points` under a train."""

from hil_rigs.judge.conflicts import Conflicts
from hil_rigs.judge.record import Record
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import GRAVITY_M_S2, MovingTrain
from host_tools.site.curving import overturns_at_km_h
from host_tools.site.model import Site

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


class MotionJudge:
    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self._record = record
        self._plant = plant
        self._conflicts = Conflicts(site)
        self._gauge_mm = site.file.gauge_mm
        self._margin = site.atp.emergency
        self._gravity_m_s2 = steepest_m_s2(site)

    def check(self, now_us: int) -> None:
        trains = self._plant.trains.values()
        for one, other, where in self._conflicts.among({t.name: t.spans for t in trains}):
            self._record.violate("collision", (one, other), f"{one} and {other} met at {where}")
        for train in trains:
            self._check_points(train)
            if train.speed_m_s:
                self._check_speed(train)
            if train.hit_buffer:
                detail = f"{train.name} hit a buffer stop at {train.where}"
                self._record.violate("overrun", (train, "buffer"), detail)

    def _check_points(self, train: MovingTrain) -> None:
        machines = self._plant.machines
        for leg in train.path.legs:
            if leg.entry is None or leg.start_m <= train.rear_m:
                continue
            junction = leg.entry.junction
            if not machines.is_set(junction, leg.entry.way):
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
            for from_m, to_m, curve in track.curves:
                if from_m < high_m and low_m < to_m:
                    self._check_curve(train, curve.radius_m, curve.cant_mm)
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

    def _check_curve(self, train: MovingTrain, radius_m: float, cant_mm: float) -> None:
        height_m = train.type.centre_of_gravity_m
        overturns_km_h = overturns_at_km_h(self._gauge_mm, radius_m, cant_mm, height_m)
        if abs(train.speed_m_s) * 3.6 >= overturns_km_h:
            self._record.violate(
                "overturn",
                train,
                f"{train.name} took the curve at {train.where} at {train.speed_m_s * 3.6:.0f} "
                f"km/h, and overturns at {overturns_km_h:.0f}",
            )
