"""Temporary restrictions, once the signaller is told that they hold: `overspeed`, `overrun`."""

from hil_rigs.judge.motion import BRAKE_BUDGET_S, gain_m_s, steepest_m_s2
from hil_rigs.judge.record import OVER_THE_LIMIT, Record
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import Restriction, Site


class RestrictionJudge:
    """A train has until it could have stopped, and one that stands inside a work zone may stay."""

    def __init__(self, record: Record, site: Site, plant: Plant, on_staffs_word: set[str]) -> None:
        self._on_staffs_word = on_staffs_word
        self._record = record
        self._plant = plant
        self._margin = site.atp.emergency
        self._gravity_m_s2 = steepest_m_s2(site)
        self._timeout_s = site.file.signalling.radio_timeout_s
        self.in_force: dict[int, tuple[Restriction, dict[str, float]]] = {}  # and when, by train

    def impose(self, number: int, restriction: Restriction) -> None:
        now_s = self._record.now_us() / 1e6
        due_s = {name: now_s + self._stop_s(train) for name, train in self._plant.trains.items()}
        self.in_force.setdefault(number, (restriction, due_s))

    def lift(self, number: int) -> None:
        self.in_force.pop(number, None)

    def _stop_s(self, train: MovingTrain) -> float:
        kind = train.type
        rate_m_s2 = max(kind.service_brake_m_s2 - self._gravity_m_s2, 0.01)
        speed_m_s = abs(train.speed_m_s) + gain_m_s(train, self._gravity_m_s2, self._timeout_s)
        return self._timeout_s + kind.service_delay_s + speed_m_s / rate_m_s2

    def check(self, now_us: int) -> None:
        for number, (restriction, due_s) in self.in_force.items():
            for name, train in self._plant.trains.items():
                if (
                    name not in self._on_staffs_word
                    and train.speed_m_s
                    and now_us / 1e6 > due_s[name]
                ):
                    self._check(number, restriction, train)

    def _check(self, number: int, restriction: Restriction, train: MovingTrain) -> None:
        limit_km_h, speed_km_h = restriction.speed_km_h, abs(train.speed_m_s) * 3.6
        # A train whose front is already beyond a work zone may draw its tail out.
        stretches = (
            train.spans if limit_km_h else [(train.place[0], train.place[1], train.place[1])]
        )
        for track, low_m, high_m in stretches:
            if (
                track is not restriction.track
                or high_m <= restriction.from_m
                or low_m >= restriction.to_m
            ):
                continue
            if limit_km_h:
                self._record.most(OVER_THE_LIMIT, train.name, speed_km_h - limit_km_h)
            gain_km_h = 3.6 * gain_m_s(train, self._gravity_m_s2, BRAKE_BUDGET_S)
            if not limit_km_h:
                detail = f"{train.name} moved at {train.where}, inside work zone {number}"
                self._record.violate("overrun", (train, number), detail)
            elif speed_km_h > limit_km_h + self._margin.at(limit_km_h) + gain_km_h:
                detail = f"{train.name} ran at {speed_km_h:.1f} km/h at {train.where}"
                detail += f", where restriction {number} allows {limit_km_h}"
                self._record.violate("overspeed", (train, number), detail)
