"""Cuts a site's track into the segments and legs that firmware/zone/layout.py describes."""

import math
from functools import lru_cache
from itertools import accumulate, pairwise

from host_tools.site.model import CATEGORIES, Junction, Route, Site, Track
from host_tools.site.units import exact

Row = tuple[int, ...]


def millimetres(metres: float) -> int:
    return round(metres * 1000)


@lru_cache
def millimetres_a_second(km_h: float) -> int:
    return math.floor(exact(km_h) * 1_000_000 / 3600)


def speed_steps(km_h: float) -> int:
    """Of 5 km/h, as ETCS packets carry it."""
    return math.floor(km_h / 5)


class Segments:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._junctions = [j for j in site.junctions.values() if j.fouling_m]
        self._numbers = {junction: number for number, junction in enumerate(self._junctions)}
        self._zones: dict[Track, list[tuple[float, float, int]]] = {}
        for number, junction in enumerate(self._junctions):
            for track, from_m, to_m, way in junction.fouling_zones():
                self._zones.setdefault(track, []).append((from_m, to_m, 2 * number + way))
        self._route_ends_m: dict[Track, list[float]] = {}
        for route in site.routes.values():
            self._route_ends_m.setdefault(route.tracks[-1][0], []).append(route.end_m)
            for track, at_m in (*route.stops, (route.overlap[-1][0], route.overlap_end_m)):
                self._route_ends_m.setdefault(track, []).append(at_m)
        self.rows: list[Row] = []
        self._on_track: dict[Track, range] = {}
        for track in site.tracks.values():
            first = len(self.rows)
            self.rows += [self._row(track, *ends) for ends in pairwise(self._cuts_mm(track))]
            self._on_track[track] = range(first, len(self.rows))

    def _cuts_mm(self, track: Track) -> list[int]:
        stretches = [*track.sections, *track.limits, *track.gradients, *self._zones.get(track, ())]
        cuts_m = [end_m for stretch in stretches for end_m in stretch[:2]]
        cuts_m += [end_m for stretch in track.category_limits for end_m in stretch[:2]]
        cuts_m += self._route_ends_m.get(track, [])
        return sorted({millimetres(cut_m) for cut_m in cuts_m})

    def _row(self, track: Track, from_mm: int, to_mm: int) -> Row:
        middle_m = (from_mm + to_mm) / 2000
        permille = track.gradient_at(middle_m)
        return (
            track.index,
            from_mm,
            to_mm - from_mm,
            track.section_at(middle_m).index,
            sum(
                speed_steps(track.limit_km_h(middle_m, category)) << 8 * byte
                for byte, category in enumerate(CATEGORIES)
            ),
            math.floor(permille),
            math.floor(-permille),
            *(need for lo, hi, need in self._zones.get(track, ()) if lo < middle_m < hi),
        )

    def _legs(self, track: Track, direction: int) -> list[int]:
        return [2 * segment + (direction < 0) for segment in self._on_track[track][::direction]]

    def onward(self) -> list[Row]:
        rows: dict[int, Row] = {}
        for track in self._site.tracks.values():
            for direction, passages in track.onward.items():
                legs = self._legs(track, direction)
                rows |= {leg: (following,) for leg, following in pairwise(legs)}
                rows[legs[-1]] = tuple(self._legs(p.track, p.direction)[0] for p in passages)
        return [rows[leg] for leg in range(len(rows))]

    def route(self, route: Route) -> Row:
        """With its overlap."""
        return self._legs_to(route.tracks + route.overlap[1:], route.overlap_end_m)

    def overlap_legs(self, route: Route) -> int:
        return len(self.route(route)) - len(self._legs_to(route.tracks, route.end_m))

    def need(self, junction: Junction, way: int) -> int:
        return 2 * self._numbers[junction] + way

    def _legs_to(self, tracks: list[tuple[Track, int]], end_m: float) -> Row:
        legs = [leg for run in tracks[:-1] for leg in self._legs(*run)]
        track, direction = tracks[-1]
        for leg in self._legs(track, direction):
            start_mm, length_mm = self.rows[leg >> 1][1:3]
            if (start_mm + length_mm / 2 - millimetres(end_m)) * direction < 0:
                legs.append(leg)
        return tuple(legs)

    def stops(self, route: Route) -> Row:
        """The legs that end at its stopping marks."""
        directions = dict(route.tracks)
        places = ((t, millimetres(at_m) - (directions[t] > 0)) for t, at_m in route.stops)
        return tuple(2 * self.at(track, mm)[0] + (directions[track] < 0) for track, mm in places)

    def at(self, track: Track, offset_mm: int) -> tuple[int, int]:
        """The segment there, and how far into it that is."""
        segment = [n for n in self._on_track[track] if self.rows[n][1] <= offset_mm][-1]
        return segment, offset_mm - self.rows[segment][1]

    def most_under(self, length_mm: int) -> int:
        """No stretch of this length touches more segments than this."""
        totals_mm = accumulate(sorted(row[2] for row in self.rows))
        return 2 + sum(total_mm <= length_mm for total_mm in totals_mm)

    def junctions(self) -> list[Row]:
        sections = [[junction.section.index] for junction in self._junctions]
        for row in self.rows:
            for need in row[7:]:
                sections[need >> 1].append(row[3])
        return [tuple(dict.fromkeys(found)) for found in sections]
