"""A train's motion. Its brakes give just their guaranteed rates, and nothing else slows it."""

import math
from random import Random

from hil_rigs.plant.drivers import DRIVERS
from hil_rigs.plant.path import Path, spans
from hil_rigs.plant.points import PointMachines
from host_tools.site.model import Track, Train

GRAVITY_M_S2 = 9.81
_ROTATING_MASS = 0.08  # assumed
_LONG_AGO_US = -(1 << 40)


class TrainLine:
    """A wire that permits while energised. What it guards follows `delay_s` after it falls."""

    def __init__(self, delay_s: float) -> None:
        self.energised = False
        self._delay_us = round(delay_s * 1e6)
        self._acts_us = _LONG_AGO_US

    def set(self, energised: bool, now_us: int) -> None:
        if self.energised and not energised:
            self._acts_us = now_us + self._delay_us
        self.energised = energised

    def share_acting(self, from_us: int, to_us: int) -> float:
        if self.energised or self._acts_us >= to_us:
            return 0
        return min((to_us - self._acts_us) / (to_us - from_us), 1)


class MovingTrain:
    """`front_m` is along `path`, at the end of the latest step."""

    def __init__(
        self,
        train: Train,
        machines: PointMachines,
        track: Track,
        offset_m: float,
        direction: int,
        rng: Random,
    ) -> None:
        kind = train.type
        self.name = train.name
        self.type = kind
        self.length_m = train.length_m
        self.axles_m = train.axles_m
        self.path = Path(machines, track, direction)
        self.front_m = self.earlier_front_m = self.path.legs[0].distance_m(offset_m)
        self.fits = self.path.cover(self.rear_m, self.front_m) == 0
        self.spans = spans(self.path.legs, self.rear_m, self.front_m)
        self.speed_m_s = 0.0
        self.hit_buffer = False

        self.driver = "waiting"
        self.permitted_m_s = 0.0  # as the cab shows
        self.emergency_brake = TrainLine(kind.emergency_delay_s)
        self.service_brake = TrainLine(kind.service_delay_s)
        self.traction_cut = TrainLine(kind.traction_cut_s)

        self._from_us, self._to_us = 0, 1
        self._gravity_m_s2 = self._gravity()
        # No wheel is quite its nominal size, and each channel's tachometer has its own axle.
        wear = kind.wheel_tolerance_percent / 100
        pulse_m = math.pi * kind.wheel_mm / 1000 / kind.pulses_per_turn
        self._pulse_m = [pulse_m * (1 + rng.uniform(-wear, wear)) for _ in range(2)]

    @property
    def rear_m(self) -> float:
        return self.front_m - self.length_m

    @property
    def place(self) -> tuple[Track, float]:
        leg = self.path.legs[-1]
        return leg.track, leg.offset_m(self.front_m)

    @property
    def where(self) -> str:
        track, offset_m = self.place
        return track.place(offset_m)

    def front_at_m(self, time_us: int) -> float:
        share = (time_us - self._from_us) / (self._to_us - self._from_us)
        return self.earlier_front_m + (self.front_m - self.earlier_front_m) * share

    def pulses(self, side: int, time_us: int) -> int:
        return math.floor(self.front_at_m(time_us) / self._pulse_m[side])

    def step(self, from_us: int, to_us: int) -> None:
        self._from_us, self._to_us = from_us, to_us
        self.earlier_front_m = self.front_m
        step_s = (to_us - from_us) / 1e6
        before_m_s = self.speed_m_s
        pull_m_s2, brake_m_s2 = self._forces(from_us, to_us)
        unbraked_m_s = before_m_s + (pull_m_s2 + self._gravity_m_s2) * step_s
        # A brake opposes motion, and cannot reverse it.
        self.speed_m_s = math.copysign(
            max(abs(unbraked_m_s) - brake_m_s2 * step_s, 0), unbraked_m_s
        )
        if not before_m_s and not self.speed_m_s:
            return
        self.front_m += (before_m_s + self.speed_m_s) / 2 * step_s
        push_m = self.path.cover(self.rear_m, self.front_m)
        if push_m:
            self.front_m += push_m
            self.speed_m_s = 0
            self.hit_buffer = True
        self.spans = spans(self.path.legs, self.rear_m, self.front_m)
        self._gravity_m_s2 = self._gravity()

    def _forces(self, from_us: int, to_us: int) -> tuple[float, float]:
        kind = self.type
        handle = DRIVERS[self.driver](self.speed_m_s, self.permitted_m_s)
        power = max(handle, 0) * (1 - self.traction_cut.share_acting(from_us, to_us))
        service = max(-handle, self.service_brake.share_acting(from_us, to_us))
        emergency = self.emergency_brake.share_acting(from_us, to_us)
        brake_m_s2 = max(service * kind.service_brake_m_s2, emergency * kind.emergency_brake_m_s2)
        return power * kind.traction_m_s2, brake_m_s2

    def _gravity(self) -> float:
        slope = self.path.rise_m(self.rear_m, self.front_m) / self.length_m
        return -GRAVITY_M_S2 * slope / (1 + _ROTATING_MASS)
