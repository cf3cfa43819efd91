"""Whether two stretches of track get in each other's way."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from operator import itemgetter

from hil_rigs.plant.path import Span
from host_tools.site.model import Junction, Site, Track


class Conflicts:
    def __init__(self, site: Site) -> None:
        self._zones: dict[Track, list[tuple[float, float, Junction, int]]] = {}
        for junction in site.junctions.values():
            for track, from_m, to_m, way in junction.fouling_zones():
                self._zones.setdefault(track, []).append((from_m, to_m, junction, way))

    def among(self, stretches: Mapping[str, list[Span]]) -> Iterator[tuple[str, str, str]]:
        """Each two owners that meet, and where."""
        on_track: dict[Track, list[tuple[str, float, float]]] = {}
        in_zone: dict[Junction, list[tuple[str, int]]] = {}
        for owner, spans in stretches.items():
            for track, low_m, high_m in spans:
                on_track.setdefault(track, []).append((owner, low_m, high_m))
                for from_m, to_m, junction, way in self._zones.get(track, ()):
                    if from_m < high_m and low_m < to_m:
                        in_zone.setdefault(junction, []).append((owner, way))
        for track, holders in on_track.items():
            if len(holders) < 2 or _all_apart(holders):
                continue
            for (one, low_m, high_m), (other, from_m, to_m) in combinations(holders, 2):
                if low_m < to_m and from_m < high_m and one != other:
                    yield one, other, track.place(max(low_m, from_m))
        for junction, users in in_zone.items():
            for (one, way), (other, other_way) in combinations(users, 2):
                if one != other and way != other_way:
                    yield one, other, junction.name


def _all_apart(holders: list[tuple[str, float, float]]) -> bool:
    """The usual case, which sorting shows without trying every pair."""
    reached_m = -math.inf
    for _, low_m, high_m in sorted(holders, key=itemgetter(1)):
        if low_m < reached_m:
            return False
        if high_m > reached_m:
            reached_m = high_m
    return True
