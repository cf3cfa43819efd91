"""One run of a pair of routes, in which command passes from unit to unit as the trains move."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from hil_rigs.drill.pairs import ASK_S, Pair, scenario, ways
from hil_rigs.plant.train import MovingTrain
from hil_rigs.run import Run
from hil_rigs.scenario.schema import Event
from host_tools.site.model import UNIT_LETTERS

PHASES = (
    "asked for",
    "locked",
    "setting off",
    "nearing the points",
    "on the points",
    "clear of the points",
    "second route locked",
    "second train on the points",
)
_STEP_S = 0.05
_LONGEST_S = 150
_STANDOFF_S = 8
_NEAR_M = 8


@dataclass(frozen=True)
class Case:
    """It switches over at every other phase, as a failed unit needs time to rejoin."""

    pair: Pair
    first: int | None  # the train that asks first
    phase: int  # of the first switch-over: 0 or 1
    unit: int  # that takes over then. The next takes over next time.

    def __str__(self) -> str:
        order = "together" if self.first is None else f"T{self.first + 1} first"
        return f"{self.pair}, {order}, {UNIT_LETTERS[self.unit]} from {PHASES[self.phase]!r}"


@dataclass(frozen=True)
class Outcome:
    case: Case
    faults: list[str]
    switch_overs: list[tuple[str, str]]  # each phase, and the unit that took over
    longest_gap_s: float  # from a failure until both trains had been served again


def cases(pairs: list[Pair]) -> Iterator[Case]:
    for pair, first, phase, unit in product(pairs, (0, 1, None), (0, 1), range(len(UNIT_LETTERS))):
        yield Case(pair, first, phase, unit)


class _Trial(Run):
    def __init__(self, case: Case) -> None:
        super().__init__(scenario(case.pair, case.first))
        self._case = case
        site = self.scenario.site
        self._routes = {j.train.name: j.routes[0] for j in self.scenario.journeys}
        self._trains = list(self.railway.plant.trains.values())
        self._zone = site.zone_of(next(iter(ways(self._routes["T1"]))).section)
        self._locked = self._second_locked = False
        self._faults_found: list[str] = []
        self._done: list[tuple[str, str]] = []
        self._gap_s = 0.0
        self.trace.listeners.append(self._note)

    def _note(self, event: dict[str, object]) -> None:
        if event["kind"] == "route":
            # A warm standby may give the junction to another, if the first had no authority.
            self._locked = True
            passed = [train.name for train in self._trains if self._beyond_m(train, False) > 0]
            self._second_locked |= bool(passed) and event["subject"] not in passed
        elif (
            event["kind"] == "brake"
            and " at " in str(event["text"])
            and event["brake"] != "released"
        ):
            self._faults_found.append(f"{event['subject']}: {event['text']}")

    @property
    def _now_s(self) -> float:
        return self.scheduler.now_us / 1e6

    def _wait_for(self, condition: Callable[[], object], until_s: float = _LONGEST_S) -> bool:
        while not condition() and self._now_s < until_s:
            self.run_until(self._now_s + _STEP_S)
        return bool(condition())

    def _beyond_m(self, train: MovingTrain, last: bool) -> float:
        """How far its front is beyond its route's first junction, or its tail beyond the last."""
        track, direction = self._routes[train.name].tracks[-1 if last else 0]
        for leg in train.path.legs:
            if (leg.track, leg.direction) == (track, direction):
                return train.rear_m - leg.start_m if last else train.front_m - leg.end_m
        return -1 if last else 1

    def _phases(self) -> list[Callable[[], object]]:
        def any_beyond(by_m: float, last: bool = False) -> Callable[[], bool]:
            return lambda: any(self._beyond_m(train, last) > by_m for train in self._trains)

        return [
            lambda: self._now_s >= ASK_S + _STEP_S,
            lambda: self._locked,
            lambda: any(train.speed_m_s for train in self._trains),
            any_beyond(-_NEAR_M),
            any_beyond(0),
            any_beyond(0, True),
            lambda: self._second_locked,
            lambda: all(self._beyond_m(train, False) > 0 for train in self._trains),
        ]

    def _switch_to(self, letter: int) -> None:
        """Fails the other two, and repairs them at once."""
        target, began_s = self._zone.units[letter], self._now_s
        for unit in self._zone.units:
            if unit != target:
                self.carry_out(Event(at_s=0, do="restart", node=unit))
        address, heard = self.scenario.site.addresses[target], self.observer.authorities
        heard.clear()
        if not self._wait_for(
            lambda: len(heard) == 2 and all(a.source == address for a in heard.values()),
            began_s + 3,
        ):
            self._faults_found.append(f"{target} did not serve both trains within 3 s")
        self._gap_s = max(self._gap_s, self._now_s - began_s)
        self.run_until(max(self._now_s, began_s + 2))

    def _head_on(self) -> bool:
        """Each would run over the track that the other stands on, toward it."""
        routes = list(self._routes.values())
        starts = [(track, -direction) for track, direction in (r.tracks[0] for r in routes)]
        return starts[0] in routes[1].tracks and starts[1] in routes[0].tracks

    def _switch_off_the_rest(self) -> None:
        """Another zone plays no part, and would take half the time."""
        site = self.scenario.site
        own = {p.name for name in self._zone.evaluators for p in site.evaluators[name].points}
        own |= {*self._zone.evaluators, *self._zone.units, *site.trains}
        for name, nodes in self.railway.nodes.items():
            for node in () if name in own else nodes:
                node.kill()

    def go(self) -> Outcome:
        case, phases = self._case, self._phases()
        self._switch_off_the_rest()
        self.run_until(ASK_S - 3)
        if case.unit == 0:
            self._switch_to(2)
        unit = case.unit
        for phase in range(case.phase, 2 if self._head_on() else len(PHASES), 2):
            for train in self._trains if phase > 1 else ():
                train.driver = "good"
            if phases[phase]() and phase > 1:
                self._faults_found.append(f"the drill missed {PHASES[phase]!r}")
            if (
                not self._wait_for(phases[phase], ASK_S + 2 if self._head_on() else _LONGEST_S)
                and not self._head_on()
            ):
                break
            self._switch_to(unit)
            self._done.append((PHASES[phase], UNIT_LETTERS[unit]))
            unit = (unit + 1) % len(UNIT_LETTERS)
        self._see_it_out()
        found = [f"{v.invariant}: {v.detail}" for v in self.judge.record.violations]
        return Outcome(case, found + self._faults_found, self._done, self._gap_s)

    def _see_it_out(self) -> None:
        if self._head_on():
            for train in self._trains:
                train.driver = "reckless"
            self.run_until(self._now_s + _STANDOFF_S)
            if self._locked:
                self._faults_found.append("a route was locked toward a train that faces it")
        elif not self._wait_for(lambda: all(self._beyond_m(t, True) > 0 for t in self._trains)):
            self._faults_found.append("not both trains got through")


def run_case(case: Case) -> Outcome:
    with _Trial(case) as trial:
        return trial.go()
