"""The track as it truly lies along a route. Distances run from the start of its first track."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from host_tools.site.model import Route, Site, Track

Extent = tuple[int, int]  # from and to, in mm along a road


class Stretch(NamedTuple):
    track: int
    from_mm: int  # offsets on that track
    to_mm: int

    def meets(self, other: "Stretch") -> bool:
        return self.track == other.track and _overlap(self[1:], other[1:])


class Way(NamedTuple):
    """Through a junction."""

    junction: str
    way: int
    at_mm: int
    fouls: Extent


@dataclass(frozen=True)
class Meeting:
    """Two conflicting routes, one for each train."""

    name: str
    routes: tuple[str, str]
    reversed_points: bool  # as they lie at first
    wanted: tuple[bool, bool] = (False, False)  # from the start, and not at a time of choice


# At the diamond no points keep the trains apart, so only the locking does.
CROSSING = Meeting("crossing", ("2-out", "1-in"), reversed_points=True)
CONVERGING = Meeting("converging", ("2-away", "1-away"), reversed_points=False)


class Road:
    def __init__(self, site: Site, route: Route) -> None:
        self.route = route
        self._tracks: list[tuple[Track, int, int]] = []  # with a direction, and where it starts
        start_mm = 0
        for track, direction in route.tracks:
            self._tracks.append((track, direction, start_mm))
            start_mm += _mm(track.length_m)
        self.ways = [
            _way(track, facing, *after) for (track, facing, _), after in pairwise(self._tracks)
        ]
        self._sections = [
            (section.index, Stretch(track.index, _mm(from_m), _mm(to_m)))
            for track in site.tracks.values()
            for from_m, to_m, section in track.sections
        ]

    def stretches(self, extent: Extent) -> list[Stretch]:
        found = []
        for track, direction, start_mm in self._tracks:
            length_mm = _mm(track.length_m)
            near_mm, far_mm = max(extent[0] - start_mm, 0), min(extent[1] - start_mm, length_mm)
            if near_mm < far_mm and direction > 0:
                found.append(Stretch(track.index, near_mm, far_mm))
            elif near_mm < far_mm:
                found.append(Stretch(track.index, length_mm - far_mm, length_mm - near_mm))
        return found

    def fouled(self, extent: Extent) -> list[Way]:
        return [way for way in self.ways if _overlap(way.fouls, extent)]

    def sections(self, extent: Extent) -> set[int]:
        under = self.stretches(extent)
        return {index for index, part in self._sections if any(map(part.meets, under))}

    def place(self, front_mm: int) -> tuple[int, int, bool]:
        """As staff would give it: a track, an offset, and whether the train faces down it."""
        track, direction, start_mm = next(t for t in reversed(self._tracks) if t[2] < front_mm)
        along_mm = front_mm - start_mm
        offset_mm = along_mm if direction > 0 else _mm(track.length_m) - along_mm
        return track.index, offset_mm, direction < 0


def _way(track: Track, direction: int, onto: Track, onto_direction: int, at_mm: int) -> Way:
    passage = next(
        p for p in track.onward[direction] if (p.track, p.direction) == (onto, onto_direction)
    )
    junction = passage.junction
    toe = junction.ports["toe"][0] if junction.kind == "turnout" else None
    before_mm, after_mm = (0 if t is toe else _mm(junction.fouling_m) for t in (track, onto))
    return Way(junction.name, passage.way, at_mm, (at_mm - before_mm, at_mm + after_mm))


def _overlap(one: Extent, other: Extent) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def _mm(length_m: float) -> int:
    return round(1000 * length_m)
