"""Each role's worst cycle and heap, on the emulated board.

Channel A is emulated and B simulated, so each cycle's comparison also shows that MicroPython and
CPython agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from firmware.boot import controller_for
from firmware.protocols.radio import FULL_SUPERVISION
from firmware.protocols.signaller import RESTRICTIONS
from firmware.vital.image import Image
from hil_rigs.budgets.reference import TRAINS, by_balises, reference_scenario
from hil_rigs.emulator.board import INSTRUCTIONS_PER_US
from hil_rigs.emulator.node import EmulatedNode
from hil_rigs.emulator.processor import Event
from hil_rigs.nodes import Node
from hil_rigs.plant.head import PAIRS_A_SECOND
from hil_rigs.rigs.load import Rig
from hil_rigs.run import Run
from hil_rigs.scenario import schema
from host_tools.errors import RigError
from host_tools.site.model import EVALUATOR

HEAP_KIB = 96
ZONE_HEAP_KIB = 192

_BYTES_A_KIB = 1024 + 24  # with the collector's own tables
_ACTIVE, _STANDBY = "ZC-A", "ZC-B"
_STARTED_S = 4
_WHEELS = 90
_REST_PAIRS = 20_000  # before them and after


@dataclass(frozen=True)
class Cost:
    role: str
    cycles: int
    instructions: int  # of the worst cycle, with a collection if the role allocates
    budget_instructions: int
    sending_ms: float  # the longest that a cycle waits for its UARTs
    allocates: bool
    may_allocate: bool
    heap_kib: float
    budget_heap_kib: int

    @property
    def within_budget(self) -> bool:
        return (
            self.instructions <= self.budget_instructions
            and self.heap_kib <= self.budget_heap_kib
            and (self.may_allocate or not self.allocates)
        )


def measure() -> Iterator[Cost]:
    yield from _axle_counter()
    yield from _traffic()
    yield from _balises()


def _axle_counter() -> Iterator[Cost]:
    """All 32 points and all 32 sections do everything at the same moment."""
    with Run(reference_scenario(0, False), rig=Rig(emulated=(("DP1", 0), (EVALUATOR, 0)))) as run:
        nodes = _emulated(run)
        railway = run.railway
        points = [node for name in railway.site.points for node in railway.nodes[name]]
        for node in points:
            node.start(0)
        settled = _settle(run, nodes)
        for keyed in (False, True):  # Without the key, the wheels come as a sweeping train.
            for section in railway.site.sections.values():
                railway.trackside.press_reset(section, 600_000, keyed)
            _wait(run, 1.5)
            _require(all(railway.outputs[EVALUATOR]) == keyed, "the resets went wrong")
            _pass_wheels(run, points)
        yield from _costs(
            run, nodes, settled, "detection point, 50 kHz", "evaluator, 32 points and sections"
        )


def _wait(run: Run, time_s: float) -> None:
    run.run_until(run.scheduler.now_us / 1e6 + time_s)


def _pass_wheels(run: Run, points: list[Node]) -> None:
    wheels = _wheels(run.railway.site.file.axle_counter.rest_level)
    start = run.scheduler.now_us * PAIRS_A_SECOND // 1_000_000

    def waveform(first: int, pairs: int) -> memoryview:
        return wheels[2 * (first - start + _REST_PAIRS) : 2 * (first - start + _REST_PAIRS + pairs)]

    for node in points:
        node.board.samples.waveform = waveform
    _wait(run, 0.5)
    _require(not any(run.railway.outputs[EVALUATOR]), "the wheels were not counted")
    _wait(run, 0.75)
    for node in points:
        node.board.samples.waveform = run.railway.plant.heads[
            run.railway.site.points[node.controller]
        ].waveform


def _wheels(rest_level: int) -> memoryview:
    """Contact 1, both, contact 2, neither: 83 a second, as at 500 km/h and 1.7 m apart."""
    covered = np.repeat([[1, 0], [1, 1], [0, 1], [0, 0]], [190, 200, 190, 20], axis=0)
    covered = np.pad(np.tile(covered, (_WHEELS, 1)), ((_REST_PAIRS, _REST_PAIRS), (0, 0)))
    return memoryview(
        (rest_level - covered * rest_level * 2 // 3).astype(np.uint16).reshape(-1).data
    )


def _traffic() -> Iterator[Cost]:
    """Eight trains register, lock their routes and set off. Then the hot standby takes over."""
    rig = Rig(emulated=(("T1", 0), (_ACTIVE, 0), (_STANDBY, 0)))
    with Run(reference_scenario(TRAINS, True), rig=rig) as run:
        nodes = _emulated(run)
        for node in run.railway.nodes["ZC-C"]:  # or it would be in command before they had booted
            node.start(_STARTED_S * 1_000_000)
        settled = _settle(run, nodes)
        run.run_until(12)
        _require(run.observer.roles[_ACTIVE] == "active", "the wrong unit took command")
        for number in range(1, RESTRICTIONS + 1):
            stretch = {"track": "line", "start": 350 * number, "end": 350 * number + 100}
            order = {"do": "restrict", "number": number, "speed_km_h": 60, **stretch}
            run.carry_out(schema.Event.model_validate({"at_s": 0, **order}))
        run.run_until(24)
        speeds_m_s = [train.speed_m_s for train in run.railway.plant.trains.values()]
        _require(min(speeds_m_s) > 0, "not every train set off")
        _require(not run.judge.record.violations, "the judge found a violation")
        yield from _costs(run, nodes[1:2], settled[1:2], f"zone, {TRAINS} trains")
        run.carry_out(schema.Event(at_s=0, do="kill", node=_ACTIVE))
        run.run_until(30)
        _require(run.observer.roles[_STANDBY] == "active", "the standby did not take over")
        _require(not run.judge.record.violations, "the judge found a violation")
        roles = ("ATP, by radio with balises", f"zone, taking over {TRAINS} trains")
        yield from _costs(run, nodes[::2], settled[::2], *roles)


def _balises() -> Iterator[Cost]:
    with Run(by_balises(), rig=Rig(emulated=(("T1", 0),))) as run:
        nodes = _emulated(run)
        settled = _settle(run, nodes)
        run.run_until(16)
        _require(run.railway.cabs["T1"].mode == FULL_SUPERVISION, "it got no authority")
        yield from _costs(run, nodes, settled, "ATP, by balises alone")


def _emulated(run: Run) -> list[EmulatedNode]:
    """Each gets no more heap than its budget, so that start-up and fragments count too."""
    nodes = [run.railway.nodes[name][side] for name, side in run.rig.emulated]
    emulated = [node for node in nodes if isinstance(node, EmulatedNode)]
    for node in emulated:
        node.emulated.heap_bytes = _BYTES_A_KIB * _heap_budget_kib(node)
    return emulated


def _heap_budget_kib(node: EmulatedNode) -> int:
    return ZONE_HEAP_KIB if node.controller in (_ACTIVE, _STANDBY) else HEAP_KIB


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise RigError(f"the bench did not load the firmware as it should: {otherwise}")


def _settle(run: Run, nodes: list[EmulatedNode]) -> list[tuple[int, int]]:
    """Once each has started: its heap, and how many collections it has made."""
    run.run_until(_STARTED_S)
    _require(all(node.emulated.meter.cycles for node in nodes), "a board did not start")
    _measure_heaps(run, nodes)
    return [(n.emulated.meter.live_bytes, len(n.emulated.meter.collections)) for n in nodes]


def _measure_heaps(run: Run, nodes: list[EmulatedNode]) -> None:
    for node in nodes:
        node.emulated.interrupt(Event.MEASURE)
    _wait(run, 0.3)


def _costs(
    run: Run, nodes: list[EmulatedNode], settled: list[tuple[int, int]], *roles: str
) -> Iterator[Cost]:
    _measure_heaps(run, nodes)
    _require(not run.observer.halted, f"{', '.join(run.observer.halted)} halted")
    for node, role, (live_bytes, collections) in zip(nodes, roles, settled, strict=True):
        meter = node.emulated.meter
        allocates = meter.taken_bytes != live_bytes or len(meter.collections) > collections + 1
        collection = max(meter.collections[collections:]) if allocates else 0
        period_us = 1000 * controller_for(Image(node.image)).PERIOD_MS
        yield Cost(
            role,
            len(meter.cycles),
            max(cycle.instructions for cycle in meter.cycles) + collection,
            period_us // 2 * INSTRUCTIONS_PER_US,
            max(cycle.sending_us for cycle in meter.cycles) / 1000,
            allocates,
            node.controller in (_ACTIVE, _STANDBY),
            meter.live_bytes / 1024,
            _heap_budget_kib(node),
        )
