"""Gradients against heights: those that were surveyed, and those that a loop of track implies.

Heights spread from the surveyed ones along the track. Wherever two ways meet, they must agree.
"""

from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from host_tools.files.lines import Where
from host_tools.site.model import Site, Track
from host_tools.site.source import Place, Source
from host_tools.site.tracks import offset_on

# Assumed: levels are good to this, and gradients are rounded to a whole per mille.
_SURVEY_M = 0.1
_ROUNDING_PERMILLE = 0.5


@dataclass(eq=False)
class _Run:
    """A piece of one track, with no surveyed height inside it."""

    track: Track
    from_m: float
    to_m: float
    ends: tuple[Hashable, Hashable]
    rises_m: dict[Where, float]  # with rising chainage, by the entry that gives the gradient


@dataclass
class _Level:
    height_m: float
    depth: int = 0
    came_by: tuple[_Run, int] | None = None  # and in which direction
    where: Where | None = None  # if it was surveyed


@dataclass
class _Miss:
    where: Where  # the gradient most likely to be wrong
    cause: str
    place: Place
    reversed_: bool  # Its opposite sign would fit.
    allowed_m: float
    excesses_m: dict[Where, float]  # by how much each end's height is above what the other implies


def check_heights(document: Source, site: Site) -> None:
    if document.has_lost("track"):
        return
    surveyed: dict[tuple[Track, float], tuple[float, Where]] = {}
    for index, entry in enumerate(site.file.height):
        where: Where = ("height", index)
        with document.going_on("positions"):
            track = document.look_up((*where, "track"), entry.track, site.tracks, "track")
            offset_m = offset_on(document, (*where, "at"), track, entry.at)
            surveyed.setdefault((track, offset_m), (entry.height_m, where))
            _check_same(document, where, entry.height_m, surveyed[track, offset_m][0])
    levels: dict[Hashable, _Level] = {}
    cuts_m: dict[Track, list[float]] = {}
    for (track, offset_m), (height_m, where) in surveyed.items():
        level = levels.setdefault(_node(track, offset_m), _Level(height_m, where=where))
        _check_same(document, where, height_m, level.height_m)
        cuts_m.setdefault(track, []).append(offset_m)
    runs: dict[Hashable, list[tuple[_Run, int]]] = {}
    for run in _runs(document, site, cuts_m):
        for end, direction in zip(run.ends, (1, -1), strict=True):
            runs.setdefault(end, []).append((run, direction))
    walked: set[_Run] = set()
    misses = list(_spread(runs, levels, list(levels), walked))
    for node in runs:
        if node not in levels:
            levels[node] = _Level(0)
            misses += _spread(runs, levels, [node], walked)
    for miss in _without_wrong_heights(document, misses):
        _tell(document, miss)


def _without_wrong_heights(document: Source, misses: list[_Miss]) -> list[_Miss]:
    """A height that misses its neighbours on both sides alike is itself the mistake."""
    by_height: dict[Where, list[_Miss]] = {}
    for miss in misses:
        for where in miss.excesses_m:
            by_height.setdefault(where, []).append(miss)
    wrong = set()
    for where, its in by_height.items():
        excesses_m = [miss.excesses_m[where] for miss in its]
        alike = max(excesses_m) - min(excesses_m) <= max(miss.allowed_m for miss in its)
        if len(its) > 1 and alike and not all(miss.reversed_ for miss in its):
            wrong.add(where)
            side = "above" if excesses_m[0] > 0 else "below"
            cause = f"is {abs(excesses_m[0]):.1f} m {side} what the gradients give from either side"
            remedy = "correct it from the survey"
            document.error("heights", (*where, "height_m"), cause, remedy, its[0].place)
    return [miss for miss in misses if wrong.isdisjoint(miss.excesses_m)]


def _tell(document: Source, miss: _Miss) -> None:
    remedy = "check each gradient on that way against the long section"
    remedy += ", and the two heights" * bool(miss.excesses_m)
    if miss.reversed_:
        remedy = "reverse its sign: positive is uphill for a train running with rising chainage"
    if not document.is_wrong(miss.where):
        tell = document.error if miss.excesses_m else document.warn
        tell("heights", miss.where, miss.cause, remedy, miss.place)


def _check_same(document: Source, where: Where, height_m: float, earlier_m: float) -> None:
    if abs(height_m - earlier_m) > _SURVEY_M:
        cause = f"is {height_m:g}, and an earlier entry gives the same place {earlier_m:g}"
        document.error("heights", (*where, "height_m"), cause, "correct one of the two")


