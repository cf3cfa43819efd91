"""Loads a site file into a checked `Site`."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from host_tools.files.document import Document
from host_tools.site import schema
from host_tools.site.model import DESK, EVALUATOR, ZONE, Junction, Route, Site, Track, Train
from host_tools.site.sections import build_sections, place_points, shortest_passage_m
from host_tools.site.tracks import build_tracks, join_tracks, offset_on

_LONGEST_TRAIN_M = 2000
_LONGEST_ROUTE_M = 100_000
_OVERHANG_M = (0.5, 5)


class Named(Protocol):
    @property
    def name(self) -> str: ...


def load_site(path: Path) -> Site:
    """Raises `InputError` with the line and cause of what is wrong."""
    document = Document(path, "site", schema.VERSION)
    file = document.read(schema.SiteFile)
    _check_names(document, file)
    _check_settings(document, file)
    tracks = build_tracks(document, file)
    junctions = join_tracks(document, file, tracks)
    points = place_points(document, file, tracks)
    sections = build_sections(document, file, tracks, points)
    routes = {
        entry.name: _route(document, index, entry, tracks, junctions)
        for index, entry in enumerate(file.route)
    }
    site = Site(path, file, tracks, junctions, points, sections, routes, _trains(document, file))
    _check_section_lengths(document, site)
    return site


def _check_names(document: Document, file: schema.SiteFile) -> None:
    def unique(taken: set[str], **lists: Sequence[Named]) -> None:
        for key, entries in lists.items():
            for index, entry in enumerate(entries):
                if entry.name in taken:
                    document.fail((key, index, "name"), f"the name {entry.name!r} is already taken")
                taken.add(entry.name)

    unique(set(), track=file.track)
    unique(set(), turnout=file.turnout, crossing=file.crossing, joint=file.joint)
    unique(set(), section=file.section)
    unique(set(), route=file.route)
    unique(set(), train_type=file.train_type)
    unique({ZONE, EVALUATOR, DESK}, detection_point=file.detection_point, train=file.train)


def _check_settings(document: Document, file: schema.SiteFile) -> None:
    if file.signalling.emergency_margin_km_h <= file.signalling.service_margin_km_h:
        document.fail(("signalling", "emergency_margin_km_h"), "must exceed service_margin_km_h")
    if file.signalling.reach_m <= 2 * file.signalling.margin_m:
        document.fail(("signalling", "reach_m"), "must exceed twice margin_m")
    if file.axle_counter.wheel_level > 0.8 * file.axle_counter.rest_level:
        document.fail(("axle_counter", "wheel_level"), "must be at most 80 % of rest_level")


def _route(
    document: Document,
    index: int,
    entry: schema.Route,
    tracks: dict[str, Track],
    junctions: dict[str, Junction],
) -> Route:
    where = ("route", index)
    run: list[tuple[Track, int]] = []
    for n, name in enumerate(entry.tracks):
        track = document.look_up((*where, "tracks", n), name, tracks, "track")
        if name in entry.tracks[:n]:
            document.fail((*where, "tracks", n), f"runs over {name!r} twice; split the route")
        direction = 1 if entry.direction == "rising" else -1
        if run:
            last, heading = run[-1]
            ways = [passage for passage in last.onward[heading] if passage.track is track]
            if len(ways) != 1:
                how = "in two ways" if ways else "in this direction"
                verb = "leads" if ways else "does not lead"
                document.fail((*where, "tracks", n), f"{last.name!r} {verb} to {name!r} {how}")
            direction = ways[0].direction
        run.append((track, direction))
    if sum(track.length_m for track, _ in run) > _LONGEST_ROUTE_M:
        document.fail((*where, "tracks"), "add up to more than 100 km; split the route")
    end_m = offset_on(document, (*where, "to"), track, entry.to)
    last_m = end_m - direction * 0.001
    if not 0 < last_m < track.length_m:
        document.fail((*where, "to"), f"is where the route enters {track.name!r}")
    for junction in junctions.values():
        for other, from_m, to_m, _ in junction.fouling_zones():
            node_m = from_m if from_m == 0 else to_m
            on_blades = junction.kind == "turnout" and (
                other.section_at(node_m) is track.section_at(last_m)
            )
            if on_blades or (other is track and from_m < last_m < to_m):
                document.fail((*where, "to"), f"a train waiting here would block {junction.name}")
    return Route(entry.name, index, run, end_m)


def _trains(document: Document, file: schema.SiteFile) -> dict[str, Train]:
    for index, kind in enumerate(file.train_type):
        where = ("train_type", index)
        if any(second - first < 0.5 for first, second in pairwise(kind.axles_m)):
            document.fail((*where, "axles_m"), "must rise, in steps of at least 0.5 m")
        overhangs_m = (kind.axles_m[0], kind.car_length_m - kind.axles_m[-1])
        if not all(_OVERHANG_M[0] <= overhang_m <= _OVERHANG_M[1] for overhang_m in overhangs_m):
            document.fail((*where, "axles_m"), "must start and end 0.5 to 5 m from the car's ends")
        if kind.cars * kind.car_length_m > _LONGEST_TRAIN_M:
            document.fail((*where, "cars"), "make a train longer than 2 km")
    types = {kind.name: kind for kind in file.train_type}
    return {
        entry.name: Train(
            entry.name, n, document.look_up(("train", n, "type"), entry.type, types, "train type")
        )
        for n, entry in enumerate(file.train)
    }


def _check_section_lengths(document: Document, site: Site) -> None:
    gap_m = max((b - a for t in site.trains.values() for a, b in pairwise(t.axles_m)), default=0)
    for section in site.sections.values():
        length_m = shortest_passage_m(section)
        if length_m <= gap_m:
            document.fail(
                ("section", section.index),
                f"is {length_m:g} m long, so it would show clear between axles {gap_m:g} m apart",
            )
