"""The tables in the images of a zone's units. Every zone's has the whole site's track."""

import math
from itertools import pairwise

from firmware.protocols.units import Border as BorderTelegram
from firmware.protocols.units import Mirror
from firmware.zone.layout import NEIGHBOUR, OWN, UNSEEN
from firmware.zone.neighbour import ROW_BYTES
from firmware.zone.train import PLACE_TOLERANCE_MM
from host_tools.files.document import Document
from host_tools.site.counter_images import group_rows
from host_tools.site.encoding import Row, Tables
from host_tools.site.flanks import flank_needs
from host_tools.site.gradients import rear_margin_mm, steepest_permille
from host_tools.site.model import CATEGORIES, DESK, Border, Site, Zone
from host_tools.site.segments import Segments
from host_tools.site.train_images import build_of, length_mm
from host_tools.site.units import (
    GRAVITY_M_S2,
    milli_down,
    milli_up,
    millimetres,
    millimetres_a_second,
)
from host_tools.site.zones import section_lengths_m

_SPARE_LEGS = 32  # where routes are short, this lets a train lock several ahead
_SPARE_ROWS = 4  # at a border, for trains that approach it
_SWITCH_OVERS_S = 4  # with two radio time-outs: the most that a sighting can age
_MOST_MAIL_BYTES = 12_000  # 130 ms of a cross link


def zone_tables(site: Site) -> dict[str, Tables]:
    """By unit."""
    segments = Segments(site)
    routes = [segments.route(route) for route in site.routes.values()]
    routed = {leg for route in routes for leg in route}
    common = _common(site, segments, routes)
    onward = segments.onward()
    tables: dict[str, Tables] = {}
    for zone in site.zones.values():
        own = {**common, "onward": onward, **_territory(site, zone, segments, onward, routed)}
        for unit, name in enumerate(zone.units):
            tables[name] = {**own, "unit": [(zone.index, unit, len(zone.units), len(site.zones))]}
    return tables


def _common(site: Site, segments: Segments, routes: list[Row]) -> Tables:
    addresses, signalling = site.addresses, site.file.signalling
    builds = {build_of(train): train for train in site.radio_trains}
    margins_mm = {build: rear_margin_mm(site, train) for build, train in builds.items()}
    trains = [
        (
            addresses[train.name],
            length_mm(train),
            margins_mm[build_of(train)],
            milli_down(site.atp.roll_away_m),
            CATEGORIES.index(train.type.category),
        )
        for train in site.radio_trains
    ]
    fastest_km_h = max((train.type.top_speed_km_h for train in site.radio_trains), default=0)
    fastest_mm_s = millimetres_a_second(fastest_km_h + site.atp.emergency.most_km_h)
    drift_mm = math.ceil(fastest_mm_s * (2 * signalling.radio_timeout_s + _SWITCH_OVERS_S))
    held_mm = max((row[1] + row[2] for row in trains), default=0) + 2 * PLACE_TOLERANCE_MM
    if len(site.units) > 1:  # A rebuilt path is as long as any authority could be.
        held_mm += milli_down(signalling.reach_m) + drift_mm
    groups = sorted((g for t in site.tracks.values() for g in t.balises), key=lambda g: g.number)
    adjacent: list[list[int]] = [[] for _ in site.sections]
    sides = (pair for track in site.tracks.values() for pair in pairwise(track.sections))
    for (_, _, below), (_, _, above) in sides:
        adjacent[below.index].append(above.index)
        adjacent[above.index].append(below.index)
    return {
        "desk": addresses[DESK],
        "radio_timeout_ms": milli_down(signalling.radio_timeout_s),
        "margin_mm": milli_up(signalling.margin_m),
        "reach_mm": milli_down(signalling.reach_m),
        "drift_mm": drift_mm,
        "lapse_ms": milli_up(_lapse_s(site, fastest_mm_s / 1000)),
        "turnouts": len(site.turnouts),
        # Room for a train's path: the route it is on, the next, and the track under it.
        "most_legs": 2 * max(map(len, routes), default=0)
        + max(segments.most_under(held_mm), _SPARE_LEGS),
        "segments": segments.rows,
        "adjacent": [tuple(row) for row in adjacent],
        "routes": routes,
        "overlaps": [tuple(segments.overlap_legs(route) for route in site.routes.values())],
        "stops": [segments.stops(route) for route in site.routes.values()],
        "balises": [segments.at(group.track, millimetres(group.offset_m)) for group in groups],
        "junctions": segments.junctions(),
        "flanks": [
            tuple(segments.need(*need) for need in row) for row in flank_needs(site).values()
        ],
        "trains": trains,
    }


