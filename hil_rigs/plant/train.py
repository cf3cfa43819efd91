"""A train's motion. Its brakes give just their guaranteed rates, and nothing else slows it."""

import math
from copy import copy
from random import Random

from hil_rigs.plant.axle import Axle
from hil_rigs.plant.drivers import DRIVERS, SCRIPTED, scripted
from hil_rigs.plant.path import Path, spans
from hil_rigs.plant.points import PointMachines
from host_tools.site.model import Track, Train
from host_tools.site.schema import BrakeStep, TrainType

GRAVITY_M_S2 = 9.81
_ROTATING_MASS = 0.08  # assumed
_RELEASE_US = 250_000  # assumed: until a brake that has lost its demand lets go
_COUPLING_M = 0.01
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
        self.speed_m_s = self.run_m = 0.0
        self.hit_buffer = False
        self.wrecked = False  # It has overturned or collided, and moves no more.

        self.driver = "waiting"
        self.notch = 0.0  # that a scripted driver holds
        self.hold_m_s: float | None = None  # likewise
        self.permitted_m_s = 0.0  # as the cab shows
        self.sighted_m_s = math.inf  # as the signals in view allow
        self.equipped = True
        self.on_sight = False
        self.lookout_m_s = math.inf  # at which it can stop short of what is in the way
        self.dwelling = False
        self.handle = -1.0
        self.most_handle = 1.0  # lower while the driver answers the cab
        self.reverser = 1
        self.faults: dict[str, float] = {}  # each with its share
        self.brake_follows_handle = False
        self.line_breaker = TrainLine(kind.traction_cut_s)
        self.emergency_brake = TrainLine(kind.emergency_delay_s)
        self.emergency_handle = TrainLine(kind.emergency_delay_s)  # the crew's own
        self.emergency_handle.energised = True
        self.service_brake = TrainLine(kind.service_delay_s)
        self.traction_cut = TrainLine(kind.traction_cut_s)

        self._from_us, self._to_us = 0, 1
        self._demand_us = 0
        self._gravity_m_s2 = self._gravity()
        # No wheel is quite its nominal size, and each channel's tachometer has its own axle.
        wear = kind.wheel_tolerance_percent / 100
        pulses_m = [math.pi * mm / 1000 / kind.pulses_per_turn for mm in train.wheels_mm]
        self.axles = [Axle(m * (1 + rng.uniform(-wear, wear)), self.front_m) for m in pulses_m]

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

    def unequip(self, permitted_m_s: float) -> None:
        """It has no ATP: its driver alone keeps it to this speed."""
        self.equipped, self.on_sight, self.permitted_m_s = False, True, permitted_m_s
        for line in (
            self.line_breaker,
            self.emergency_brake,
            self.service_brake,
            self.traction_cut,
        ):
            line.energised = True

    def change_ends(self) -> None:
        """At a stand. Distances then run the other way, and so do its tachometers."""
        self.path.reverse()
        self.front_m = self.earlier_front_m = -self.rear_m
        self.axles_m = [self.length_m - axle_m for axle_m in reversed(self.axles_m)]
        self._move(0)

    def part(self, cars: int) -> "MovingTrain":
        """Returns its last cars, which the broken air pipe brakes. The rest lose their pressure."""
        lost = copy(self)
        lost.path = copy(self.path)
        lost.path.legs = list(self.path.legs)
        lost.name, lost.equipped, lost.on_sight = f"{self.name} (rear)", False, False
        lost.driver, lost.faults, lost.axles = "waiting", {}, []
        lost.line_breaker = lost.emergency_brake = lost.service_brake = lost.traction_cut = (
            TrainLine(0)
        )
        lost.length_m = cars * self.type.car_length_m
        self.length_m -= lost.length_m
        lost.axles_m = [at_m - self.length_m for at_m in self.axles_m if at_m > self.length_m]
        self.axles_m = [at_m for at_m in self.axles_m if at_m < self.length_m]
        lost.front_m -= self.length_m + _COUPLING_M
        lost.earlier_front_m -= self.length_m + _COUPLING_M
        self.faults["low-air"] = 1
        for portion in (self, lost):
            portion._move(0)
        return lost

    def front_at_m(self, time_us: int) -> float:
        share = (time_us - self._from_us) / (self._to_us - self._from_us)
        return self.earlier_front_m + (self.front_m - self.earlier_front_m) * share

    def pulses(self, side: int, time_us: int) -> int:
        return self.axles[side].pulses((time_us - self._from_us) / (self._to_us - self._from_us))

    def step(self, from_us: int, to_us: int) -> None:
        self._from_us, self._to_us = from_us, to_us
        self.earlier_front_m = self.front_m
        step_s = (to_us - from_us) / 1e6
        if self.wrecked:
            self.speed_m_s = 0
            for axle in self.axles:
                axle.turn(0, step_s, False, False)
            return
        before_m_s = self.speed_m_s
        pull_m_s2, brake_m_s2 = self._forces(from_us, to_us)
        unbraked_m_s = before_m_s + (pull_m_s2 + self._gravity_m_s2) * step_s
        # A brake opposes motion, and cannot reverse it.
        self.speed_m_s = math.copysign(
            max(abs(unbraked_m_s) - brake_m_s2 * step_s, 0), unbraked_m_s
        )
        if before_m_s or self.speed_m_s:
            self._move((before_m_s + self.speed_m_s) / 2 * step_s)
        for axle in self.axles:
            axle.turn(self.front_m - self.earlier_front_m, step_s, pull_m_s2 > 0, brake_m_s2 > 0)

    def _move(self, distance_m: float) -> None:
        self.front_m += distance_m
        self.run_m += abs(distance_m)
        push_m = self.path.cover(self.rear_m, self.front_m)
        if push_m:
            self.front_m += push_m
            self.speed_m_s = 0
            self.hit_buffer = True
        self.spans = spans(self.path.legs, self.rear_m, self.front_m)
        self._gravity_m_s2 = self._gravity()

    def _forces(self, from_us: int, to_us: int) -> tuple[float, float]:
        faults = self.faults
        if "handle-gap" not in faults:
            self.handle = min(self._wanted_handle(), self.most_handle)
            self._demand_us = to_us
        else:  # No wire is live, and the brake control takes that as an order to release.
            released = self.brake_follows_handle and to_us - self._demand_us > _RELEASE_US
            self.handle = 0 if released else min(self.handle, 0)
        power = max(self.handle, 0) * (1 - self.traction_cut.share_acting(from_us, to_us))
        power += faults.get("stuck-traction", 0) * (1 - power)
        power = min(power, 1 - self.line_breaker.share_acting(from_us, to_us))
        if "no-traction" in faults:
            power = 0
        rates: TrainType | BrakeStep = self.type
        for step in self.type.brake_steps:
            rates = step if abs(self.speed_m_s) * 3.6 > step.above_km_h else rates
        service = max(-self.handle, self.service_brake.share_acting(from_us, to_us))
        emergency = self.emergency_brake.share_acting(from_us, to_us)
        if not self.emergency_handle.energised:
            emergency = max(emergency, self.emergency_handle.share_acting(from_us, to_us))
        brake_m_s2 = max(service * rates.service_brake_m_s2, emergency * rates.emergency_brake_m_s2)
        brake_m_s2 *= 1 - faults.get("weak-brake", 0)
        return self.reverser * power * self.type.traction_m_s2, brake_m_s2

    def _wanted_handle(self) -> float:
        speed_m_s = self.reverser * self.speed_m_s
        if not self.emergency_handle.energised:
            return min(self.handle, 0)
        if self.driver == SCRIPTED:
            return scripted(speed_m_s, self.notch, self.hold_m_s)
        allowed_m_s = min(self.permitted_m_s, self.sighted_m_s, self.lookout_m_s)
        return DRIVERS[self.driver](speed_m_s, 0 if self.dwelling else allowed_m_s)

    def _gravity(self) -> float:
        slope = self.path.rise_m(self.rear_m, self.front_m) / self.length_m
        return -GRAVITY_M_S2 * slope / (1 + _ROTATING_MASS)
