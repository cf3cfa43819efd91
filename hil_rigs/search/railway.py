"""The three units and the models, stepped together."""

from collections.abc import Hashable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hil_rigs.search import trackside
from hil_rigs.search.desk import Desk, DeskState, Wish
from hil_rigs.search.faults import Fault, Outage
from hil_rigs.search.invariants import Judge, Violation
from hil_rigs.search.link import STEADY_SESSION, TRAINS, UNITS
from hil_rigs.search.parties import Network, Node, Party, PartyState
from hil_rigs.search.roads import Meeting, Road
from hil_rigs.search.trackside import THROW_CYCLES, EvaluatorState, Strokes
from hil_rigs.search.train import MOVE_CYCLES, Motion, Train, TrainState
from hil_rigs.search.unit import Unit, failed
from host_tools.site.images import compile_images
from host_tools.site.load import load_site
from host_tools.site.model import DESK, Site

_START_UP_MOVES = 10

Driving = tuple[bool, ...]  # whether each train goes


class World(NamedTuple):
    nodes: tuple[Node, ...]  # by party
    strokes: Strokes
    wanted: tuple[bool, ...] = (False, False)  # each train's route
    outages: frozenset[Outage] = frozenset()
    cycle: int = 0  # within the trains' move

    def trains(self) -> list[TrainState]:
        return [self.nodes[party].state for party in TRAINS]


class _Truth(NamedTuple):
    """What follows from where the trains and points are, and from the units' pins."""

    strokes: Strokes
    violations: frozenset[Violation]
    senses: tuple[Hashable, ...]  # by party


@cache
def _compiled() -> tuple[Site, dict[str, bytes]]:
    site = load_site(Path(__file__).with_name("crossover.toml"))
    return site, compile_images(site)


