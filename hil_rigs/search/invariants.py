"""What must never happen, judged from where the trains and the points truly are."""

from enum import Enum

from hil_rigs.search.roads import Extent, Road, Stretch
from hil_rigs.search.trackside import THROW_CYCLES, Strokes
from hil_rigs.search.train import MOVE_MM, Motion
from hil_rigs.search.unit import Shown

_SWEEP_MM = 1000


class Violation(Enum):
    COLLISION = "the trains collide"
    FOULING = "one train is foul of the other's road"
    OVERLAP = "the trains' authorities overlap"
    MOVED_UNDER_TRAIN = "points move under a train"
    POINTS_IN_AUTHORITY = "points within an authority do not lie for it"
    RUN_THROUGH = "a train runs onto points that do not lie for it"
    TWO_IN_COMMAND = "two units are in command"
    UNHELD = "a unit gives an authority while a train holds track that the unit does not"


# After these the trains are off their roads, and the models can say no more.
WRECKS = frozenset({Violation.COLLISION, Violation.MOVED_UNDER_TRAIN, Violation.RUN_THROUGH})


class Judge:
    def __init__(self, roads: list[Road], turnouts: list[str], length_mm: int) -> None:
        self._roads = roads
        self._turnouts = turnouts
        self._length_mm = length_mm

    def body(self, front_mm: int) -> Extent:
        return front_mm - self._length_mm, front_mm

    def run(self, motions: tuple[Motion, ...], strokes: Strokes) -> set[Violation]:
        """A move, metre by metre, so that the trains cannot pass through each other."""
        found = set()
        for run_mm in range(_SWEEP_MM, MOVE_MM + 1, _SWEEP_MM):
            bodies = [self.body(m.front_mm + run_mm * m.running) for m in motions]
            if self._touch(bodies):
                found.add(Violation.COLLISION)
            if self._foul(bodies):
                found.add(Violation.FOULING)
            if self._lie_wrong(bodies, strokes):
                found.add(Violation.RUN_THROUGH)
        return found

    def cycle(
        self, motions: tuple[Motion, ...], before: Strokes, after: Strokes, units: tuple[Shown, ...]
    ) -> set[Violation]:
        bodies = [self.body(motion.front_mm) for motion in motions]
        # All that it stands on, cannot stop short of, or has the authority to run over
        claims = [
            (body[0], max(motion.next_front_mm(), motion.end_mm))
            for body, motion in zip(bodies, motions, strict=True)
        ]
        moved = {name for name, a, b in zip(self._turnouts, before, after, strict=True) if a != b}
        under = {
            way.junction
            for road, body in zip(self._roads, bodies, strict=True)
            for way in road.fouled(body)
        }
        verdicts = {
            Violation.OVERLAP: self._touch(claims) or self._foul(claims),
            Violation.MOVED_UNDER_TRAIN: bool(moved & under),
            Violation.POINTS_IN_AUTHORITY: self._lie_wrong(claims, before)
            or self._lie_wrong(claims, after),
            Violation.TWO_IN_COMMAND: sum(unit.commands for unit in units) > 1,
            Violation.UNHELD: any(u.holds and not self._are_held(claims, u.holds) for u in units),
        }
        return {violation for violation, found in verdicts.items() if found}

    def _touch(self, extents: list[Extent]) -> bool:
        """On one track, or across the middle of one junction."""
        pairs = list(zip(self._roads, extents, strict=True))
        one, other = (road.stretches(extent) for road, extent in pairs)
        first, second = (
            {way.junction for way in road.ways if extent[0] < way.at_mm < extent[1]}
            for road, extent in pairs
        )
        return bool(first & second) or any(a.meets(b) for a in one for b in other)

    def _foul(self, extents: list[Extent]) -> bool:
        one, other = (road.fouled(e) for road, e in zip(self._roads, extents, strict=True))
        return any(a.junction == b.junction and a.way != b.way for a in one for b in other)

    def _lie_wrong(self, extents: list[Extent], strokes: Strokes) -> bool:
        lies = dict(zip(self._turnouts, strokes, strict=True))
        return any(
            way.junction in lies and lies[way.junction] != way.way * THROW_CYCLES
            for road, extent in zip(self._roads, extents, strict=True)
            for way in road.fouled(extent)
        )

    def _are_held(self, claims: list[Extent], holds: tuple[frozenset[Stretch], ...]) -> bool:
        for road, claim, held in zip(self._roads, claims, holds, strict=True):
            for part in road.stretches(claim):
                covered_mm = sum(
                    min(part.to_mm, leg.to_mm) - max(part.from_mm, leg.from_mm)
                    for leg in held
                    if leg.meets(part)
                )
                if covered_mm < part.to_mm - part.from_mm:
                    return False
        return True
