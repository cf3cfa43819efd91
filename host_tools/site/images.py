"""Compiles a site into one checksummed image for each controller."""

import hashlib

from firmware.vital import image
from host_tools.site.counter_images import evaluator_tables, line_point_tables, point_tables
from host_tools.site.encoding import Row, Tables, encode_image
from host_tools.site.model import LIMITER, Site
from host_tools.site.train_images import atp_tables, build_of, limiter_tables
from host_tools.site.zone_images import zone_tables
from host_tools.wheel_settings import wheel_settings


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
        name: (image.ZONE, tables) for name, tables in zone_tables(site).items()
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
    builds = {build_of(train): train for train in site.trains.values()}
    onboard = {b: (atp_tables(site, t), limiter_tables(site, t)) for b, t in builds.items()}
    for train in site.trains.values():
        atp, limiter = onboard[build_of(train)]
        contents[train.name] = (image.ATP, atp)
        contents[train.name + LIMITER] = (image.LIMITER, limiter)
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
