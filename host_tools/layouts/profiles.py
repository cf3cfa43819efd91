"""Settles each track's speeds, gradients and curves, and fills in what the source lacks."""

import math
from bisect import bisect_right
from collections.abc import Hashable

from host_tools.layouts.groups import Groups
from host_tools.layouts.layout import Layout, Speed, Stretch, Track
from host_tools.layouts.stretches import edges, least, overlap, runs
from host_tools.site.curving import fastest_km_h
from host_tools.site.model import CATEGORIES

UNKNOWN_KM_H = 40
_TOP_KM_H = 500
_STRAIGHT_M = 100_000
_BRANCH_M = 50  # that a switch's own speed covers


def flatten(layout: Layout, track: Track) -> None:
    """Where stretches overlap, the slowest, steepest or tightest holds."""
    if any(speed.value.km_h > _TOP_KM_H for speed in track.speeds):
        layout.assumed.add(f"Speeds above {_TOP_KM_H} km/h are {_TOP_KM_H}", track.name)
    if _flatten_speeds(track):
        what = "Where only some categories have a speed, the others take the lowest"
        layout.assumed.add(what, track.name)
    if overlap(track.slopes):
        layout.assumed.add("Where gradients overlap, the steepest holds", track.name)
    edges_m = edges(track.slopes)
    track.slopes = runs(edges_m, least(track.slopes, edges_m, lambda permille: -abs(permille)))
    if any(curve.value.radius_m > _STRAIGHT_M for curve in track.curves):
        layout.skipped.add("Curves of over 100 km radius", track.name)
    track.curves = [curve for curve in track.curves if curve.value.radius_m <= _STRAIGHT_M]
    if overlap(track.curves):
        layout.assumed.add("Where curves overlap, the tightest holds", track.name)
        edges_m = edges(track.curves)
        track.curves = runs(edges_m, least(track.curves, edges_m, lambda curve: curve.radius_m))


def _flatten_speeds(track: Track) -> bool:
    """Leaves one speed for all trains at each place, then the lower ones of some categories.

    Returns whether a category had to borrow another's.
    """
    edges_m, borrowed = edges(track.speeds), False

    def lowest(category: str | None) -> list[Speed | None]:
        own = (s for s in track.speeds if category in (None, *(s.value.only_for or CATEGORIES)))
        return least(own, edges_m, lambda speed: speed.km_h)

    general: list[Speed | None] = []
    lower: dict[tuple[str, ...], dict[int, Speed]] = {}
    for n, (slowest, *own) in enumerate(zip(*map(lowest, (None, *CATEGORIES)), strict=True)):
        if slowest is None:
            general.append(None)
            continue
        borrowed |= None in own
        speeds = [min((speed or slowest).km_h, _TOP_KM_H) for speed in own]
        general.append(Speed(max(speeds)))
        for km_h in sorted(set(speeds))[:-1]:
            only_for = tuple(c for c, v in zip(CATEGORIES, speeds, strict=True) if v == km_h)
            lower.setdefault(only_for, {})[n] = Speed(km_h, only_for)
    track.speeds = runs(edges_m, general)
    for speeds_at in lower.values():
        track.speeds += runs(edges_m, [speeds_at.get(n) for n in range(len(general))])
    return borrowed


def for_all(track: Track) -> list[Stretch[Speed]]:
    return [speed for speed in track.speeds if not speed.value.only_for]


def speed_at_end(track: Track, side: int) -> float | None:
    at_m = (track.start_m, track.end_m)[side]
    return min((s.value.km_h for s in for_all(track) if s[side] == at_m), default=None)


def _gaps(track: Track) -> list[tuple[float, float, list[float]]]:
    """Each stretch with no speed, and the speeds on either side of it."""
    gaps: list[tuple[float, float, list[float]]] = []
    at_m = track.start_m
    before: list[float] = []
    for from_m, to_m, speed in for_all(track):
        if at_m < from_m:
            gaps.append((at_m, from_m, [*before, speed.km_h]))
        at_m, before = to_m, [speed.km_h]
    return gaps + ([(at_m, track.end_m, before)] if at_m < track.end_m else [])


def fill_speeds(layout: Layout) -> dict[Track, list[Stretch[Speed]]]:
    """A low speed may be meant to run on, so it spreads over all the unknown track that it meets.

    Returns what was filled in.
    """
    groups = Groups()
    beside: list[tuple[Hashable, float]] = []
    gaps = {track: _gaps(track) for track in layout.tracks}
    for track, its_gaps in gaps.items():
        beside += [((track, gap[0]), km_h) for gap in its_gaps for km_h in gap[2]]
        for side, port in track.joins.items():
            if (km_h := speed_at_end(track, side)) is None:
                groups.join(port.junction, (track, its_gaps[-side][0]))
            else:
                beside.append((port.junction, km_h))
    lowest: dict[Hashable, float] = {}
    for member, km_h in beside:
        lowest[groups.of(member)] = min(km_h, lowest.get(groups.of(member), UNKNOWN_KM_H))
    filled: dict[Track, list[Stretch[Speed]]] = {track: [] for track in layout.tracks}
    for track, its_gaps in gaps.items():
        for from_m, to_m, _ in its_gaps:
            km_h = lowest.get(groups.of((track, from_m)), UNKNOWN_KM_H)
            filled[track].append(Stretch(from_m, to_m, Speed(km_h)))
            layout.assumed.add(f"{km_h:g} km/h where no speed is given", track.place(from_m, to_m))
        track.speeds += filled[track] + _branch_speeds(layout, track)
        _flatten_speeds(track)
    return filled


def _branch_speeds(layout: Layout, track: Track) -> list[Stretch[Speed]]:
    speeds = []
    for side, (junction, port) in track.joins.items():
        if km_h := junction.speeds_km_h.get(port):
            at_m = (track.start_m, track.end_m)[side]
            from_m, to_m = (track.clamped(round(at_m + m, 3)) for m in (-_BRANCH_M, _BRANCH_M))
            speeds.append(Stretch(from_m, to_m, Speed(km_h)))
            what = f"A branch's speed holds for its first {_BRANCH_M} m"
            layout.assumed.add(what, junction.name)
    return speeds


def limit_curves(
    layout: Layout, track: Track, gauge_mm: float, filled: list[Stretch[Speed]]
) -> None:
    """A curve keeps the source's speed if the source also gives its cant, for `check` to judge."""
    speeds = for_all(track)
    track.curves.sort(key=lambda curve: curve.from_m)
    for n, (from_m, to_m, curve) in enumerate(track.curves):
        km_h = max(speed.value.km_h for speed in _within(speeds, from_m, to_m))
        if curve.cant_mm is None:
            layout.assumed.add("No cant where none is given", track.name)
        if curve.cant_mm is None or _within(filled, from_m, to_m):
            safe_km_h = math.floor(fastest_km_h(gauge_mm, curve.radius_m, curve.cant_mm or 0))
            if safe_km_h < km_h:
                subject = f"{track.place(from_m, to_m)} from {km_h:g} to {safe_km_h} km/h"
                layout.assumed.add("Curves are slowed to what their radius allows", subject)
                km_h = safe_km_h
        track.curves[n] = Stretch(from_m, to_m, curve._replace(km_h=km_h))


def _within(speeds: list[Stretch[Speed]], from_m: float, to_m: float) -> list[Stretch[Speed]]:
    first = bisect_right(speeds, from_m, key=lambda speed: speed.to_m)
    return speeds[first : bisect_right(speeds, to_m - 0.0005, key=lambda speed: speed.from_m)]
