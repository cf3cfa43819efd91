"""Traces each route over the track graph, and checks the place where it ends."""

from host_tools.files.document import Document
from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import Junction, Route, Site, Track
from host_tools.site.segments import Segments
from host_tools.site.tracks import offset_on

_LONGEST_ROUTE_M = 100_000
_MOST_LEGS = 250_000  # of all routes together: a megabyte of the zone's image


def build_routes(
    document: Document,
    file: schema.SiteFile,
    tracks: dict[str, Track],
    junctions: dict[str, Junction],
) -> dict[str, Route]:
    blades = {j.section: j for j in reversed(junctions.values()) if j.kind == "turnout"}
    zones: dict[Track, list[tuple[float, float, Junction]]] = {}
    for junction in junctions.values():
        for track, from_m, to_m, _ in junction.fouling_zones():
            zones.setdefault(track, []).append((from_m, to_m, junction))
    routes = {}
    for index, entry in enumerate(file.route):
        run = _trace(document, ("route", index, "tracks"), entry, tracks)
        track, direction = run[-1]
        where = ("route", index, "to")
        end_m = offset_on(document, where, track, entry.to)
        last_m = end_m - direction * 0.0005  # within its last millimetre
        if not 0 < last_m < track.length_m:
            document.fail(where, f"is where the route enters {track.name!r}")
        fouled = (j for from_m, to_m, j in zones.get(track, ()) if from_m < last_m < to_m)
        blocked = next(fouled, blades.get(track.section_at(last_m)))
        if blocked is not None:
            document.fail(where, f"a train waiting here would block {blocked.name}")
        stops = [
            _stop(document, ("route", index, "stops", n), stop, run, end_m)
            for n, stop in enumerate(entry.stops)
        ]
        routes[entry.name] = Route(entry.name, index, run, end_m, stops)
    return routes


def _stop(
    document: Document, where: Where, stop: schema.Stop, run: list[tuple[Track, int]], end_m: float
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
    document: Document, where: Where, entry: schema.Route, tracks: dict[str, Track]
) -> list[tuple[Track, int]]:
    run: dict[Track, int] = {}
    for n, name in enumerate(entry.tracks):
        track = document.look_up((*where, n), name, tracks, "track")
        if track in run:
            document.fail((*where, n), f"runs over {name!r} twice; split the route")
        direction = 1 if entry.direction == "rising" else -1
        if run:
            last, heading = next(reversed(run.items()))
            ways = [passage for passage in last.onward[heading] if passage.track is track]
            if len(ways) != 1:
                how = "in two ways" if ways else "in this direction"
                verb = "leads" if ways else "does not lead"
                document.fail((*where, n), f"{last.name!r} {verb} to {name!r} {how}")
            direction = ways[0].direction
        run[track] = direction
    if round(sum(track.length_m for track in run), 3) > _LONGEST_ROUTE_M:
        document.fail(where, "add up to more than 100 km; split the route")
    return list(run.items())


def check_routes_fit(document: Document, site: Site) -> None:
    segments = Segments(site)
    legs = 0
    for route in site.routes.values():
        legs += len(segments.route(route))
        if legs > _MOST_LEGS:
            document.fail(
                ("route", route.index),
                f"with this one, the routes run over more than {_MOST_LEGS} segments in all",
            )
