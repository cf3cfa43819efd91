"""One run of a scenario: the railway, its staff, its faults and its judge."""

from dataclasses import dataclass
from functools import partial
from random import Random

from firmware import VERSION
from hil_rigs.faults import Faults
from hil_rigs.judge.judge import Judge
from hil_rigs.judge.record import Reaction, Violation
from hil_rigs.observer import Observer
from hil_rigs.plant.plant import STEP_US
from hil_rigs.plant.train import MovingTrain
from hil_rigs.railway import Railway
from hil_rigs.scenario.load import Scenario
from hil_rigs.scenario.schema import Event
from hil_rigs.staff import PRESS_US, Maintainer, Signaller
from hil_rigs.trace import Trace
from host_tools import desk
from host_tools.site.images import site_sha256

_POWER_UP_US = 100_000  # Boards start at random within this time.
_SAMPLE_US = 500_000


@dataclass(frozen=True)
class Result:
    verdict: str
    violations: list[Violation]
    trains: int
    arrived_s: dict[str, float]
    reactions: list[Reaction]
    simulated_s: float
    trace_sha256: str


class Run:
    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self.scenario = scenario
        self.seed = scenario.file.seed if seed is None else seed
        self._rng = rng = Random(self.seed)
        self.railway = railway = Railway(scenario, rng)
        self.scheduler = scheduler = railway.scheduler
        self.trace = trace = Trace(lambda: scheduler.now_us)
        self.judge = judge = Judge(scenario.site, railway.plant, lambda: scheduler.now_us)
        self.observer = Observer(railway, judge, trace)
        self.desk = desk.Desk(scenario.site, railway.desk_ports, session=1)
        self.signaller = Signaller(railway, self.desk, trace, scenario.journeys)
        self._maintainer = Maintainer(railway, self.observer)
        self._faults = Faults(railway, judge, self.observer, trace, rng)
        judge.record.on_violation = self._note_violation
        judge.progress.on_arrival = self._note_arrival

    def start(self) -> None:
        scenario, scheduler = self.scenario, self.scheduler
        self.trace.begin(
            scenario=scenario.name,
            variant=scenario.variant,
            seed=self.seed,
            site=scenario.site.file.name,
            site_sha256=site_sha256(scenario.site),
            firmware=VERSION,
        )
        scheduler.every(STEP_US, self._step_plant)
        scheduler.every(desk.PERIOD_MS * 1000, self._step_staff)
        scheduler.every(_SAMPLE_US, self.observer.sample_plant)
        for nodes in self.railway.nodes.values():
            for node in nodes:
                node.start(self._rng.randrange(_POWER_UP_US))
        for journey in scenario.journeys:
            entry, train = journey.entry, self.railway.plant.trains[journey.train.name]
            scheduler.at(
                _microseconds(entry.depart_s), partial(setattr, train, "driver", entry.driver)
            )
            if journey.routes and entry.must_arrive:
                self.judge.progress.expect(train.name, journey.routes[-1])
        for event in scenario.events:
            scheduler.at(_microseconds(event.at_s), partial(self.carry_out, event))

    def run_until(self, time_s: float) -> None:
        self.scheduler.run_until(_microseconds(time_s))

    def finish(self) -> Result:
        judge, now_us = self.judge, self.scheduler.now_us
        judge.progress.finish(now_us)
        violations = judge.record.violations
        verdict = "fail" if violations else "pass"
        self.trace.add("verdict", self.scenario.name, verdict=verdict)
        return Result(
            verdict,
            violations,
            len(self.scenario.journeys),
            judge.progress.arrived,
            list(judge.record.reactions.values()),
            now_us / 1e6,
            self.trace.sha256,
        )

    def carry_out(self, event: Event) -> None:
        if event.train and event.driver:
            self.railway.plant.trains[event.train].driver = event.driver
            self.trace.add(
                "driver", event.train, f"the driver is {event.driver}", driver=event.driver
            )
        elif event.section:
            press_us = _microseconds(event.for_s) if event.for_s else PRESS_US
            self.railway.press_reset(self.scenario.site.sections[event.section], press_us)
            self.trace.add("command", event.section, "reset pressed")
        else:
            self._faults.inject(event)

    def _step_plant(self) -> None:
        self.judge.check(self.scheduler.now_us)
        self.observer.watch_points()
        self.railway.step_plant()

    def _step_staff(self) -> None:
        now_us = self.scheduler.now_us
        if self.scenario.file.staff_reset_sections:
            self._maintainer.step(now_us)
        self.signaller.step(now_us)
        self.desk.step(now_us // 1000)

    def _note_violation(self, violation: Violation) -> None:
        self.trace.add("violation", violation.invariant, violation.detail)

    def _note_arrival(self, train: MovingTrain) -> None:
        self.trace.add("arrival", train.name, f"arrives at {train.where}")


def _microseconds(time_s: float) -> int:
    return round(time_s * 1e6)
