"""`progress`: a railway that only ever says stop is safe, and useless."""

from collections.abc import Callable

from hil_rigs.judge.record import FOREVER_US, Fault, Record
from hil_rigs.plant.drivers import SCRIPTED
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import Route, Site

_AFTERMATH_US = 10_000_000  # a fault, or a bad driver, excuses what follows for this long
_STOPPING_SHORT_M = 30  # beyond the site's margin and the odometer's doubt
_MOVING_M_S = 0.5


class ProgressJudge:
    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self.arrived: dict[str, float] = {}  # when, in seconds
        self.on_arrival: Callable[[MovingTrain], None] = lambda train: None
        self.excuses_arrival = True  # for a fault that is left unrepaired
        self._record = record
        self._plant = plant
        self._margin_m = site.file.signalling.margin_m
        self._bound_for: dict[MovingTrain, Route] = {}
        self._misdriven_us: dict[MovingTrain, int] = {}
        self._halted: set[str] = set()
        self._zones = site.units

    def expect(self, name: str, last_route: Route) -> None:
        train = self._plant.trains[name]
        self._bound_for[train] = last_route

    def excuse(self, name: str) -> None:
        """The signaller has taken its journey away."""
        self._bound_for.pop(self._plant.trains[name], None)

    def hindered(self) -> None:
        """Staff have done something that may brake a train."""
        now_us = self._record.now_us()
        self._record.faults.append(Fault((), now_us, until_us=now_us))

    def switched(self, name: str) -> None:
        """Its crew has thrown a switch that asks for a brake, or lowers its braking curves."""
        self._misdriven_us[self._plant.trains[name]] = self._record.now_us()

    def braked(self, name: str) -> None:
        train = self._plant.trains[name]
        since_us = self._record.now_us() - self._misdriven_us.get(train, -FOREVER_US)
        if abs(train.speed_m_s) > _MOVING_M_S and since_us > _AFTERMATH_US:
            self._needless(train, f"{name} was braked at {train.where}, though well driven")

    def disturbed(self, section: str) -> None:
        self._needless(section, f"{section} was disturbed with no fault")

    def halted(self, controller: str, why: str) -> None:
        self._halted.add(controller)
        if not self._record.faults_since(self._record.now_us() - _AFTERMATH_US, controller):
            self._needless(controller, f"{controller} halted with no fault: {why}")

    def restarted(self, controller: str) -> None:
        self._halted.discard(controller)

    def _needless(self, subject: object, detail: str) -> None:
        if not self._excuses(self._record.now_us() - _AFTERMATH_US):
            self._record.violate("progress", subject, detail)

    def _spared(self, failed: set[str]) -> set[str]:
        """The units of each zone that still has a sound one."""
        return {unit for unit, zone in self._zones.items() if not failed.issuperset(zone.units)}

    def _excuses(self, since_us: int) -> bool:
        """A unit's failure is an excuse only at first, if its zone has another that is sound."""
        faults = self._record.faults_since(since_us)
        spoiled = self._halted.union(*(fault.controllers for fault in faults))
        spared = self._spared(spoiled)
        return any(f.from_us >= since_us or not spared.issuperset(f.controllers) for f in faults)

    def check(self, now_us: int) -> None:
        for train in self._plant.trains.values():
            if train.driver in ("reckless", "coasting", SCRIPTED):
                self._misdriven_us[train] = now_us
        for train, route in self._bound_for.items():
            if train.name not in self.arrived and self._is_there(train, route):
                self.arrived[train.name] = now_us / 1e6
                self.on_arrival(train)

    def _is_there(self, train: MovingTrain, route: Route) -> bool:
        leg = train.path.legs[-1]
        if route.tracks[-1] != (leg.track, leg.direction):
            return False
        doubt_m = train.run_m * 2 * train.type.wheel_tolerance_percent / 100
        short_m = leg.distance_m(route.end_m) - train.front_m
        return 0 <= short_m <= self._margin_m + doubt_m + _STOPPING_SHORT_M

    def finish(self, now_us: int) -> None:
        unrepaired = self._halted - self._spared(self._halted) or self._excuses(now_us)
        if unrepaired and self.excuses_arrival:
            return
        for train, route in self._bound_for.items():
            if train.name not in self.arrived:
                end = route.tracks[-1][0].place(route.end_m)
                detail = f"{train.name} did not reach {end}: the run ended with it at {train.where}"
                self._record.violate("progress", (train, route), detail)
