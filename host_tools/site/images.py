"""Compiles a site into one checksummed image for each controller."""

import hashlib
import math
import struct
import zlib

from firmware.vital import image
from firmware.zone.train import PLACE_TOLERANCE_MM
from host_tools.site.counter_images import (
    Tables,
    evaluator_tables,
    group_rows,
    line_point_tables,
    point_tables,
)
from host_tools.site.gradients import rear_margin_mm
from host_tools.site.model import DESK, ZONE, Site, Train
from host_tools.site.segments import Row, Segments, millimetres_a_second
from host_tools.site.units import exact, milli_down, milli_up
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
    addresses = site.addresses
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
        contents[train.name] = (image.ATP, _atp(site, train) | {"zone": addresses[ZONE]})
    key = network_key(site)
    return {
        name: encode_image(role, addresses[name], key, tables)
        for name, (role, tables) in contents.items()
    }


def encode_image(role: int, address: int, key: int, tables: Tables) -> bytes:
    data = struct.pack(image.HEADER, image.MAGIC, image.VERSION, role, address, key)
    for name, table in tables.items():
        rows = [(table,)] if isinstance(table, int) else table
        data += struct.pack(f"<B{len(name)}sH", len(name), name.encode(), len(rows))
        data += b"".join(struct.pack(f"<H{len(row)}i", len(row), *row) for row in rows)
    return data + struct.pack("<I", zlib.crc32(data))


def sensor_levels(site: Site) -> Row:
    """The settings of vr_wheel_counter, from a contact's level at rest and under a wheel."""
    levels = site.file.axle_counter
    return tuple(wheel_settings(levels.rest_level, levels.wheel_level))


def _length_mm(train: Train) -> int:
    return math.ceil(train.type.cars * exact(train.type.car_length_m) * 1000)


def _atp(site: Site, train: Train) -> dict[str, int]:
    """Each figure is rounded toward the earlier brake."""
    kind, signalling = train.type, site.file.signalling
    pulse_um = math.pi * kind.wheel_mm * 1000 / kind.pulses_per_turn
    tolerance = kind.wheel_tolerance_percent / 100
    return {
        "radio_timeout_ms": milli_down(signalling.radio_timeout_s),
        "service_margin_mm_s": millimetres_a_second(signalling.service_margin_km_h),
        "emergency_margin_mm_s": millimetres_a_second(signalling.emergency_margin_km_h),
        "length_mm": _length_mm(train),
        "top_speed_mm_s": millimetres_a_second(kind.top_speed_km_h),
        "traction_mm_s2": milli_up(kind.traction_m_s2),
        "service_mm_s2": milli_down(kind.service_brake_m_s2),
        "emergency_mm_s2": milli_down(kind.emergency_brake_m_s2),
        "traction_cut_ms": milli_up(kind.traction_cut_s),
        "service_ms": milli_up(kind.service_delay_s),
        "emergency_ms": milli_up(kind.emergency_delay_s),
        "least_pulse_um": math.floor(pulse_um * (1 - tolerance)),
        "most_pulse_um": math.ceil(pulse_um * (1 + tolerance)),
    }


def _zone(site: Site) -> Tables:
    addresses, signalling = site.addresses, site.file.signalling
    segments = Segments(site)
    routes = [segments.route(route) for route in site.routes.values()]
    trains = [
        (addresses[name], _length_mm(train), rear_margin_mm(site.file, train.type))
        for name, train in site.trains.items()
    ]
    longest_mm = max((length_mm + margin_mm for _, length_mm, margin_mm in trains), default=0)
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
        "junctions": segments.junctions(),
        "trains": trains,
    }
