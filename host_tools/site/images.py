"""Compiles a site into one checksummed image for each controller."""

import hashlib

from firmware.vital import image
from firmware.zone.train import PLACE_TOLERANCE_MM
from host_tools.site.counter_images import (
    Tables,
    evaluator_tables,
    group_rows,
    line_point_tables,
    point_tables,
)
from host_tools.site.encoding import encode_image
from host_tools.site.gradients import rear_margin_mm
from host_tools.site.model import CATEGORIES, DESK, LIMITER, ZONE, Site
from host_tools.site.segments import Row, Segments, millimetres
from host_tools.site.train_images import atp_tables, length_mm, limiter_tables
from host_tools.site.units import milli_down, milli_up
from host_tools.wheel_settings import wheel_settings

_SPARE_LEGS = 32  # where routes are short, this lets a train lock several ahead


def site_sha256(site: Site) -> str:
    """Of what the file means, so comments, layout and encoding do not change it."""
    return hashlib.sha256(site.file.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def network_key(site: Site) -> int:
    """Part of every safety code, so controllers with different site data cannot converse."""
    return int(site_sha256(site)[:6], 16)


def compile_images(site: Site) -> dict[str, bytes]:
    """By controller name. Both channels of a controller take the same image."""
    addresses = dict(site.addresses)
    contents: dict[str, tuple[int, Tables]] = {
        ZONE: (image.ZONE, _zone(site)),
    }
    for name, unit in site.evaluators.items():
        contents[name] = (image.EVALUATOR, evaluator_tables(site, unit))
    levels = {"levels": [sensor_levels(site)]}
    for name, point in site.points.items():
        if point.line:
            contents[name] = (
                image.SINGLE_SECTION_POINT,
                {**line_point_tables(site, point), **levels},
            )
        else:
            contents[name] = (image.DETECTION_POINT, {**point_tables(site, point), **levels})
    for train in site.trains.values():
        contents[train.name] = (image.ATP, atp_tables(site, train))
        contents[train.name + LIMITER] = (image.LIMITER, limiter_tables(site, train))
        addresses[train.name + LIMITER] = addresses[train.name]  # Only one of them has power.
    key = network_key(site)
    return {
        name: encode_image(role, addresses[name], key, tables)
        for name, (role, tables) in contents.items()
    }


def sensor_levels(site: Site) -> Row:
    """The settings of vr_wheel_counter, from a contact's level at rest and under a wheel."""
    levels = site.file.axle_counter
    return tuple(wheel_settings(levels.rest_level, levels.wheel_level))


def _zone(site: Site) -> Tables:
    addresses, signalling = site.addresses, site.file.signalling
    segments = Segments(site)
    routes = [segments.route(route) for route in site.routes.values()]
    trains = [
        (
            addresses[train.name],
            length_mm(train),
            rear_margin_mm(site, train),
            milli_down(site.atp.roll_away_m),
            CATEGORIES.index(train.type.category),
        )
        for train in site.radio_trains
    ]
    longest_mm = max((row[1] + row[2] for row in trains), default=0)
    groups = sorted((g for t in site.tracks.values() for g in t.balises), key=lambda g: g.number)
    under = segments.most_under(longest_mm + 2 * PLACE_TOLERANCE_MM)
    return {
        "groups": group_rows(site),
        "desk": addresses[DESK],
        "radio_timeout_ms": milli_down(signalling.radio_timeout_s),
        "margin_mm": milli_up(signalling.margin_m),
        "reach_mm": milli_down(signalling.reach_m),
        "sections": len(site.sections),
        "turnouts": len(site.turnouts),
        # Room for a train's path: the route it is on, the next, and the track under it.
        "most_legs": 2 * max(map(len, routes), default=0) + max(under, _SPARE_LEGS),
        "segments": segments.rows,
        "onward": segments.onward(),
        "routes": routes,
        "stops": [segments.stops(route) for route in site.routes.values()],
        "balises": [segments.at(group.track, millimetres(group.offset_m)) for group in groups],
        "junctions": segments.junctions(),
        "trains": trains,
    }
