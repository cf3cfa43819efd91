"""From a fault in one channel until its controller permits nothing, as the judge measures it.

Each role is brought to where it gives permission. Every fault is then tried on a fork of that run,
which spares starting the railway again.
"""

import gc
import multiprocessing
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from rich.console import Console
from rich.table import Table

from firmware.boot import controller_for
from firmware.vital.image import Image
from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.reference import SIDING, plain_line, single_section
from hil_rigs.budgets.trial import FASTEST_WHEEL_M_S, Trial, require
from hil_rigs.judge.safe_state import BUDGET_US, ZONE_BUDGET_US
from hil_rigs.nodes import Node
from hil_rigs.scenario.inline import entry, load_texts
from hil_rigs.scenario.load import Scenario
from hil_rigs.scenario.schema import Event
from host_tools.errors import RigError
from host_tools.site.model import EVALUATOR

FAULTS: dict[str, Callable[[Node, int], None]] = {
    "Kill": lambda node, _: node.kill(),
    "Freeze": lambda node, _: node.freeze(),
    "Bit flip": Node.corrupt_memory,
}
# Shares of a period, from the end of a cycle. At 0 the outputs have just been renewed, which is the
# worst. The last falls about when the channels exchange their inputs.
PHASES = (0, 0.33, 0.67, 0.995)

_WATCHED_BUDGETS = 3  # which is past the watchdog's reset and the start that follows it


class Subject(NamedTuple):
    trial: Trial
    controller: str  # as the judge knows it
    channels: list[Node]
    permits: Callable[[], object]


def _started(scenario: Scenario) -> Trial:
    trial = Trial(scenario)
    trial.start()
    return trial


def _with_pins(trial: Trial, controller: str, pins_of: str = "") -> Subject:
    railway = trial.railway
    return Subject(
        trial,
        controller,
        railway.nodes[controller],
        lambda: any(railway.outputs[pins_of or controller]),
    )


def _axle_counter(controller: str) -> Subject:
    """With a section clear. A point's outputs are the relays that rest on its word."""
    trial = _started(plain_line(1))
    trial.wait(1)
    trial.reset("S2")
    return _with_pins(trial, controller, EVALUATOR)


def _single_section_point() -> Subject:
    trial = _started(single_section(2))
    trial.wait(7)
    trial.reset("X", 2)
    trial.wait(4)
    for name in ("LX1", "LX1", "LX2", "LX2"):  # the sweep that clears it
        point, at_us = trial.railway.site.points[name], trial.scheduler.now_us + 100_000
        trial.railway.plant.pass_dummy(point, FASTEST_WHEEL_M_S, at_us)
        trial.wait(1.5)
    return _with_pins(trial, "LX1")


def _siding(route: str, site: str = SIDING) -> Trial:
    place = {"track": "line", "front": 58, "direction": "rising"}
    train = entry("train", name="T1", **place, driver="good", routes=[route])
    return _started(load_texts(site, train))


def _atp() -> Subject:
    trial = _siding("to-main")
    train = trial.railway.plant.trains["T1"]
    return Subject(trial, "T1", trial.railway.nodes["T1"], lambda: train.traction_cut.energised)


def _limiter() -> Subject:
    """The judge does not watch a limiter's pins, so it is told of the train's lines from here."""
    trial = _siding("to-main")
    trial.carry_out(Event(at_s=0, do="switch", train="T1", switch="isolation", on=True))
    train, channels = trial.railway.plant.trains["T1"], trial.railway.limiters["T1"]
    lines = (train.emergency_brake, train.service_brake, train.traction_cut, train.line_breaker)
    drive = channels[0].board.pins.on_change

    def drive_and_tell() -> None:
        drive()
        trial.judge.safe_state.energised("T1", any(line.energised for line in lines))

    for node in channels:
        node.board.pins.on_change = drive_and_tell
    return Subject(trial, "T1", channels, lambda: train.traction_cut.energised)


def _zone() -> Subject:
    """It serves a train, and drives points that are slow enough to last through the trials."""
    return _with_pins(_siding("to-siding", SIDING.replace("throw_s = 1.5", "throw_s = 15")), "zone")


class Role(NamedTuple):
    name: str
    prepare: Callable[[], Subject]
    budget_us: int = BUDGET_US
    phases: tuple[float, ...] = PHASES

    @property
    def budget(self) -> Budget:
        return Budget(f"Channel fault to safe, {self.name}", self.budget_us / 1000, "ms", 1)


ROLES = (
    # Three cycles running end in three phases of the evaluator, which drops the relays.
    Role("detection point", partial(_axle_counter, "DP1"), phases=(0, 0, *PHASES)),
    Role("evaluator", partial(_axle_counter, EVALUATOR)),
    Role("single-section point", _single_section_point),
    Role("ATP", _atp),
    Role("limiter", _limiter),
    Role("zone", _zone, ZONE_BUDGET_US),
)
BUDGETS = tuple(role.budget for role in ROLES)


def worst_ms(role: Role) -> dict[str, float]:
    """By fault, over both channels."""
    subject = role.prepare()
    subject.trial.wait_for(subject.permits, f"the {role.name} gave no permission", 20)
    found = dict.fromkeys(FAULTS, 0.0)
    for number, node in enumerate(_moments(subject, role.phases)):
        require(subject.permits(), f"the {role.name} gave no permission before its fault")
        for name, fault in FAULTS.items():
            harm = partial(fault, node, 17 * number)  # another bit of another word each time
            taken_ms = _on_a_fork(partial(_reaction_ms, subject, harm, role.budget_us))
            found[name] = max(found[name], taken_ms)
    return found


def _moments(subject: Subject, phases: tuple[float, ...]) -> Iterator[Node]:
    """Runs on to each phase of each channel in turn."""
    trial = subject.trial
    for node in subject.channels:
        period_s = controller_for(Image(node.image)).PERIOD_MS / 1000
        for phase in phases:
            _finish_cycle(trial, node, period_s)
            trial.wait(phase * period_s)
            yield node


def _finish_cycle(trial: Trial, node: Node, period_s: float) -> None:
    watchdog = node.board.watchdog
    feed, fed = watchdog.feed, []

    def feed_and_note() -> None:
        feed()
        fed.append(True)

    vars(watchdog)["feed"] = feed_and_note
    trial.wait_for(lambda: fed, f"{node.name} stopped by itself", 2 * period_s, every_s=0.0001)
    del vars(watchdog)["feed"]


def _reaction_ms(subject: Subject, harm: Callable[[], None], budget_us: int) -> float:
    """One that never becomes safe is given the time that it was watched for."""
    gc.disable()  # A collection would copy most of the pages that the fork shares.
    trial = subject.trial
    trial.judge.safe_state.expect(subject.controller)
    harm()
    trial.wait(_WATCHED_BUDGETS * budget_us / 1e6)
    return trial.judge.record.reactions[f"{subject.controller} fault to safe"].time_ms


def _on_a_fork(work: Callable[[], float]) -> float:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=lambda: theirs.send(work()))
    with ours:
        with theirs:
            child.start()
        try:
            return float(ours.recv())
        except EOFError:
            raise RigError("a fault's trial ended with no result") from None
        finally:
            child.join()


def measure(console: Console) -> Figures:
    table = Table("To safe outputs, ms", box=None)
    for fault in FAULTS:
        table.add_column(fault, justify="right")
    for role in ROLES:
        by_fault = worst_ms(role)
        table.add_row(role.name, *(f"{taken_ms:.1f}" for taken_ms in by_fault.values()))
        yield role.budget, max(by_fault.values())
    console.print(table)
