"""The speeds that a site's trains may run at."""

import heapq
from collections.abc import Iterator
from itertools import count

from host_tools.site.model import CATEGORIES, Track
from host_tools.site.steps import Step, speeds_for

Band = Step[float]  # in km/h


class Speeds:
    """Each track's limits, flattened: the lowest of those that overlap holds."""

    def __init__(self) -> None:
        self._bands: dict[tuple[Track, str], list[Band]] = {}

    def bands(self, track: Track, category: str) -> list[Band]:
        key = (track, category if track.category_limits else "")
        if key not in self._bands:
            self._bands[key] = speeds_for(track, category)
        return self._bands[key]

    def within(self, track: Track, category: str, from_m: float, to_m: float) -> Iterator[Band]:
        for low_m, high_m, km_h in self.bands(track, category):
            if low_m < to_m and from_m < high_m:
                yield max(low_m, from_m), min(high_m, to_m), km_h

    def highest_km_h(self, track: Track, from_m: float, to_m: float) -> float:
        bands = (band for kind in CATEGORIES for band in self.within(track, kind, from_m, to_m))
        return max((km_h for _, _, km_h in bands), default=0)

    def approach_km_h(
        self, track: Track, offset_m: float, backward: int, category: str, back_m: float
    ) -> float:
        """The highest limit within this distance of a place, on any way to it."""
        highest_km_h = 0.0
        order = count()
        queue = [(-back_m, next(order), track, offset_m, backward)]
        seen = set()
        while queue:
            left_m, _, track, offset_m, direction = heapq.heappop(queue)
            far_m = offset_m - direction * left_m
            for _, _, km_h in self.within(track, category, *sorted((offset_m, far_m))):
                highest_km_h = max(highest_km_h, km_h)
            left_m = far_m - track.length_m if direction > 0 else -far_m
            if left_m > 0 and (track, direction) not in seen:
                seen.add((track, direction))
                for way in track.onward[direction]:
                    onto = (way.track, way.entry_m, way.direction)
                    heapq.heappush(queue, (-left_m, next(order), *onto))
        return highest_km_h