def _lapse_s(site: Site, fastest_m_s: float) -> float:
    """By when any train that has heard nothing has stopped."""
    gravity_m_s2 = GRAVITY_M_S2 * steepest_permille(site.file) / 1000
    gentle = site.atp.radio_silence == "service-brake"
    longest_s = 0.0
    for kind in {train.type.name: train.type for train in site.radio_trains}.values():
        steps = [kind, *kind.brake_steps]
        rates = [s.service_brake_m_s2 if gentle else s.emergency_brake_m_s2 for s in steps]  # type: ignore[attr-defined]
        rate_m_s2 = max(min(rates) * kind.dry_factor * kind.wet_factor - gravity_m_s2, 0.05)
        delay_s = max(kind.service_delay_s, kind.emergency_delay_s, kind.traction_cut_s)
        longest_s = max(longest_s, delay_s + (fastest_m_s + gravity_m_s2 * delay_s) / rate_m_s2)
    return 2 * site.file.signalling.radio_timeout_s + longest_s


def _neighbours(site: Site, zone: Zone) -> dict[Zone, list[Border]]:
    found: dict[Zone, list[Border]] = {}
    for border in site.borders:
        if zone in border.zones:
            found.setdefault(border.zones[border.zones[0] is zone], []).append(border)
    return found


def _rows(site: Site, borders: list[Border]) -> int:
    """As many trains as can stand in the stretches that are shared."""
    lengths_m = section_lengths_m(site)
    shortest_m = min((train.length_m for train in site.radio_trains), default=1)
    shared_m = sum(lengths_m[section] for border in borders for section in border.sections)
    return min(int(shared_m // shortest_m) + _SPARE_ROWS * len(borders), len(site.radio_trains))


def _territory(
    site: Site, zone: Zone, segments: Segments, onward: list[Row], routed: set[int]
) -> Tables:
    own = {section for name in zone.evaluators for section in site.evaluators[name].sections}
    homes = [OWN if section in own else UNSEEN for section in site.sections.values()]
    shared = [0] * len(homes)
    across = [-1] * len(site.borders)
    neighbours = []
    for number, (other, borders) in enumerate(_neighbours(site, zone).items()):
        neighbours.append(
            (other.index, _rows(site, borders), *(site.addresses[u] for u in other.units))
        )
        for border in borders:
            across[site.borders.index(border)] = number
            for section in border.sections:
                shared[section.index] = NEIGHBOUR + number
                homes[section.index] = homes[section.index] or NEIGHBOUR + number
    ways: dict[int, int] = {}
    for number, border in enumerate(site.borders):
        if across[number] >= 0:
            ways |= _ways(number, border, segments, onward, shared, routed)
    return {
        "groups": group_rows(site, zone),
        "territory": [tuple(homes), tuple(shared)],
        "neighbours": neighbours,
        "borders": [tuple(across), tuple(border.zones[0] is not zone for border in site.borders)],
        "ways": sorted(ways.items()),
    }


def _ways(
    number: int,
    border: Border,
    segments: Segments,
    onward: list[Row],
    shared: list[int],
    routed: set[int],
) -> dict[int, int]:
    """The legs of a border's stretch, and on single track those of the line that leads to it."""
    inside = {section.index for section in border.sections}
    above = 2 * segments.at(border.point.track, millimetres(border.point.offset_m))[0]
    ways = {}
    for leg, way in ((above, 2 * number), (onward[above + 1][0], 2 * number + 1)):
        while leg ^ 1 not in ways and not segments.rows[leg >> 1][7:]:
            section = segments.rows[leg >> 1][3]
            if section in inside:
                ways[leg] = way
            elif shared[section]:
                break
            ways[leg ^ 1] = way ^ 1
            if len(onward[leg]) != 1:
                break
            leg = onward[leg][0]
    stretch = {leg: way for leg, way in ways.items() if segments.rows[leg >> 1][3] in inside}
    both_ways = len({way for leg, way in stretch.items() if leg in routed}) > 1
    return ways if both_ways else stretch


def check_zones_fit(document: Document, site: Site) -> None:
    """All that a unit hears in a cycle must cross to its other channel within that cycle."""
    for zone in site.zones.values():
        mail_bytes = sum(
            BorderTelegram.BYTES + ROW_BYTES * _rows(site, borders)
            for borders in _neighbours(site, zone).values()
        )
        if len(zone.units) > 1:
            mail_bytes += Mirror.BYTES + 4 * len(site.sections) + 2 * len(site.junctions)
            mail_bytes += ROW_BYTES * len(site.radio_trains)
        if mail_bytes > _MOST_MAIL_BYTES:
            document.fail(
                ("zone", zone.index),
                f"its units would have to take {mail_bytes} bytes a cycle from each other and "
                f"their neighbours, and can take {_MOST_MAIL_BYTES}: the site has too many trains",
            )