def _node(track: Track, offset_m: float) -> Hashable:
    ways = track.onward[-1] if offset_m == 0 else track.onward[1] * (offset_m == track.length_m)
    return ways[0].junction if ways else (track, offset_m)


def _runs(document: Source, site: Site, cuts_m: dict[Track, list[float]]) -> list[_Run]:
    wheres = {
        (entry.track, round(entry.start - site.tracks[entry.track].start_m, 3)): ("gradient", n)
        for n, entry in enumerate(site.file.gradient)
        if not document.is_wrong(("gradient", n))
    }
    runs = []
    for track in site.tracks.values():
        own: Where = ("track", track.index, "gradient_permille")
        if document.is_wrong(own) or document.has_lost("gradient", track.name):
            continue
        slopes = deque(track.gradients)
        ends_m = sorted({0, track.length_m, *cuts_m.get(track, ())})
        for from_m, to_m in pairwise(ends_m):
            rises_m = {own: (to_m - from_m) * track.gradient_permille / 1000}
            while slopes and slopes[0][0] < to_m:
                low_m, high_m, permille = slopes[0]
                length_km = (min(high_m, to_m) - max(low_m, from_m)) / 1000
                rises_m[(*wheres[track.name, low_m], "gradient_permille")] = length_km * permille
                rises_m[own] -= length_km * track.gradient_permille
                if high_m > to_m:
                    break
                slopes.popleft()
            ends = (_node(track, from_m), _node(track, to_m))
            runs.append(_Run(track, from_m, to_m, ends, rises_m))
    return runs


def _spread(
    runs: dict[Hashable, list[tuple[_Run, int]]],
    levels: dict[Hashable, _Level],
    nodes: list[Hashable],
    walked: set[_Run],
) -> Iterator[_Miss]:
    for node in nodes:
        for run, direction in runs.get(node, ()):
            if run in walked:
                continue
            walked.add(run)
            far, level = run.ends[direction > 0], levels[node]
            height_m = level.height_m + direction * sum(run.rises_m.values())
            if far not in levels:
                levels[far] = _Level(height_m, level.depth + 1, (run, direction))
                nodes.append(far)
            elif abs(height_m - levels[far].height_m) > 2 * _SURVEY_M:
                yield from _explain(levels, run, direction, height_m - levels[far].height_m)


def _explain(
    levels: dict[Hashable, _Level], run: _Run, direction: int, excess_m: float
) -> Iterator[_Miss]:
    """Traces both ways back, to where they part or to the heights that they start from."""
    way = [(run, direction)]
    ends = [levels[run.ends[direction < 0]], levels[run.ends[direction > 0]]]
    while ends[0] is not ends[1]:
        side = ends[1].depth > ends[0].depth
        came_by = ends[side].came_by
        if came_by is None:
            break
        back, forward = came_by
        way.append((back, -forward if side else forward))
        ends[side] = levels[back.ends[forward < 0]]
    length_m = sum(piece.to_m - piece.from_m for piece, _ in way)
    allowed_m = 2 * _SURVEY_M + _ROUNDING_PERMILLE * length_m / 1000
    if abs(excess_m) <= allowed_m:
        return
    rises_m: dict[Where, float] = {}
    places = {}
    for piece, sign in way:
        for where, rise_m in piece.rises_m.items():
            rises_m[where] = rises_m.get(where, 0) + sign * rise_m
            places[where] = (piece.track, (piece.from_m + piece.to_m) / 2)
    # Reversing a gradient takes away twice its rise.
    where = min(rises_m, key=lambda where: abs(excess_m - 2 * rises_m[where]))
    reversed_ = abs(excess_m - 2 * rises_m[where]) <= allowed_m
    if not reversed_:
        where = min(rises_m, key=lambda where: abs(excess_m - rises_m[where]))
    tracks = sorted({piece.track.name for piece, _ in way})
    over = ", ".join(tracks[:4]) + f" and {len(tracks) - 4} more" * (len(tracks) > 4)
    fits = "; with the opposite sign here they would not" * reversed_
    excesses_m = {}
    if ends[0] is ends[1]:
        cause = f"round the loop over {over}, the gradients miss by {abs(excess_m):.1f} m{fits}"
    else:
        heights = f"the heights of {ends[0].height_m:g} and {ends[1].height_m:g} m"
        cause = f"over {over}, the gradients miss {heights} by {abs(excess_m):.1f} m{fits}"
        signed = zip(ends, (excess_m, -excess_m), strict=True)
        excesses_m = {end.where: above_m for end, above_m in signed if end.where}
    yield _Miss(where, cause, places[where], reversed_, allowed_m, excesses_m)
