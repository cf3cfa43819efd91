"""Cuts a site's track into the segments and legs that firmware/zone/layout.py describes."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

from host_tools.site.encoding import Row
from host_tools.site.model import CATEGORIES, Junction, Route, Site, Track
from host_tools.site.units import millimetres, speed_steps


class Profile(NamedTuple):
    """A track, in pieces within which no speed or gradient changes."""

    cuts_mm: list[int]
    speeds: list[Row]  # in steps, for each category
    gradients: list[Row]  # in whole per mille, rising and falling


def track_profile(track: Track, also_at_m: Iterable[float] = ()) -> Profile:
    stretches = (*track.limits, *track.category_limits, *track.gradients)
    ends_m = (0, track.length_m, *also_at_m, *(m for stretch in stretches for m in stretch[:2]))
    cuts_mm = sorted(set(map(millimetres, ends_m)))

    def painted(plain: float, over: Iterable[tuple[float, float, float]]) -> list[float]:
        values = [plain] * (len(cuts_mm) - 1)
        for from_m, to_m, value in over:
            first, end = (bisect_left(cuts_mm, millimetres(m)) for m in (from_m, to_m))
            values[first:end] = [value] * (end - first)
        return values

    def speeds(category: str) -> Iterable[int]:
        lower = [limit for limit in track.limits_for(category) if limit[2] < track.speed_km_h]
        return map(speed_steps, painted(track.speed_km_h, sorted(lower, key=lambda s: -s[2])))

    slopes = painted(track.gradient_permille, track.gradients)
    return Profile(
        cuts_mm,
        list(zip(*map(speeds, CATEGORIES), strict=True)),
        [(math.floor(permille), math.floor(-permille)) for permille in slopes],
    )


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
            self.rows += self._rows(track)
            self._on_track[track] = range(first, len(self.rows))
        self._starts_mm = [row[1] for row in self.rows]

    def _rows(self, track: Track) -> list[Row]:
        zones = self._zones.get(track, [])
        ends_m = [end_m for stretch in (*track.sections, *zones) for end_m in stretch[:2]]
        cuts_mm, speeds, gradients = track_profile(
            track, ends_m + self._route_ends_m.get(track, [])
        )
        section_starts_m = [from_m for from_m, _, _ in track.sections]
        rows = []
        for n, (from_mm, to_mm) in enumerate(pairwise(cuts_mm)):
            middle_m = (from_mm + to_mm) / 2000
            section = track.sections[bisect_right(section_starts_m, middle_m) - 1][2]
            limits = int.from_bytes(speeds[n], "little")
            needs = (need for lo, hi, need in zones if lo < middle_m < hi)
            rows.append(
                (
                    track.index,
                    from_mm,
                    to_mm - from_mm,
                    section.index,
                    limits,
                    *gradients[n],
                    *needs,
                )
            )
        return rows

    def _legs(self, track: Track, direction: int) -> range:
        segments = self._on_track[track]
        return range(2 * segments.start + (direction < 0), 2 * segments.stop, 2)[::direction]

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
        segments = self._on_track[track]
        cut = bisect_left(self._starts_mm, millimetres(end_m), segments.start, segments.stop)
        count = cut - segments.start if direction > 0 else segments.stop - cut
        return (*legs, *self._legs(track, direction)[:count])

    def stops(self, route: Route) -> Row:
        """The legs that end at its stopping marks."""
        directions = dict(route.tracks)
        places = ((t, millimetres(at_m) - (directions[t] > 0)) for t, at_m in route.stops)
        return tuple(2 * self.at(track, mm)[0] + (directions[track] < 0) for track, mm in places)

    def at(self, track: Track, offset_mm: int) -> tuple[int, int]:
        """The segment there, and how far into it that is."""
        segments = self._on_track[track]
        segment = bisect_right(self._starts_mm, offset_mm, segments.start, segments.stop) - 1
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
