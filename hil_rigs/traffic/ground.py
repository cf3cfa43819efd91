"""A site as a timetable's planner sees it: stretches of track, and the junctions that they lock."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from host_tools.site.berths import Berth, Run, Stretch, along_m, find_berths
from host_tools.site.flanks import Need, flank_needs
from host_tools.site.model import Route, Site, Track

Extent = tuple[Stretch, ...]  # in running order


def length_m(extent: Iterable[Stretch]) -> float:
    return sum(stretch.length_m for stretch in extent)


def last(extent: Extent, wanted_m: float) -> Extent:
    """So much of its far end, or all of it."""
    found = []
    for stretch in reversed(extent):
        if wanted_m > 0:
            found.append(replace(stretch, near_m=max(stretch.near_m, stretch.far_m - wanted_m)))
        wanted_m -= stretch.length_m
    return tuple(reversed(found))


def turned(extent: Extent) -> Extent:
    return tuple(
        Stretch(s.track, -s.direction, s.track.length_m - s.far_m, s.track.length_m - s.near_m)
        for s in reversed(extent)
    )


def overlap(one: Extent, other: Extent) -> bool:
    """In the same direction."""
    return any(
        a.track is b.track
        and a.direction == b.direction
        and a.near_m < b.far_m
        and b.near_m < a.far_m
        for a in one
        for b in other
    )


def between(runs: list[Run], from_m: float, to_m: float) -> Extent:
    """From so far along the first, to so far along the last."""
    whole = [Stretch(*run, 0, run[0].length_m) for run in runs]
    whole[0] = replace(whole[0], near_m=from_m)
    whole[-1] = replace(whole[-1], far_m=to_m)
    return tuple(stretch for stretch in whole if stretch.length_m > 0)


def offsets_m(stretch: Stretch) -> list[float]:
    """The lower first."""
    return sorted(along_m(stretch.run, at_m) for at_m in (stretch.near_m, stretch.far_m))


def end_m(route: Route) -> float:
    """Along its last track."""
    return along_m(route.tracks[-1], route.end_m)


class Ground:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.berths: dict[Run, tuple[Berth, int]] = {
            stretch.run: (berth, place)
            for berth in find_berths(site)
            for place, stretch in enumerate(berth)
        }
        self.routes_over: dict[Run, list[Route]] = {}
        for route in site.routes.values():
            for run in route.tracks:
                self.routes_over.setdefault(run, []).append(route)
        self._blades = {turnout.section for turnout in site.turnouts}
        self._flanks = flank_needs(site)
        self._zones: dict[Track, list[tuple[float, float, Need]]] = {}
        for junction in site.junctions.values():
            for track, from_m, to_m, way in junction.fouling_zones():
                self._zones.setdefault(track, []).append((from_m, to_m, (junction, way)))

    def needs(self, extent: Extent) -> list[Need]:
        """The fouling zones that it touches."""
        return [
            need
            for stretch in extent
            for low_m, high_m in [offsets_m(stretch)]
            for from_m, to_m, need in self._zones.get(stretch.track, ())
            if from_m < high_m and low_m < to_m
        ]

    def sections(self, extent: Extent) -> set[int]:
        return {s.index for part in extent for s in part.track.sections_between(*offsets_m(part))}

    def locks(self, extent: Extent) -> frozenset[int]:
        """The junctions that it holds or keeps from moving, each as its section's number."""
        needs = self.needs(extent)
        needs += [flank for need in needs for flank in self._flanks[need]]
        under = (s for part in extent for s in part.track.sections_between(*offsets_m(part)))
        return frozenset(
            [junction.section.index for junction, _ in needs]
            + [section.index for section in under if section in self._blades]
        )

    def line_beyond(self, stretch: Stretch) -> Extent:
        """The plain line that follows it, as far as the next junction."""
        runs = {stretch.run: None}
        for run in self.as_points_lie(stretch.run, plain=True):
            runs[run] = None
        return between(list(runs), stretch.far_m, next(reversed(runs))[0].length_m)

    @staticmethod
    def as_points_lie(run: Run, plain: bool = False) -> Iterator[Run]:
        """The runs after this one, over points that are normal; or if `plain`, over joints only."""
        seen = {run[0]}
        while onward := run[0].onward[run[1]]:
            passage = onward[0]
            kind = passage.junction.kind
            barred = kind != "joint" if plain else kind == "turnout" and passage.way
            if barred or passage.track in seen:
                return
            seen.add(passage.track)
            run = passage.track, passage.direction
            yield run
