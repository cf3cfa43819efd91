"""The tables of the axle counter's images: detection points, evaluators and line points."""

import zlib

from firmware.axle_counter import reset
from firmware.axle_counter.detection_point import PLUG_PINS
from firmware.protocols.trackside import SECTIONS_PER_GROUP
from host_tools.site.bus import idle_cycles
from host_tools.site.encoding import Row, Tables
from host_tools.site.model import DetectionPoint, Section, Site, Unit, Zone
from host_tools.site.units import milli_down, milli_up

PROCEDURES = {
    "unconditional": reset.UNCONDITIONAL,
    "conditional": reset.CONDITIONAL,
    "strict": reset.STRICT,
    "preparatory": reset.PREPARATORY,
    "acknowledged": reset.ACKNOWLEDGED,
}
_SHORTEST_PRESS_MS = 500
_SHORTEST_LINE_PRESS_MS = 1500


def plug_number(point: DetectionPoint) -> int:
    """Never 0, which is how a missing plug reads."""
    return point.index % ((1 << PLUG_PINS) - 1) + 1


def point_tables(site: Site, point: DetectionPoint) -> Tables:
    settings, addresses = site.file.axle_counter, site.addresses
    return {
        "evaluators": [tuple(addresses[name] for name in site.evaluators_of(point))],
        "idle_cycles": idle_cycles(settings.timeout_ms),
        "plug": plug_number(point) if settings.id_plugs else 0,
    }


def evaluator_tables(site: Site, unit: Unit, interface_unit: int | None = None) -> Tables:
    """Give the interface unit's address, if it is to serve an interlocking."""
    settings, addresses = site.file.axle_counter, site.addresses
    entries = [(section, site.file.section[section.index]) for section in unit.sections]
    limits = settings.head_control

    def supervisors(kind: str) -> list[Row]:
        return [(s.slot, *(o.slot for o in s.inside)) for s, e in entries if e.supervises == kind]

    return {
        **_counting(site, unit, unit.sections),
        "zone": addresses[site.zone_of(unit.sections[0]).units[0]],
        "interface_unit": [] if interface_unit is None else interface_unit,
        "point_timeout_ms": settings.timeout_ms,
        "points": [tuple(addresses[point.name] for point in unit.points)],
        "reset": PROCEDURES[settings.reset],
        "shortest_press_ms": _SHORTEST_PRESS_MS,
        "supervisors": supervisors("resets"),
        "guards": supervisors("guards"),
        "track_circuits": [tuple(section.slot for section, e in entries if e.track_circuit)],
        "head_control": [
            (number, limits.most, milli_up(limits.within_s))
            for number, point in enumerate(unit.points)
            if limits is not None and site.file.detection_point[point.index].head_control
        ],
    }


def line_point_tables(site: Site, point: DetectionPoint) -> Tables:
    unit = site.lines[point.line]
    sections = unit.sections_at(point)
    return {
        **_counting(site, unit, sections),
        "line": zlib.crc32(unit.name.encode()) & 0xFFFFFF,
        "points": len(unit.points),
        "place": unit.points.index(point),
        "reset_shifts": [tuple(2 * section.slot for section in sections)],
        "reset": reset.PREPARATORY,
        "shortest_press_ms": _SHORTEST_LINE_PRESS_MS,
        "guards": [],
    }


def _counting(site: Site, unit: Unit, sections: list[Section]) -> Tables:
    settings = site.file.axle_counter
    numbers = {point: number for number, point in enumerate(unit.points, 1)}
    barred = tuple(
        32 * index + bound
        for index, section in enumerate(sections)
        for bound, (point, _) in enumerate(section.bounds)
        if point.name in site.file.section[section.index].sweep_not_via
    )
    return {
        "sections": [tuple(numbers[p] * inward for p, inward in s.bounds) for s in sections],
        "clear_delay_ms": settings.clear_delay_ms,
        "reset_lead_ms": settings.reset_lead_ms,
        "sweep_least_ms": milli_up(settings.sweep.least_s) if settings.sweep else 0,
        "sweep_most_ms": milli_down(settings.sweep.most_s) if settings.sweep else 0,
        "sweep_barred": [barred],
    }


def group_rows(site: Site, zone: Zone) -> list[Row]:
    """For the zone: each an evaluator's address, a group's number, and the sections in it."""
    addresses = site.addresses
    return [
        (addresses[name], group, *(s.index for s in unit.sections[at : at + SECTIONS_PER_GROUP]))
        for name, unit in site.evaluators.items()
        if name in zone.evaluators
        for group, at in enumerate(range(0, len(unit.sections), SECTIONS_PER_GROUP))
    ]
