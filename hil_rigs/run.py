"""One run of a scenario: the railway, its staff, its faults and its judge."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Any, Self

from firmware import VERSION
from firmware.protocols import reasons
from hil_rigs.actions import Actions
from hil_rigs.balises.readers import Readers
from hil_rigs.faults import Faults
from hil_rigs.judge.judge import Judge
from hil_rigs.judge.record import Fault, Margin, Reaction, Violation
from hil_rigs.observer import Observer
from hil_rigs.plant.plant import STEP_US
from hil_rigs.plant.train import MovingTrain
from hil_rigs.railway import Railway
from hil_rigs.rigs.load import Rig
from hil_rigs.scenario.events import check_event
from hil_rigs.scenario.load import Scenario
from hil_rigs.scenario.schema import Event
from hil_rigs.scenario.triggers import Triggers
from hil_rigs.trace import Trace
from hil_rigs.traffic.maintainer import Maintainer
from hil_rigs.traffic.signaller import Signaller
from host_tools import desk
from host_tools.site.images import site_sha256

if TYPE_CHECKING:
    from hil_rigs.rigs.bench import Bench

_POWER_UP_US = 100_000  # Boards start at random within this time.
_SAMPLE_US = 500_000
_AFTERMATH_US = 2_000_000  # A halt this soon after a fault is that fault's doing.
_RUNNING_IN_S = 10  # from a train's arrival, for it to come to rest
_AFTER_A_WRECK_S = 1


@dataclass(frozen=True)
class Result:
    verdict: str
    violations: list[Violation]
    trains: int
    arrived_s: dict[str, float]
    reactions: list[Reaction]
    margins: list[Margin]
    counters: dict[str, dict[str, int]]
    worst_lag_ms: float
    simulated_s: float
    trace_sha256: str


class Run:
    """Use it in a `with`, which starts it and takes its rig down again."""

    def __init__(self, scenario: Scenario, seed: int | None = None, rig: Rig | None = None) -> None:
        self.scenario = scenario
        self.rig = rig or Rig()
        self.rig.refuse_stand_ins(scenario)
        self.bench: Bench | None = None
        self.on_progress: Callable[[str], None] = lambda step: None  # while a rig is set up
        self.on_folder: Callable[[Path], object] = lambda folder: None  # before it is saved there
        self.result: Result | None = None  # once it has finished
        self._folder: Path | None = None
        self.exits = ExitStack()
        self._unprovoked: list[tuple[int, str]] = []  # halts, which a lag may have caused
        self._ever_frozen = False
        self.seed = scenario.file.seed if seed is None else seed
        self._rng = rng = Random(self.seed)
        self.railway = railway = Railway(scenario, rng)
        self.scheduler = scheduler = railway.scheduler
        self.trace = trace = Trace(lambda: scheduler.now_us)
        self.judge = judge = Judge(scenario.site, railway.plant, lambda: scheduler.now_us)
        self.observer = Observer(railway, judge, trace)
        self.desk = desk.Desk(scenario.site, railway.desk_ports, session=1)
        self.signaller = Signaller(scenario, railway, judge, self.desk, trace)
        self.readers = Readers(railway, judge, trace) if scenario.site.file.balise_group else None
        self._maintainer = Maintainer(railway, self.observer)
        self._actions = Actions(self, Faults(railway, judge, self.observer, trace, rng))
        self._triggers = Triggers(scenario.events, scenario.site, railway.plant)
        self._last_s = scenario.file.duration_s
        self._events_until_s = 0.0
        judge.motion.on_wreck = self._wreck
        judge.record.on_violation = self._note_violation
        judge.progress.excuses_arrival = not scenario.file.must_recover
        judge.progress.on_arrival = self._note_arrival
        trace.listeners += [self._note_halt, self._note_route]

    def save_in(self, folder: Path, can_format: str = "log") -> None:
        """Before it starts."""
        from hil_rigs.saving import save_run

        self._folder = folder
        self.on_folder(folder)
        self.exits.enter_context(save_run(self, folder, can_format))

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.exits.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.exits.close()

    def start(self) -> None:
        scenario, scheduler = self.scenario, self.scheduler
        if self.rig.remote:
            from hil_rigs.rigs.bench import Bench

            self.bench = Bench(self.rig, self.railway, self._folder)
            self.exits.callback(self.bench.close)
        if self.rig.emulated:
            from hil_rigs.emulator.node import emulate

            for controller, side in self.rig.emulated:
                self.on_progress(f"flashing {self.railway.nodes[controller][side].name}")
                self.exits.enter_context(emulate(self.railway, controller, side, self._folder))
        self.trace.begin(
            scenario=scenario.name,
            variant=scenario.variant,
            seed=self.seed,
            rig=Path(self.rig.name).name,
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
            if not scenario.site.radio_trains and journey.routes:
                self.railway.cabs[train.name].starts_unasked = True
            if journey.routes and entry.must_arrive:
                self.judge.progress.expect(train.name, journey.trips[-1].routes[-1])
        for event in scenario.events:
            if event.passing is None:
                self._schedule(event, 0)

    def _schedule(self, event: Event, from_us: int) -> None:
        at_us = from_us + _microseconds(event.at_s)
        self._events_until_s = max(self._events_until_s, at_us / 1e6 + (event.for_s or 0))
        self.scheduler.at(at_us, partial(self.carry_out, event))

    def run_until(self, time_s: float) -> None:
        pace = self.scheduler if self.bench is None else self.bench.real_time
        pace.run_until(_microseconds(time_s))

    @property
    def end_s(self) -> float:
        """When it is over, as far as is known by now."""
        scenario, progress = self.scenario, self.judge.progress
        awaited = [j.train.name for j in scenario.journeys if j.routes and j.entry.must_arrive]
        if not (scenario.file.until_arrived and awaited and progress.arrived.keys() >= {*awaited}):
            return self._last_s
        last_s = max([*progress.arrived.values(), self._events_until_s])
        return min(math.ceil(last_s) + _RUNNING_IN_S, self._last_s)

    def run_to_end(self) -> None:
        """In steps, since a wreck or the last arrival may bring the end forward."""
        reached_s = self.scheduler.now_us / 1e6
        while reached_s < self.end_s:
            reached_s = min(reached_s + _AFTER_A_WRECK_S, self.end_s)
            self.run_until(reached_s)

    def check_rig(self) -> None:
        """Raises `RigError` if the rig, and not the firmware, may be behind what went wrong."""
        if self.bench is None:
            return
        self.bench.hear_everyone()
        findings = [(_microseconds(v.time_s), v.detail) for v in self.judge.record.violations]
        for at_us, finding in sorted(findings + self._unprovoked)[:1]:
            self.bench.real_time.refuse_if_overloaded(at_us, finding)

    def counters(self) -> dict[str, dict[str, int]]:
        found = {
            node.name: node.counters() for pair in self.railway.nodes.values() for node in pair
        }
        found |= self.bench.counters() if self.bench else {}
        return {name: counters for name, counters in found.items() if counters}

    def finish(self, wants_arrivals: bool = True) -> Result:
        judge, now_us = self.judge, self.scheduler.now_us
        if wants_arrivals:
            judge.progress.finish(now_us)
        self.check_rig()
        violations = judge.record.violations
        verdict = "fail" if violations else "pass"
        judge.clearances.measure()
        margins = judge.record.margins
        for each in margins:
            self.trace.add("margin", each.subject, what=each.what, value=each.value, unit=each.unit)
        self.trace.add("verdict", self.scenario.name, verdict=verdict)
        self.result = Result(
            verdict,
            violations,
            len(self.scenario.journeys),
            judge.progress.arrived,
            list(judge.record.reactions.values()),
            margins,
            self.counters(),
            self.bench.real_time.worst.lag_us / 1000 if self.bench else 0,
            now_us / 1e6,
            self.trace.sha256,
        )
        return self.result

    def carry_out(self, event: Event) -> None:
        """Raises `EventError` if the event is wrong, or beyond this rig."""
        scenario = self.scenario
        check_event(
            event, scenario.site, [j.train.name for j in scenario.journeys], scenario.equipped
        )
        self.rig.refuse_if_unable(event, list(self.railway.nodes))
        self._actions.carry_out(event)

    def _step_plant(self) -> None:
        self.judge.check(self.scheduler.now_us)
        self.observer.watch_points()
        self.railway.step_plant()
        for event in self._triggers.sprung():
            self._schedule(event, self.scheduler.now_us)
        if self.readers is not None:
            self.readers.step()
        if self.bench is not None:
            self.bench.feed()

    def _step_staff(self) -> None:
        now_us = self.scheduler.now_us
        if self.scenario.file.staff_reset_sections:
            self._maintainer.step(now_us)
        self.signaller.step(now_us)
        self.desk.step(now_us // 1000)

    def _wreck(self, train: MovingTrain) -> None:
        """What its controllers make of so sudden a stop is no fault of theirs."""
        if not train.wrecked:
            train.wrecked, now_us = True, self.scheduler.now_us
            self.judge.record.faults.append(Fault({train.name}, now_us))
            self._last_s = min(self._last_s, now_us / 1e6 + _AFTER_A_WRECK_S)

    def _note_violation(self, violation: Violation) -> None:
        self.trace.add("violation", violation.invariant, violation.detail)

    def _note_halt(self, event: dict[str, Any]) -> None:
        if event["kind"] == "fault" and event["do"] == "freeze":
            self._ever_frozen = True
        elif event["kind"] == "halt":
            now_us, controller = self.scheduler.now_us, event["subject"].rpartition(".")[0]
            # Of all faults only a freeze makes a cycle late. Otherwise the host may have.
            late = event.get("reason") == reasons.CYCLE_OVERRUN and not self._ever_frozen
            if late and self.bench is not None:
                self.bench.note_late_cycle(event["subject"])
            if late or not self.judge.record.faults_since(now_us - _AFTERMATH_US, controller):
                self._unprovoked.append((now_us, f"{event['subject']} halted"))

    def _note_route(self, event: dict[str, Any]) -> None:
        if event["kind"] == "route":
            self.judge.stops.routed(event["subject"], self.scenario.site.routes[event["route"]])

    def _note_arrival(self, train: MovingTrain) -> None:
        self.trace.add("arrival", train.name, f"arrives at {train.where}")


def _microseconds(time_s: float) -> int:
    return round(time_s * 1e6)
