"""Cuts a site's track into the segments and legs that firmware/zone/layout.py describes."""

import math
from itertools import pairwise

from host_tools.site.model import Route, Site, Track

Row = tuple[int, ...]

_GRAVITY_M_S2 = 9.81
_ROTATING_MASS = 0.15  # assumed at its greatest uphill, and as nothing downhill


def millimetres(metres: float) -> int:
    return round(metres * 1000)


def millimetres_a_second(km_h: float) -> int:
    return math.floor(km_h * 1000 / 3.6)


def _slope_mm_s2(permille: float) -> int:
    return math.floor(_GRAVITY_M_S2 * permille / (1 + _ROTATING_MASS if permille > 0 else 1))


class Segments:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._junctions = [j for j in site.junctions.values() if j.fouling_m]
        self._zones: dict[Track, list[tuple[float, float, int]]] = {}
        for number, junction in enumerate(self._junctions):
            for track, from_m, to_m, way in junction.fouling_zones():
                self._zones.setdefault(track, []).append((from_m, to_m, 2 * number + way))
        self.rows: list[Row] = []
        self._on_track: dict[Track, range] = {}
        for track in site.tracks.values():
            first = len(self.rows)
            self.rows += [self._row(track, *ends) for ends in pairwise(self._cuts_mm(track))]
            self._on_track[track] = range(first, len(self.rows))

    def _cuts_mm(self, track: Track) -> list[int]:
        stretches = [*track.sections, *track.limits, *track.gradients, *self._zones.get(track, ())]
        cuts_m = [end_m for stretch in stretches for end_m in stretch[:2]]
        cuts_m += [r.end_m for r in self._site.routes.values() if r.tracks[-1][0] is track]
        return sorted({millimetres(cut_m) for cut_m in cuts_m})

    def _row(self, track: Track, from_mm: int, to_mm: int) -> Row:
        middle_m = (from_mm + to_mm) / 2000
        permille = track.gradient_at(middle_m)
        return (
            track.index,
            from_mm,
            to_mm - from_mm,
            track.section_at(middle_m).index,
            millimetres_a_second(track.limit_km_h(middle_m)),
            _slope_mm_s2(permille),
            _slope_mm_s2(-permille),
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
        legs = [leg for run in route.tracks[:-1] for leg in self._legs(*run)]
        track, direction = route.tracks[-1]
        for leg in self._legs(track, direction):
            start_mm, length_mm = self.rows[leg >> 1][1:3]
            if (start_mm + length_mm / 2 - millimetres(route.end_m)) * direction < 0:
                legs.append(leg)
        return tuple(legs)

    def junctions(self) -> list[Row]:
        rows = []
        for number, junction in enumerate(self._junctions):
            track, outward = next(iter(junction.ports.values()))
            own = track.section_at(0 if outward > 0 else track.length_m).index
            fouling = [row[3] for row in self.rows if any(need >> 1 == number for need in row[7:])]
            rows.append(tuple(dict.fromkeys([own, *fouling])))
        return rows
