"""Turns the distance that a train has recorded into a place, along the routes that it was given."""

from host_tools.logs.label import Working
from host_tools.site.model import Route, Track, Train


def working_of(
    train: Train, track: Track, offset_m: float, direction: int, routes: list[Route]
) -> Working:
    """To the end of the last route's track, so that an overrun has a place too."""
    path = [(track, direction)]
    for route in routes:
        joins = route.tracks.index(path[-1]) + 1 if path[-1] in route.tracks else 0
        path += route.tracks[joins:]
    legs, enters, run_m = [], [], 0.0
    for number, (on, way) in enumerate(path):
        end_m = on.length_m if way > 0 else 0.0
        from_m = on.length_m - end_m if number else offset_m
        legs.append((on.name, on.start_m + from_m, on.start_m + end_m))
        for section in dict.fromkeys(section for _, _, section in on.sections + on.overlays):
            for point, inward in section.bounds:
                ahead_m = way * (point.offset_m - from_m) + train.axles_m[0]
                if point.track is on and inward == way and ahead_m > 0:
                    enters.append((section.name, round(run_m + ahead_m, 3)))
        run_m += abs(end_m - from_m)
    enters.sort(key=lambda entry: entry[1])
    return Working(legs=legs, enters=enters, two_cabs=train.type.two_cabs)


def place_after(working: Working, run_m: float) -> tuple[str, float, int] | None:
    """The front's track, chainage and direction, unless it has run beyond its working."""
    for track, from_m, to_m in working.legs:
        way = 1 if to_m >= from_m else -1
        if run_m <= abs(to_m - from_m):
            return track, from_m + way * run_m, way
        run_m -= abs(to_m - from_m)
    return None
