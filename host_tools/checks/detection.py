"""Where detection points stand: against the speed of trains, and against junctions."""

import math

from host_tools.checks.speeds import Speeds
from host_tools.checks.vehicles import sound_types
from host_tools.site.model import DetectionPoint, Junction, Section, Site, Track
from host_tools.site.sections import shortest_passage_m
from host_tools.site.source import POINTS, Source
from host_tools.site.trains import widest_gap_m

# An axle's count out must not be heard before its count in, which may take this long to come:
_REACTION_S = 0.1  # the budget
_WITH_TWO_LOST_S = 0.175  # with two telegrams damaged: see docs/axle-counter.md
_LEAST_FOULING_M = 10  # assumed: by when two roads can be 3.5 m apart
_LONGEST_CLEAR_DELAY_MS = 1500  # The zone allows 2 s, of which telegrams take the rest.
_TOE_TO_TOE_M = 6  # assumed: room for a bogie between two sets of blades


def check_detection(document: Source, site: Site) -> None:
    kinds = [kind for _, kind in sound_types(document, site)]
    top_km_h = max((kind.top_speed_km_h for kind in kinds), default=math.inf)
    speeds = Speeds()
    fastest_km_h: dict[Section, float] = {}
    for track in site.tracks.values():
        for from_m, to_m, section in (*track.sections, *track.overlays):
            km_h = min(speeds.highest_km_h(track, from_m, to_m), top_km_h)
            fastest_km_h[section] = max(fastest_km_h.get(section, 0), km_h)
    gaps_m = {kind.name: widest_gap_m(kind) for kind in kinds}
    widest = max(gaps_m.items(), key=lambda gap: gap[1], default=("", 0))
    for section in site.sections.values():
        if not document.is_wrong(("section", section.index)):
            _check_length(document, section, fastest_km_h.get(section, 0), *widest)
    overhang_m = max((max(k.axles_m[0], k.car_length_m - k.axles_m[-1]) for k in kinds), default=0)
    for junction in site.junctions.values() if POINTS not in document.doubts else ():
        if junction.fouling_m:
            _check_fouling(document, junction, overhang_m)
    _check_fouling_distances(document, site)
    _check_toes(document, site)
    if site.radio_trains and site.file.axle_counter.clear_delay_ms > _LONGEST_CLEAR_DELAY_MS:
        cause = "is longer than the zone waits for a section to clear, so it may lose trains"
        remedy = f"lower it to {_LONGEST_CLEAR_DELAY_MS}"
        document.warn("settings", ("axle_counter", "clear_delay_ms"), cause, remedy)


def _check_length(document: Source, section: Section, km_h: float, kind: str, gap_m: float) -> None:
    length_m, point = shortest_passage_m(section), section.bounds[0][0]
    where, place = ("section", section.index), (point.track, point.offset_m)
    wanted_m = math.ceil(max(km_h / 3.6 * _WITH_TWO_LOST_S, gap_m + 0.001))
    remedy = f"make it at least {wanted_m} m long"
    crossed = f"is {length_m:g} m long, which an axle at {km_h:g} km/h crosses in"
    if length_m < km_h / 3.6 * _REACTION_S:
        cause = f"{crossed} {3600 * length_m / km_h:.0f} ms: it may be counted out before it is in"
        document.error("short-section", where, cause, f"{remedy}, or lower the speed", place)
    elif length_m <= gap_m:
        cause = f"is {length_m:g} m long, and a {kind!r} has axles {gap_m:g} m apart"
        document.warn("short-section", where, cause, f"{remedy} before one runs here", place)
    elif length_m < km_h / 3.6 * _WITH_TWO_LOST_S:
        cause = f"{crossed} {3600 * length_m / km_h:.0f} ms: two lost telegrams would disturb it"
        document.warn("short-section", where, cause, f"{remedy}, or lower the speed", place)


def _first_point(track: Track, inward: int) -> tuple[DetectionPoint, float]:
    point = track.points[0 if inward > 0 else -1]
    return point, round(point.offset_m if inward > 0 else track.length_m - point.offset_m, 3)


def _is_mid_crossover(track: Track, inward: int, away_m: float, wanted_m: float) -> bool:
    """There, the one point between two junctions can be clear of neither."""
    far_m = max(
        (
            way.junction.fouling_m
            for way in track.onward[inward]
            if way.junction.ports.get("toe") != (track, -inward)
        ),
        default=0,
    )
    cramped = far_m > 0 and track.length_m < 2 * wanted_m
    return cramped and len(track.points) == 1 and away_m >= track.length_m / 3


def _check_fouling(document: Source, junction: Junction, overhang_m: float) -> None:
    wanted_m = round(junction.fouling_m + overhang_m, 3)
    for port, (track, inward) in junction.ports.items():
        if port == "toe" or not track.points:
            continue
        point, away_m = _first_point(track, inward)
        if away_m >= wanted_m or _is_mid_crossover(track, inward, away_m, wanted_m):
            continue
        how = (
            "inside its fouling limit"
            if away_m < junction.fouling_m
            else (f"less than a vehicle's {overhang_m:g} m overhang beyond its fouling limit")
        )
        document.warn(
            "fouling",
            ("detection_point", point.index, "at"),
            f"is {away_m:g} m from {junction.name}, {how} of {junction.fouling_m:g} m: a vehicle "
            "can foul the other road while the junction's section shows clear",
            f"move it to at least {wanted_m:g} m from {junction.name}",
            (track, point.offset_m),
        )


def _check_fouling_distances(document: Source, site: Site) -> None:
    for key in ("turnout", "crossing", "slip"):
        for index, entry in enumerate(getattr(site.file, key)):
            if entry.fouling_m < _LEAST_FOULING_M:
                cause = f"is {entry.fouling_m:g}, which is too near for two roads to have parted"
                remedy = "measure it; if a short track caps it, move the joint at that track's end"
                document.warn("fouling", (key, index, "fouling_m"), cause, remedy)


def _check_toes(document: Source, site: Site) -> None:
    for track in site.tracks.values():
        facing = all(len(ways) > 1 for ways in track.onward.values())
        if facing and track.length_m < _TOE_TO_TOE_M and track.index < len(site.file.track):
            one, other = (ways[0].junction.name for ways in track.onward.values())
            document.warn(
                "points-too-close",
                ("track", track.index, "end"),
                f"leaves {track.length_m:g} m between the toes of {one} and {other}",
                f"check it, as {_TOE_TO_TOE_M} m or more is usual, or write a [[slip]]",
                (track, 0),
            )
