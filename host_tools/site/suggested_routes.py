"""Routes for a site that has none: along each berth, and from berth to berth over every road."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from host_tools.files.fields import chainage
from host_tools.site.berths import Berth, Run, along_m, find_berths
from host_tools.site.model import Site
from host_tools.site.routes import LONGEST_ROUTE_M
from host_tools.site.segments import Segments
from host_tools.site.tracks import lacking_roads

STOPPING_M = 30  # beyond the margin: how far short of its route's end a train may come to rest
TAIL_M = 15  # that a standing train holds behind it
_BLOCK_M = 400  # A long berth has a route's end this far in, and another as far again.
_LONGEST_BLOCK_M = 20_000
_MARK_M = 10  # beyond the margin
# What a site file allows
_MOST_ROUTES = 4000
_MOST_LEGS = 200_000  # with room for the segments that the routes' own ends make
_LONGEST_NAME = 70

Road = tuple[Run, ...]  # from one track onto the next, and over a slip's own if there is one


@dataclass(frozen=True)
class _End:
    """Where a route ends."""

    place: int  # of its track, in its berth
    along_m: float


@dataclass(frozen=True)
class _Way:
    runs: list[Run]
    end_m: float  # along the last
    calls: bool = False


def suggest_routes(site: Site, train_m: float) -> list[dict[str, Any]]:
    """There is at most one for each road of a junction in each direction, and a few a berth."""
    margin_m = site.file.signalling.margin_m
    every = find_berths(site)
    berths = [(berth, ends) for berth in every if (ends := _ends(berth, train_m, margin_m))]
    arrivals = {
        berth[0].run: _Way(
            [stretch.run for stretch in berth[: ends[0].place + 1]],
            ends[0].along_m,
            calls=len(ends) == 1 and bool(berth[-1].track.onward[berth[-1].direction]),
        )
        for berth, ends in berths
    }
    # A train can set off from a dead end that is too short for it to be stopped in.
    departures = {
        berth[-1].run: [stretch.run for stretch in berth]
        for berth in every
        if not berth[0].track.onward[-berth[0].direction]
        and sum(stretch.length_m for stretch in berth) >= train_m + TAIL_M
    } | {berth[-1].run: [s.run for s in berth[ends[-1].place :]] for berth, ends in berths}
    ways = list(_through_junctions(site, departures, arrivals))
    reached = {(way.runs[-1], way.end_m) for way in ways}
    for berth, ends in berths:
        first = arrivals[berth[0].run]
        if (first.runs[-1], first.end_m) not in reached:
            ways.append(first)
        for before, end in pairwise(ends):
            ways.append(_Way([s.run for s in berth[before.place : end.place + 1]], end.along_m))
    names: dict[str, int] = {}
    return [_entry(way, margin_m, names) for way in _that_fit(site, ways)]


def _ends(berth: Berth, train_m: float, margin_m: float) -> list[_End]:
    """A train stops short of each, and must then be on the same track, and within the berth."""
    least_m = margin_m + STOPPING_M
    needed_m = least_m + train_m + TAIL_M
    block_m = max(_BLOCK_M, 2 * needed_m)
    usable = []  # each stretch that can hold an end, and how far into the berth its track starts
    start_m = -berth[0].near_m
    for place, stretch in enumerate(berth):
        if stretch.length_m >= least_m and start_m + stretch.far_m >= needed_m:
            usable.append((place, stretch, start_m))
        start_m += stretch.track.length_m
    if not usable:
        return []
    last_place, last, last_start_m = usable[-1]
    ends: list[_End] = []
    due_m = block_m
    for place, stretch, start_m in usable:
        while (at_m := max(due_m - start_m, stretch.near_m + least_m)) <= stretch.far_m:
            if start_m + at_m + needed_m > last_start_m + last.far_m:
                break
            ends.append(_End(place, at_m))
            due_m = start_m + at_m + (block_m if len(ends) < 2 else _LONGEST_BLOCK_M)
    return [*ends, _End(last_place, last.far_m)]


def _roads(site: Site) -> dict[Run, list[Road]]:
    """From each run, the normal road first. All but those that a route cannot name."""
    slips = {site.tracks[slip.name] for slip in site.file.slip}
    lacking = lacking_roads(site.file, site.tracks, site.junctions)

    def onward(run: Run) -> list[Run]:
        runs = [(passage.track, passage.direction) for passage in run[0].onward[run[1]]]
        return runs if len({track for track, _ in runs}) == len(runs) else runs[:1]

    roads: dict[Run, list[Road]] = {}
    for run in ((t, way) for t in site.tracks.values() if t not in slips for way in (1, -1)):
        roads[run] = []
        for onto in onward(run):
            found = [(run, onto, on) for on in onward(onto)] if onto[0] in slips else [(run, onto)]
            roads[run] += [r for r in found if tuple(track for track, _ in r) not in lacking]
    return roads


def _nearest(
    starts: Iterable[Run], roads: dict[Run, list[Road]], barred: set[Run]
) -> dict[Run, Road]:
    """Breadth first. For each run that it reaches, the road by which it does."""
    queue = deque(starts)
    found: dict[Run, Road] = {}
    while queue:
        for road in roads.get(queue.popleft(), ()):
            if road[-1] not in found and road[-1] not in barred:
                found[road[-1]] = road
                queue.append(road[-1])
    return found


def _through_junctions(
    site: Site, departures: dict[Run, list[Run]], arrivals: dict[Run, _Way]
) -> Iterator[_Way]:
    """Each road that no route has yet, with the shortest ways to it and on from it."""
    roads = _roads(site)
    backward: dict[Run, list[Road]] = {}
    for road in (road for found in roads.values() for road in found):
        backward.setdefault(road[-1], []).append(road[::-1])
    leading = _nearest(departures, roads, {*arrivals, *departures})
    trailing = _nearest(arrivals, backward, {*arrivals, *departures})
    covered: set[Road] = set()
    for road in (road for run in (*departures, *leading) for road in roads[run]):
        if road in covered or not (road[-1] in arrivals or road[-1] in trailing):
            continue
        taken = deque([road])
        while taken[0][0] not in departures:
            taken.appendleft(leading[taken[0][0]])
        while taken[-1][-1] not in arrivals:
            taken.append(trailing[taken[-1][-1]][::-1])
        arrival = arrivals[taken[-1][-1]]
        runs = departures[taken[0][0]] + [run for each in taken for run in each[1:]]
        runs += arrival.runs[1:]
        if len({track for track, _ in runs}) == len(runs):
            covered.update(taken)
            yield _Way(runs, arrival.end_m, arrival.calls)


def _that_fit(site: Site, ways: list[_Way]) -> Iterator[_Way]:
    segments: dict[int, int] = {}
    for row in Segments(site).rows:
        segments[row[0]] = segments.get(row[0], 0) + 1
    short = [w for w in ways if sum(track.length_m for track, _ in w.runs) <= LONGEST_ROUTE_M]
    legs = 0
    for way in short[:_MOST_ROUTES]:
        legs += sum(segments[track.index] for track, _ in way.runs)
        if legs <= _MOST_LEGS:
            yield way


def _entry(way: _Way, margin_m: float, names: dict[str, int]) -> dict[str, Any]:
    (first, direction), last = way.runs[0], way.runs[-1][0]
    heading = "rising" if direction > 0 else "falling"
    to_m = _chainage_m(way.runs[-1], way.end_m)
    onto = f"{heading} to {chainage(to_m)}" if first is last else f"to {last.name}"
    name = f"{first.name} {onto}"
    name = stem = name[:_LONGEST_NAME].strip()
    while name in names:
        names[stem] += 1
        name = f"{stem} ({names[stem]})"
    names[name] = 1
    entry = {
        "name": name,
        "tracks": [track.name for track, _ in way.runs],
        "direction": heading,
        "to": to_m,
    }
    if way.calls:
        at_m = _chainage_m(way.runs[-1], way.end_m - margin_m - _MARK_M)
        entry["stops"] = [{"track": last.name, "at": at_m}]
    return entry


def _chainage_m(run: Run, distance_m: float) -> int:
    """In whole metres, and no further on."""
    track, direction = run
    at_m = round(track.start_m + along_m(run, distance_m), 3)
    return math.floor(at_m) if direction > 0 else math.ceil(at_m)
