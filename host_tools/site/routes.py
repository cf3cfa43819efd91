"""Traces each route over the track graph, and checks the place where it ends."""

import heapq
from itertools import count, islice

from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.berths import Run
from host_tools.site.model import DIRECTIONS, Junction, Route, Site, Track
from host_tools.site.segments import Segments
from host_tools.site.source import POINTS, TOPOLOGY, KnockOn, Source
from host_tools.site.tracks import lacking_roads, offset_on

LONGEST_ROUTE_M = 100_000
_MOST_LEGS = 250_000  # of all routes together: a megabyte of the zone's image


def build_routes(
    document: Source,
    file: schema.SiteFile,
    tracks: dict[str, Track],
    junctions: dict[str, Junction],
) -> dict[str, Route]:
    blades = {j.section: j for j in reversed(junctions.values()) if j.kind == "turnout"}
    zones: dict[Track, list[tuple[float, float, Junction]]] = {}
    for junction in junctions.values():
        for track, from_m, to_m, _ in junction.fouling_zones():
            zones.setdefault(track, []).append((from_m, to_m, junction))
    lacking = lacking_roads(file, tracks, junctions)
    routes = {}
    for index, entry in enumerate(file.route):
        with document.going_on("routes"):
            run = _trace(document, ("route", index, "tracks"), entry, tracks, lacking)
            track, direction = run[-1]
            where = ("route", index, "to")
            end_m = offset_on(document, where, track, entry.to)
            last_m = end_m - direction * 0.0005  # within its last millimetre
            if not 0 < last_m < track.length_m:
                document.fail(where, f"is where the route enters {track.name!r}")
            fouled = (j for from_m, to_m, j in zones.get(track, ()) if from_m < last_m < to_m)
            section = None if POINTS in document.doubts else track.section_at(last_m)
            blocked = next(fouled, blades.get(section) if section else None)
            if blocked is not None:
                document.fail(
                    where,
                    f"a train waiting here would block {blocked.name}",
                    "end it clear of the fouling zone, in a section with no turnout",
                )
            stops = [
                _stop(document, ("route", index, "stops", n), stop, run, end_m)
                for n, stop in enumerate(entry.stops)
            ]
            overlap = _overlap(track, direction, end_m, entry.overlap_m)
            routes[entry.name] = Route(entry.name, index, run, end_m, stops, *overlap)
    return routes


def _overlap(
    track: Track, direction: int, end_m: float, length_m: float
) -> tuple[list[Run], float]:
    """Over the normal road of facing points, and no further than a buffer."""
    run = [(track, direction)]
    while True:
        room_m = track.length_m - end_m if direction > 0 else end_m
        if length_m <= room_m or not track.onward[direction]:
            return run, round(end_m + direction * min(length_m, room_m), 3)
        passage = min(track.onward[direction], key=lambda passage: passage.way)
        track, direction, length_m = passage.track, passage.direction, length_m - room_m
        end_m = passage.entry_m
        run.append((track, direction))


def _stop(
    document: Source, where: Where, stop: schema.Stop, run: list[Run], end_m: float
) -> tuple[Track, float]:
    ways = {track.name: (track, direction) for track, direction in run}
    track, direction = document.look_up((*where, "track"), stop.track, ways, "track of the route")
    at_m = offset_on(document, (*where, "at"), track, stop.at)
    if at_m == (0 if direction > 0 else track.length_m):
        document.fail((*where, "at"), f"is where the route enters {track.name!r}")
    if track is run[-1][0] and (at_m - end_m) * direction > 0:
        document.fail((*where, "at"), "is beyond the end of the route")
    return track, at_m


def _trace(
    document: Source,
    where: Where,
    entry: schema.Route,
    tracks: dict[str, Track],
    lacking: set[tuple[Track, Track, Track]],
) -> list[Run]:
    run: dict[Track, int] = {}
    for n, name in enumerate(entry.tracks):
        track = document.look_up((*where, n), name, tracks, "track")
        ways = [[(track, DIRECTIONS[entry.direction])]]
        if run and track not in run:
            ways = _ways(list(islice(reversed(run.items()), 2))[::-1], track, lacking)
            if not ways and TOPOLOGY in document.doubts:
                raise KnockOn
            if len(ways) != 1:
                how = "in two ways; name a track between" if ways else "in this direction"
                verb = "leads" if ways else "does not lead"
                document.fail((*where, n), f"{next(reversed(run)).name!r} {verb} to {name!r} {how}")
        for step, direction in ways[0]:
            if step in run:
                document.fail((*where, n), f"runs over {step.name!r} twice; split the route")
            run[step] = direction
    if round(sum(track.length_m for track in run), 3) > LONGEST_ROUTE_M:
        document.fail(where, "add up to more than 100 km; split the route")
    return list(run.items())


def _ways(
    behind: list[Run], goal: Track, lacking: set[tuple[Track, Track, Track]]
) -> list[list[Run]]:
    """Straight there if it can, or else over the fewest reversed points. Two mean a tie."""
    order = count()
    queue: list[tuple[int, int, tuple[Run, ...]]] = [(0, next(order), tuple(behind))]
    visits: dict[tuple[Run, ...], int] = {}
    found: list[list[Run]] = []
    best = 0
    while queue and len(found) < 2:
        cost, _, way = heapq.heappop(queue)
        track, direction = way[-1]
        if found and cost > best:
            break
        if track is goal:
            best = cost
            found.append(list(way[len(behind) :]))
            continue
        visits[way[-2:]] = visits.get(way[-2:], 0) + 1
        for passage in track.onward[direction] if visits[way[-2:]] <= 2 else ():
            if len(way) < 2 or (way[-2][0], track, passage.track) not in lacking:
                direct = passage.track is goal and len(way) == len(behind)
                step = (passage.junction.kind == "turnout" and passage.way) - 2 * direct
                heapq.heappush(
                    queue, (cost + step, next(order), (*way, (passage.track, passage.direction)))
                )
    return found


def check_routes_fit(document: Source, site: Site) -> None:
    segments = Segments(site)
    legs = 0
    for route in site.routes.values():
        legs += len(segments.route(route))
        if legs > _MOST_LEGS:
            document.fail(
                ("route", route.index),
                f"with this one, the routes run over more than {_MOST_LEGS} segments in all",
            )
