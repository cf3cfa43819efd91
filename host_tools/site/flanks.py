"""Flank protection: the points that turn other movements away from each way through a junction."""

from host_tools.site.model import WAYS, Junction, Site, Track, passages

Need = tuple[Junction, int]  # and a way through it

_NEAR_M = 200


def flank_needs(site: Site) -> dict[Need, list[Need]]:
    """Where a route needs some points both ways, its own road wins."""
    waiting = {route.tracks[-1][0] for route in site.routes.values()}
    flanks = {
        (junction, way): [
            need
            for port in WAYS[junction.kind][1 - way]
            if port != "toe" and (need := _guard(site, junction, *junction.ports[port], waiting))
        ]
        for junction in site.junctions.values()
        if junction.fouling_m
        for way in (0, 1)
    }
    for route in site.routes.values():
        taken = ((p.junction, p.way) for p in passages(route.tracks + route.overlap[1:]))
        own = [need for need in taken if need in flanks]
        wanted = {*own, *(flank for need in own for flank in flanks[need])}
        for need in own:
            flanks[need] = [(p, way) for p, way in flanks[need] if (p, 1 - way) not in wanted]
    return flanks


def _guard(
    site: Site, start: Junction, track: Track, direction: int, waiting: set[Track]
) -> Need | None:
    """Along the other road, the first points, if they are near and no route ends before them."""
    run_m = track.length_m
    while run_m <= _NEAR_M and track not in waiting and len(track.onward[direction]) == 1:
        passage = track.onward[direction][0]
        junction = passage.junction
        if junction.kind == "turnout":
            same_zone = site.zone_of(junction.section) is site.zone_of(start.section)
            return (junction, 1 - passage.way) if same_zone and junction is not start else None
        track, direction = passage.track, passage.direction
        run_m += track.length_m
    return None
