"""Visits every state within the bounds: those with fewest faults first, and then by breadth."""

import gc
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import product

from hil_rigs.search.bounds import Bounds
from hil_rigs.search.faults import Fault
from hil_rigs.search.invariants import WRECKS, Violation
from hil_rigs.search.railway import Railway, World
from hil_rigs.search.trace import Choice, Heal, Run, Want, describe
from host_tools.site.model import UNIT_LETTERS

_PROGRESS_STATES = 2000
_NONE: frozenset[Violation] = frozenset()

_How = tuple[int, World, Choice]  # the layer and the state before, and the choice made there
_Layer = dict[World, _How | None]


@dataclass
class Result:
    states: int = 0
    transitions: int = 0
    violations: set[Violation] = field(default_factory=set)
    trace: list[str] = field(default_factory=list)  # to the violation that ended the search
    arrived_under: set[str] = field(default_factory=set)  # the unit that brought the last train in


def search(
    railway: Railway,
    bounds: Bounds,
    ending: Collection[Violation] = tuple(Violation),
    progress: Callable[[Result], None] = lambda _: None,
) -> Result:
    """Violations other than the `ending` ones are noted, and the search goes on."""
    collecting = gc.isenabled()
    gc.disable()  # Nearly all that a search makes is kept, so the collector would only cost time.
    try:
        return _Search(railway, bounds, frozenset(ending), progress).run()
    finally:
        if collecting:
            gc.enable()


class _Search:
    def __init__(
        self,
        railway: Railway,
        bounds: Bounds,
        ending: frozenset[Violation],
        progress: Callable[[Result], None],
    ) -> None:
        self._bounds = bounds
        self._ending = ending
        self._progress = progress
        self._railway = railway
        self._result = Result(states=1)
        # For each number of faults, the states first met with it, and how
        self._layers: list[_Layer] = [{railway.start: None}]
        self._covering = self._layers[:]

    def run(self) -> Result:
        while self._spread() and len(self._layers) <= len(self._bounds.faults):
            self._strike()
        return self._result

    def _strike(self) -> None:
        """Begins the next layer, with every fault in every state of the last."""
        before, faults = len(self._layers) - 1, self._bounds.faults
        self._layers.append({})
        # A state need not be visited again if it was met when all that may follow could too.
        self._covering = [
            layer
            for count, layer in enumerate(self._layers)
            if _allows(faults[count:], faults[before + 1 :])
        ]
        for world in self._layers[before]:
            for fault in faults[before]:
                self._result.transitions += 1
                self._add(self._railway.strike(world, fault), (before, world, fault))

    def _spread(self) -> bool:
        """To all that needs no further fault. Returns whether the search goes on."""
        result, railway, faults = self._result, self._railway, len(self._layers) - 1
        queue = deque(self._layers[faults])
        visited = 0
        while queue:
            world = queue.popleft()
            for choice, after, violations in self._choices(world):
                result.transitions += 1
                result.violations |= violations
                if violations & self._ending:
                    result.trace = describe(self._path(faults, world, choice), after, violations)
                    return False
                if violations & WRECKS:
                    continue
                if self._add(after, (faults, world, choice)):
                    queue.append(after)
                if railway.has_arrived(after) and not railway.has_arrived(world):
                    moved = [t for t in world.trains() if t.shown.running and t.obeys >= 0]
                    result.arrived_under |= {UNIT_LETTERS[train.obeys] for train in moved}
            visited += 1
            if visited % _PROGRESS_STATES == 0:
                self._progress(result)
        return True

    def _choices(self, world: World) -> Iterator[tuple[Choice, World, frozenset[Violation]]]:
        """Only a run takes time, so any of the others and any faults may fall in one cycle."""
        for train, wanted in enumerate(world.wanted):
            if not wanted and world.cycle == 0:
                both = tuple(other or n == train for n, other in enumerate(world.wanted))
                yield Want(train), world._replace(wanted=both), _NONE
        for outage in sorted(world.outages, key=lambda outage: outage.name):
            yield Heal(outage), world._replace(outages=world.outages - {outage}), _NONE
        cycles = self._bounds.fault_cycles
        options = [
            (True, False) if world.cycle == 0 and train.may_go() else (False,)
            for train in world.trains()
        ]
        for driving in product(*options):
            yield Run(driving, cycles), *self._railway.run(world, driving, cycles)

    def _add(self, world: World, how: _How) -> bool:
        for layer in self._covering:
            if world in layer:
                return False
        self._layers[-1][world] = how
        self._result.states += 1
        return True

    def _path(self, faults: int, world: World, choice: Choice) -> list[tuple[World, Choice]]:
        path = [(world, choice)]
        while how := self._layers[faults][world]:
            faults, world, choice = how
            path.append((world, choice))
        return path[::-1]


def _allows(ours: tuple[tuple[Fault, ...], ...], theirs: tuple[tuple[Fault, ...], ...]) -> bool:
    return all(set(their) <= set(our) for our, their in zip(ours, theirs, strict=False))
