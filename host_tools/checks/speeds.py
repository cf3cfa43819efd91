"""The speeds that a site's trains may run at, and the room that they need to lose them."""

import heapq
from collections.abc import Iterator
from itertools import count, pairwise

from host_tools.site import schema
from host_tools.site.model import CATEGORIES, Site, Track
from host_tools.site.source import Source

GRAVITY_M_S2 = 9.81

Band = tuple[float, float, float]  # from, to, km/h


def sound_types(document: Source, site: Site) -> list[tuple[int, schema.TrainType]]:
    kinds = enumerate(site.file.train_type)
    return [(n, kind) for n, kind in kinds if not document.is_wrong(("train_type", n))]


class Speeds:
    """Each track's limits, flattened: the lowest of those that overlap holds."""

    def __init__(self) -> None:
        self._bands: dict[tuple[Track, str], list[Band]] = {}

    def bands(self, track: Track, category: str) -> list[Band]:
        key = (track, category if track.category_limits else "")
        if key not in self._bands:
            self._bands[key] = _flattened(track, category)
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
                    entry_m = 0 if way.direction > 0 else way.track.length_m
                    heapq.heappush(queue, (-left_m, next(order), way.track, entry_m, way.direction))
        return highest_km_h


def _flattened(track: Track, category: str) -> list[Band]:
    limits = sorted([(0, track.length_m, track.speed_km_h), *track.limits_for(category)])[::-1]
    cuts_m = sorted({end_m for limit in limits for end_m in limit[:2]})
    holding: list[tuple[float, float]] = []
    bands: list[Band] = []
    for from_m, to_m in pairwise(cuts_m):
        while limits and limits[-1][0] <= from_m:
            _, end_m, km_h = limits.pop()
            heapq.heappush(holding, (km_h, end_m))
        while holding[0][1] <= from_m:
            heapq.heappop(holding)
        if bands and bands[-1][2] == holding[0][0]:
            from_m = bands.pop()[0]
        bands.append((from_m, to_m, holding[0][0]))
    return bands


def rate_m_s2(kind: schema.TrainType, emergency: bool, up_to_km_h: float) -> float:
    """The least that it is sure of."""
    steps: list[schema.TrainType | schema.BrakeStep] = [kind]
    steps += [step for step in kind.brake_steps if step.above_km_h < up_to_km_h]
    if not emergency:
        return min(step.service_brake_m_s2 for step in steps)
    return min(step.emergency_brake_m_s2 for step in steps) * kind.dry_factor * kind.wet_factor


def braking_m(
    kind: schema.TrainType, from_km_h: float, to_km_h: float, fall_permille: float, emergency: bool
) -> float:
    """From the order to brake, with traction already off. Infinite if it cannot."""
    gravity_m_s2 = GRAVITY_M_S2 * fall_permille / 1000
    net_m_s2 = rate_m_s2(kind, emergency, from_km_h) - gravity_m_s2
    if net_m_s2 <= 0:
        return float("inf")
    delay_s = kind.emergency_delay_s if emergency else kind.service_delay_s
    from_m_s, to_m_s = from_km_h / 3.6, to_km_h / 3.6
    top_m_s = from_m_s + max(gravity_m_s2, 0) * delay_s
    return (from_m_s + top_m_s) / 2 * delay_s + max(top_m_s**2 - to_m_s**2, 0) / (2 * net_m_s2)


def worst_fall_permille(track: Track, offset_m: float, direction: int, length_m: float) -> float:
    """The steepest descent ahead, by the worst of any facing points; negative if it only climbs."""
    worst = -float("inf")
    runs = [(track, offset_m, direction, length_m)]
    longest_m: dict[tuple[Track, int], float] = {}
    for track, offset_m, direction, left_m in runs:
        far_m = offset_m + direction * left_m
        low_m, high_m = max(min(offset_m, far_m), 0), min(max(offset_m, far_m), track.length_m)
        laid = [g for g in track.gradients if g[0] < high_m and low_m < g[1]]
        slopes = [permille for _, _, permille in laid]
        if (
            sum(min(to_m, high_m) - max(from_m, low_m) for from_m, to_m, _ in laid) < high_m - low_m
            or not laid
        ):
            slopes.append(track.gradient_permille)
        worst = max(worst, *(-direction * permille for permille in slopes))
        left_m = far_m - track.length_m if direction > 0 else -far_m
        if left_m > longest_m.get((track, direction), 0):
            longest_m[track, direction] = left_m
            for way in track.onward[direction]:
                entry_m = 0 if way.direction > 0 else way.track.length_m
                runs.append((way.track, entry_m, way.direction, left_m))
    return worst
