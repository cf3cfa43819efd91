"""The way on from a balise group, and the groups, speeds and gradients along it."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from host_tools.site.encoding import Row
from host_tools.site.model import DIRECTIONS, BaliseGroup, Track
from host_tools.site.segments import Profile
from host_tools.site.units import millimetres

FURTHEST_M = 32_000  # that a packet can tell of


class Lap(NamedTuple):
    """One track of a way. Distances are from the group."""

    track: Track
    direction: int
    start_mm: int

    @property
    def end_mm(self) -> int:
        return self.start_mm + millimetres(self.track.length_m)

    def distance_mm(self, offset_mm: int) -> int:
        return self.start_mm + offset_mm if self.direction > 0 else self.end_mm - offset_mm

    def onward(self) -> list["Lap"]:
        return [Lap(p.track, p.direction, self.end_mm) for p in self.track.onward[self.direction]]


def heading(group: BaliseGroup) -> int:
    """The direction that it signals for, or 0."""
    return DIRECTIONS[group.entry.signal] if group.entry.signal else 0


def first_lap(group: BaliseGroup, direction: int) -> Lap:
    offset_mm, length_mm = millimetres(group.offset_m), millimetres(group.track.length_m)
    return Lap(group.track, direction, -offset_mm if direction > 0 else offset_mm - length_mm)


def plain_line(lap: Lap) -> Iterator[Lap]:
    """As far as the first facing points."""
    yield lap
    while lap.end_mm < 1000 * FURTHEST_M and len(ways := lap.onward()) == 1:
        yield (lap := ways[0])


def groups_ahead(laps: Iterable[Lap]) -> Iterator[tuple[int, BaliseGroup, int]]:
    """In order, each with its distance and the direction that it is passed in."""
    for lap in laps:
        groups = lap.track.balises
        order = range(len(groups))[:: lap.direction]

        def distance_mm(n: int, lap: Lap = lap) -> int:
            return lap.distance_mm(millimetres(lap.track.balises[n].offset_m))

        for n in order[bisect_right(order, 0, key=distance_mm) :]:
            yield distance_mm(n), groups[n], lap.direction


def pieces(
    laps: Iterable[Lap], to_m: int, profile_of: Callable[[Track], Profile]
) -> Iterator[tuple[int, Row, int]]:
    """In which nothing changes: each one's start in mm, its speeds, and its gradient."""
    for lap in laps:
        cuts_mm, speeds, gradients = profile_of(lap.track)
        falling = lap.direction < 0
        order = range(len(speeds))[:: lap.direction]
        # The offset of the group, which may be off either end of this track
        zero_mm = lap.end_mm if falling else -lap.start_mm
        behind = (
            len(cuts_mm) - bisect_left(cuts_mm, zero_mm)
            if falling
            else bisect_right(cuts_mm, zero_mm)
        )
        for n in order[max(behind - 1, 0) :]:
            start_mm = lap.distance_mm(cuts_mm[n + falling])
            if start_mm >= 1000 * to_m:
                return
            yield max(start_mm, 0), speeds[n], gradients[n][falling]
