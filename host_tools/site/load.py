"""Loads a site file into a `Site` that fits together and fits the firmware.

Whether it is also a safe railway is for host_tools.checks to say.
"""

from pathlib import Path

from host_tools.site import schema
from host_tools.site.atp_profiles import check_atp
from host_tools.site.balises import place_balises
from host_tools.site.counters import build_units
from host_tools.site.gradients import check_brakes_hold
from host_tools.site.model import Site
from host_tools.site.names import check_names
from host_tools.site.routes import build_routes, check_routes_fit
from host_tools.site.sections import build_sections, place_points, shortest_passage_m
from host_tools.site.source import SECTIONS, Source
from host_tools.site.stretches import lay_stretches
from host_tools.site.tracks import build_tracks, join_tracks
from host_tools.site.train_images import check_trains_can_start
from host_tools.site.trains import build_trains, widest_gap_m
from host_tools.site.zone_images import check_zones_fit
from host_tools.site.zones import build_zones, find_borders


def load_site(path: Path) -> Site:
    """Raises `InputError` with the line and cause of all that is wrong."""
    document = Source(path)
    site = read_site(document)
    document.refuse_if_wrong()
    return site


def read_site(document: Source) -> Site:
    """As much of it as is sound. If `document` then has findings, it is fit only for checking."""
    file = check_names(document, document.read_site())
    _check_settings(document, file)
    tracks = build_tracks(document, file)
    lay_stretches(document, file, tracks)
    junctions = join_tracks(document, file, tracks)
    points = place_points(document, file, tracks)
    sections = build_sections(document, file, tracks, points)
    routes = build_routes(document, file, tracks, junctions)
    parts = (tracks, junctions, points, sections, routes, build_trains(document, file))
    site = Site(document.path, file, *parts, *build_units(document, file, points, sections), {}, [])
    if SECTIONS not in document.doubts and not document.has_lost("zone"):
        with document.going_on("zones"):
            site.zones.update(build_zones(document, file, site.evaluators))
            find_borders(document, site)
            check_zones_fit(document, site)
    _check_section_lengths(document, site)
    place_balises(document, site)
    check_brakes_hold(document, file)
    if not document.findings:
        with document.going_on("capacity"):
            check_routes_fit(document, site)
        with document.going_on("braking-room"):
            check_trains_can_start(document, site)
    return site


def _check_settings(document: Source, file: schema.SiteFile) -> None:
    if not document.is_wrong(("atp",)):
        with document.going_on("settings"):
            check_atp(document, file.atp)
    if file.signalling.reach_m <= 2 * file.signalling.margin_m:
        document.error("settings", ("signalling", "reach_m"), "must exceed twice margin_m")
    if 5 * file.axle_counter.wheel_level > 4 * file.axle_counter.rest_level:
        where = ("axle_counter", "wheel_level")
        document.error("settings", where, "must be at most 80 % of rest_level")


def _check_section_lengths(document: Source, site: Site) -> None:
    kinds = {train.type.name: train.type for train in site.trains.values()}.values()
    gap_m = max(map(widest_gap_m, kinds), default=0)
    for section in site.sections.values():
        length_m = shortest_passage_m(section)
        if length_m <= gap_m:
            point = section.bounds[0][0]
            document.error(
                "short-section",
                ("section", section.index),
                f"is {length_m:g} m long, so it would show clear between axles {gap_m:g} m apart",
                f"move its detection points more than {gap_m:g} m apart, or join it to the next",
                (point.track, point.offset_m),
            )
