"""Each role's worst cycle and heap, on the emulated board.

Channel A is emulated and B simulated, so each cycle's comparison also shows that MicroPython and
CPython agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rich.console import Console
from rich.table import Table

from firmware.atp.controller import Atp
from firmware.axle_counter.detection_point import DetectionPoint
from firmware.axle_counter.evaluator import Evaluator
from firmware.protocols.radio import FULL_SUPERVISION
from firmware.protocols.signaller import RESTRICTIONS
from firmware.zone.controller import Zone
from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.reference import TRAINS, by_balises, reference_scenario
from hil_rigs.budgets.trial import Trial, require
from hil_rigs.emulator.board import INSTRUCTIONS_PER_US
from hil_rigs.emulator.node import EmulatedNode
from hil_rigs.emulator.processor import Event
from hil_rigs.nodes import Node
from hil_rigs.plant.head import PAIRS_A_SECOND
from hil_rigs.rigs.load import Rig
from hil_rigs.scenario import schema
from host_tools.site.model import EVALUATOR

HEAP_KIB = 96
ZONE_HEAP_KIB = 192

_BYTES_A_KIB = 1024 + 24  # with the collector's own tables
_ACTIVE, _STANDBY = "ZC-A", "ZC-B"
_STARTED_S = 4
_WHEELS = 90
_REST_PAIRS = 20_000  # before them and after


@dataclass(frozen=True)
class Role:
    name: str
    period_ms: int
    heap_kib: int = HEAP_KIB
    may_allocate: bool = False

    @property
    def cycle(self) -> Budget:
        half_period = 1000 * self.period_ms // 2 * INSTRUCTIONS_PER_US
        return Budget(f"Board cycle, {self.name}", half_period, "instructions")

    @property
    def heap(self) -> Budget:
        return Budget(f"Board heap, {self.name}", self.heap_kib, "KiB", 1)


_POINT, _EVALUATOR, _BY_RADIO, _BY_BALISES, _ZONE, _TAKING_OVER = ROLES = (
    Role("detection point at 50 kHz", DetectionPoint.PERIOD_MS),
    Role("evaluator, 32 points and sections", Evaluator.PERIOD_MS),
    Role("ATP by radio with balises", Atp.PERIOD_MS),
    Role("ATP by balises alone", Atp.PERIOD_MS),
    Role(f"zone, {TRAINS} trains", Zone.PERIOD_MS, ZONE_HEAP_KIB, True),
    Role("standby taking them over", Zone.PERIOD_MS, ZONE_HEAP_KIB, True),
)
ALLOCATING = Budget("Board roles that allocate in a cycle, zone aside", 0)
BUDGETS = (*(role.cycle for role in ROLES), *(role.heap for role in ROLES), ALLOCATING)


@dataclass(frozen=True)
class Cost:
    role: Role
    cycles: int
    instructions: int  # of the worst cycle, with a collection if the role allocates
    sending_ms: float  # the longest that a cycle waits for its UARTs
    allocates: bool
    heap_kib: float


def measure(console: Console) -> Figures:
    table = Table("Role", box=None)
    for heading in ("Cycles", "UART ms", "Allocates"):
        table.add_column(heading, justify="right")
    allocating = 0
    for cost in costs():
        role = cost.role
        console.print(f" [dim]measured: {role.name}")
        allocates = "yes" if cost.allocates else "no"
        table.add_row(role.name, str(cost.cycles), f"{cost.sending_ms:.1f}", allocates)
        allocating += cost.allocates and not role.may_allocate
        yield role.cycle, cost.instructions
        yield role.heap, cost.heap_kib
    console.print(table)
    yield ALLOCATING, allocating


def costs() -> Iterator[Cost]:
    yield from _axle_counter()
    yield from _traffic()
    yield from _balises()


def _axle_counter() -> Iterator[Cost]:
    """All 32 points and all 32 sections do everything at the same moment."""
    rig = Rig(emulated=(("DP1", 0), (EVALUATOR, 0)))
    with Trial(reference_scenario(0, False), rig=rig) as run:
        nodes = _emulated(run, _POINT, _EVALUATOR)
        railway = run.railway
        points = [node for name in railway.site.points for node in railway.nodes[name]]
        for node in points:
            node.start(0)
        settled = _settle(run, nodes)
        for keyed in (False, True):  # Without the key, the wheels come as a sweeping train.
            for section in railway.site.sections:
                run.reset(section, keyed=keyed)
            run.wait(1.5)
            require(all(railway.outputs[EVALUATOR]) == keyed, "the resets went wrong")
            _pass_wheels(run, points)
        yield from _costs(run, nodes, settled, _POINT, _EVALUATOR)


def _pass_wheels(run: Trial, points: list[Node]) -> None:
    wheels = _wheels(run.railway.site.file.axle_counter.rest_level)
    start = run.scheduler.now_us * PAIRS_A_SECOND // 1_000_000

    def waveform(first: int, pairs: int) -> memoryview:
        return wheels[2 * (first - start + _REST_PAIRS) : 2 * (first - start + _REST_PAIRS + pairs)]

    for node in points:
        node.board.samples.waveform = waveform
    run.wait(0.5)
    require(not any(run.railway.outputs[EVALUATOR]), "the wheels were not counted")
    run.wait(0.75)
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
    with Trial(reference_scenario(TRAINS, True), rig=rig) as run:
        nodes = _emulated(run, _BY_RADIO, _ZONE, _TAKING_OVER)
        for node in run.railway.nodes["ZC-C"]:  # or it would be in command before they had booted
            node.start(_STARTED_S * 1_000_000)
        settled = _settle(run, nodes)
        run.run_until(12)
        require(run.observer.roles[_ACTIVE] == "active", "the wrong unit took command")
        for number in range(1, RESTRICTIONS + 1):
            stretch = {"track": "line", "start": 350 * number, "end": 350 * number + 100}
            order = {"do": "restrict", "number": number, "speed_km_h": 60, **stretch}
            run.carry_out(schema.Event.model_validate({"at_s": 0, **order}))
        run.run_until(24)
        speeds_m_s = [train.speed_m_s for train in run.railway.plant.trains.values()]
        require(min(speeds_m_s) > 0, "not every train set off")
        run.require_no_violation()
        yield from _costs(run, nodes[1:2], settled[1:2], _ZONE)
        run.carry_out(schema.Event(at_s=0, do="kill", node=_ACTIVE))
        run.run_until(30)
        require(run.observer.roles[_STANDBY] == "active", "the standby did not take over")
        run.require_no_violation()
        yield from _costs(run, nodes[::2], settled[::2], _BY_RADIO, _TAKING_OVER)


def _balises() -> Iterator[Cost]:
    with Trial(by_balises(), rig=Rig(emulated=(("T1", 0),))) as run:
        nodes = _emulated(run, _BY_BALISES)
        settled = _settle(run, nodes)
        run.run_until(16)
        require(run.railway.cabs["T1"].mode == FULL_SUPERVISION, "it got no authority")
        yield from _costs(run, nodes, settled, _BY_BALISES)


def _emulated(run: Trial, *roles: Role) -> list[EmulatedNode]:
    """Each gets no more heap than its budget, so that start-up and fragments count too."""
    nodes = [run.railway.nodes[name][side] for name, side in run.rig.emulated]
    emulated = [node for node in nodes if isinstance(node, EmulatedNode)]
    for node, role in zip(emulated, roles, strict=True):
        node.emulated.heap_bytes = _BYTES_A_KIB * role.heap_kib
    return emulated


def _settle(run: Trial, nodes: list[EmulatedNode]) -> list[tuple[int, int]]:
    """Once each has started: its heap, and how many collections it has made."""
    run.run_until(_STARTED_S)
    require(all(node.emulated.meter.cycles for node in nodes), "a board did not start")
    _measure_heaps(run, nodes)
    return [(n.emulated.meter.live_bytes, len(n.emulated.meter.collections)) for n in nodes]


def _measure_heaps(run: Trial, nodes: list[EmulatedNode]) -> None:
    for node in nodes:
        node.emulated.interrupt(Event.MEASURE)
    run.wait(0.3)


def _costs(
    run: Trial, nodes: list[EmulatedNode], settled: list[tuple[int, int]], *roles: Role
) -> Iterator[Cost]:
    _measure_heaps(run, nodes)
    require(not run.observer.halted, f"{', '.join(run.observer.halted)} halted")
    for node, role, (live_bytes, collections) in zip(nodes, roles, settled, strict=True):
        meter = node.emulated.meter
        allocates = meter.taken_bytes != live_bytes or len(meter.collections) > collections + 1
        collection = max(meter.collections[collections:]) if allocates else 0
        yield Cost(
            role,
            len(meter.cycles),
            max(cycle.instructions for cycle in meter.cycles) + collection,
            max(cycle.sending_us for cycle in meter.cycles) / 1000,
            allocates,
            meter.live_bytes / 1024,
        )