class Railway:
    """It remembers its steps, so searches that share one are quicker."""

    def __init__(self, meeting: Meeting) -> None:
        site, images = _compiled()
        self.meeting = meeting
        self._site = site
        self.roads = [Road(site, site.routes[name]) for name in meeting.routes]
        length_mm = round(1000 * max(train.length_m for train in site.trains.values()))
        self._judge = Judge(self.roads, [turnout.name for turnout in site.turnouts], length_mm)
        addresses = [site.addresses[n] for n in (*site.units, *site.trains, *site.evaluators, DESK)]
        parties = {address: party for party, address in enumerate(addresses)}
        self.units = [Unit(n, images[name], parties) for n, name in enumerate(site.units)]
        timeout_ms = round(1000 * site.file.signalling.radio_timeout_s)
        self._network = network = Network()
        self._parties = [
            *(Party(network, unit.step) for unit in self.units),
            *(Party(network, Train(party, timeout_ms, addresses).step) for party in TRAINS),
            Party(network, trackside.count_axles),
            Party(network, Desk(self.roads).step),
        ]
        self._truths: dict[Hashable, _Truth] = {}
        self._runs: dict[Hashable, frozenset[Violation]] = {}
        self.start = self._power_up()

    def _power_up(self) -> World:
        """Until A is in command and has both trains."""
        units = [unit.started(STEADY_SESSION) for unit in self.units]
        states: list[PartyState] = [
            *units,
            TrainState(),
            TrainState(),
            EvaluatorState(),
            DeskState(),
        ]
        nodes = tuple(party.node(s) for party, s in zip(self._parties, states, strict=True))
        stroke = THROW_CYCLES * self.meeting.reversed_points
        world = World(nodes, (stroke,) * len(self._site.turnouts))
        for _ in range(_START_UP_MOVES):
            world, violations = self.run(world, (False, False), MOVE_CYCLES)
            if violations:
                raise RuntimeError(f"at power-up: {sorted(v.value for v in violations)}")
        for unit in self.units:
            unit.events.clear()
        return world._replace(wanted=self.meeting.wanted)

    def strike(self, world: World, fault: Fault) -> World:
        if isinstance(fault, Outage):
            return world._replace(outages=world.outages | {fault})
        nodes = list(world.nodes)
        for unit in fault.units:
            state = nodes[unit].state
            state = self.units[unit].started(state.session + 1) if fault.restarts else failed(state)
            nodes[unit] = self._parties[unit].node(state)
        return world._replace(nodes=tuple(nodes))

    def has_arrived(self, world: World) -> bool:
        """Both trains are clear of the crossover, on its far side."""
        return all(
            self._judge.body(train.shown.front_mm)[0] >= road.ways[-1].fouls[1]
            for road, train in zip(self.roads, world.trains(), strict=True)
        )

    def run(
        self, world: World, driving: Driving, cycles: int
    ) -> tuple[World, frozenset[Violation]]:
        """`driving` counts only at the start of a move."""
        nodes, strokes, wanted, outages, cycle = world
        violations: frozenset[Violation] = frozenset()
        if cycle == 0:
            violations = self._judge_move(nodes, strokes)
            senses = self._truth(nodes, strokes, wanted, moved=True).senses
            senses = senses[: TRAINS[0]] + driving + senses[TRAINS[-1] + 1 :]
        else:
            senses = self._truth(nodes, strokes, wanted, moved=False).senses
        for _ in range(cycles):
            before = nodes, strokes, senses
            nodes = self._step(nodes, outages, senses)
            strokes, found, senses = self._truth(nodes, strokes, wanted, moved=False, throws=True)
            violations |= found
            if before == (nodes, strokes, senses):
                break  # The remaining cycles would be this one again.
        return World(nodes, strokes, wanted, outages, (cycle + cycles) % MOVE_CYCLES), violations

    def _step(
        self, nodes: tuple[Node, ...], outages: frozenset[Outage], senses: tuple[Hashable, ...]
    ) -> tuple[Node, ...]:
        if outages:
            sent = [self._network.spared(node.parcels, outages) for node in nodes]
        else:
            sent = [node.parcels for node in nodes]
        inputs = zip(zip(*sent, strict=False), senses, strict=False)
        return tuple(
            [
                node.after.get(each) or party.step(node, *each)
                for party, node, each in zip(self._parties, nodes, inputs, strict=False)
            ]
        )

    def _judge_move(self, nodes: tuple[Node, ...], strokes: Strokes) -> frozenset[Violation]:
        key = (*(nodes[party].shown for party in TRAINS), strokes)
        if key not in self._runs:
            self._runs[key] = frozenset(self._judge.run(_motions(nodes), strokes))
        return self._runs[key]

    def _truth(
        self,
        nodes: tuple[Node, ...],
        strokes: Strokes,
        wanted: tuple[bool, ...],
        moved: bool,
        throws: bool = False,
    ) -> _Truth:
        """If they have `moved`, the trains are sensed where their move ends."""
        a, b, c, first, second, _, _ = nodes
        key = (a.shown, b.shown, c.shown, first.shown, second.shown, strokes, wanted, moved, throws)
        truth = self._truths.get(key)
        if truth is None:
            units, motions = tuple(nodes[unit].state.shown for unit in UNITS), _motions(nodes)
            pins = [unit.pins for unit in units]
            after = trackside.throw(strokes, pins) if throws else strokes
            found = self._judge.cycle(motions, strokes, after, units) if throws else set()
            senses = self._senses(motions, trackside.input_levels(after, pins), wanted, moved)
            truth = self._truths[key] = _Truth(after, frozenset(found), senses)
        return truth

    def _senses(
        self, motions: tuple[Motion, ...], levels: bytes, wanted: tuple[bool, ...], moved: bool
    ) -> tuple[Hashable, ...]:
        under: set[int] = set()
        wishes = []
        for road, motion, route in zip(self.roads, motions, wanted, strict=True):
            front_mm = motion.next_front_mm() if moved else motion.front_mm
            under |= road.sections(self._judge.body(front_mm))
            wishes.append(Wish(route, 0 if motion.running or motion.end_mm else front_mm))
        occupied = tuple(index in under for index in range(len(self._site.sections)))
        return (*(levels for _ in UNITS), *(None for _ in TRAINS), occupied, tuple(wishes))


def _motions(nodes: tuple[Node, ...]) -> tuple[Motion, ...]:
    return tuple(nodes[party].state.shown for party in TRAINS)
