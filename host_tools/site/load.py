"""Loads a site file into a checked `Site`."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from host_tools.files.document import Document
from host_tools.site import schema
from host_tools.site.atp_profiles import check_atp
from host_tools.site.balises import place_balises
from host_tools.site.counters import build_units
from host_tools.site.gradients import check_brakes_hold
from host_tools.site.model import DESK, EVALUATOR, LIMITER, READER, ZONE, Site, Train
from host_tools.site.routes import build_routes, check_routes_fit
from host_tools.site.sections import build_sections, place_points, shortest_passage_m
from host_tools.site.tracks import build_tracks, join_tracks, slip_turnouts
from host_tools.site.train_images import check_trains_can_start
from host_tools.site.units import exact
from host_tools.site.zone_images import check_zones_fit
from host_tools.site.zones import build_zones, find_borders, unit_names

_LONGEST_TRAIN_M = 2000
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
    routes = build_routes(document, file, tracks, junctions)
    parts = (tracks, junctions, points, sections, routes, _trains(document, file))
    evaluators, lines = build_units(document, file, points, sections)
    site = Site(path, file, *parts, evaluators, lines, build_zones(document, file, evaluators), [])
    find_borders(document, site)
    check_zones_fit(document, site)
    _check_section_lengths(document, site)
    check_routes_fit(document, site)
    place_balises(document, site)
    check_brakes_hold(document, file)
    check_trains_can_start(document, site)
    return site


def _check_names(document: Document, file: schema.SiteFile) -> None:
    def unique(taken: set[str], **lists: Sequence[Named]) -> None:
        for key, entries in lists.items():
            for index, entry in enumerate(entries):
                if entry.name in taken:
                    document.fail((key, index, "name"), f"the name {entry.name!r} is already taken")
                taken.add(entry.name)

    unique(set(), track=file.track, slip=file.slip)
    blades = {name for slip in file.slip for name in slip_turnouts(slip)}
    unique(blades, slip=file.slip, turnout=file.turnout, crossing=file.crossing, joint=file.joint)
    unique(set(), section=file.section)
    unique(set(), route=file.route)
    unique(set(), train_type=file.train_type)
    unique(set(), balise_group=file.balise_group)
    limiters = {train.name + LIMITER for train in file.train}
    for index, section in enumerate(file.section):
        if section.evaluator in (ZONE, DESK, READER) or section.evaluator in limiters:
            document.fail(("section", index, "evaluator"), "that name is already taken")
    evaluators = {section.evaluator for section in file.section}
    taken = {ZONE, EVALUATOR, DESK, READER, *evaluators, *limiters}
    unique(set(), zone=file.zone)
    for index, zone in enumerate(file.zone):
        for name in unit_names(zone):
            if name in taken and name != ZONE:
                document.fail(("zone", index, "name"), f"the name {name!r} is already taken")
            taken.add(name)
    unique(taken, detection_point=file.detection_point, train=file.train)


def _check_settings(document: Document, file: schema.SiteFile) -> None:
    check_atp(document, file.atp)
    if file.signalling.reach_m <= 2 * file.signalling.margin_m:
        document.fail(("signalling", "reach_m"), "must exceed twice margin_m")
    if 5 * file.axle_counter.wheel_level > 4 * file.axle_counter.rest_level:
        document.fail(("axle_counter", "wheel_level"), "must be at most 80 % of rest_level")


def _trains(document: Document, file: schema.SiteFile) -> dict[str, Train]:
    for index, kind in enumerate(file.train_type):
        where = ("train_type", index)
        axles_m, car_m = [exact(at_m) for at_m in kind.axles_m], exact(kind.car_length_m)
        if any(second - first < 0.5 for first, second in pairwise(axles_m)):
            document.fail((*where, "axles_m"), "must rise, in steps of at least 0.5 m")
        overhangs_m = (axles_m[0], car_m - axles_m[-1])
        if not all(_OVERHANG_M[0] <= overhang_m <= _OVERHANG_M[1] for overhang_m in overhangs_m):
            document.fail((*where, "axles_m"), "must start and end 0.5 to 5 m from the car's ends")
        if kind.cars * car_m > _LONGEST_TRAIN_M:
            document.fail((*where, "cars"), "make a train longer than 2 km")
        _check_brakes(document, index, kind)
    types = {kind.name: kind for kind in file.train_type}
    trains = {}
    for n, entry in enumerate(file.train):
        kind = document.look_up(("train", n, "type"), entry.type, types, "train type")
        trains[entry.name] = Train(
            entry.name, n, kind, tuple(entry.wheels_mm or [kind.wheel_mm] * 2)
        )
    return trains


def _check_brakes(document: Document, index: int, kind: schema.TrainType) -> None:
    where = ("train_type", index)
    if any(low.above_km_h >= high.above_km_h for low, high in pairwise(kind.brake_steps)):
        document.fail((*where, "brake_steps"), "must rise in speed")
    longest_m = 900 if kind.category == "passenger" else 1500
    beyond = kind.top_speed_km_h > 200 or kind.cars * kind.car_length_m > longest_m
    if kind.brake_percentage and beyond:
        document.fail(
            (*where, "brake_percentage"), f"holds only up to 200 km/h and {longest_m} m of train"
        )


def _check_section_lengths(document: Document, site: Site) -> None:
    samples = {train.type.name: train for train in site.trains.values()}.values()
    gap_m = round(max((b - a for t in samples for a, b in pairwise(t.axles_m)), default=0), 3)
    for section in site.sections.values():
        length_m = shortest_passage_m(section)
        if length_m <= gap_m:
            document.fail(
                ("section", section.index),
                f"is {length_m:g} m long, so it would show clear between axles {gap_m:g} m apart",
            )
