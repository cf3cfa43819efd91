"""What a balise group says: its linking, its restriction, and a signal's authority."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from firmware.protocols import etcs
from firmware.zone.profile import add_step
from hil_rigs.balises.signals import FURTHEST_M, Signals, first_leg, groups_on, heading
from hil_rigs.plant.path import Leg
from host_tools.balises.packets import Fields, packed, packet, size
from host_tools.balises.shaping import LONG, SHORT, Format, shaped
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.site.model import CATEGORIES, BaliseGroup, Site, Track
from host_tools.site.segments import speed_steps

Telegram = tuple[int, Format]

_ANNOUNCED = 2
_ROOM_BITS = LONG.user_bits - 58
_METRES = ("Q_SCALE", etcs.METRES)


def group_says(
    site: Site, signals: Signals, group: BaliseGroup
) -> tuple[list[Telegram], tuple[Track, float] | None]:
    """Each balise's telegram; and, from a signal that is not at danger, the supervised location."""
    fixed = _linking(group, 1) + _linking(group, -1) + _restriction(group)
    if not heading(group):
        return _telegrams(group, fixed, []), None
    way = int(heading(group) > 0)
    legs, ends_m = signals.ends_m(group)
    if not ends_m:
        return _telegrams(group, fixed + _authority(site, way, 0, 0), []), None
    for end_m in map(math.floor, reversed(ends_m)):
        danger_m = math.floor(end_m + signals.margin_m)
        first = (
            fixed + _authority(site, way, end_m, danger_m) + gradient_profile(legs, way, danger_m)
        )
        second = speed_profile(legs, way, danger_m)
        if max(size(first), size(second)) <= _ROOM_BITS:
            leg = next(leg for leg in legs if danger_m <= leg.end_m)
            return _telegrams(group, first, second), (leg.track, leg.offset_m(danger_m))
    cause = "has more speeds or gradients up to the next signal than its two balises can hold"
    raise InputError(printable(f"{site.path}: balise group {group.entry.name!r} {cause}"))


def _telegrams(group: BaliseGroup, *contents: Fields) -> list[Telegram]:
    telegrams = []
    for place, packets in enumerate(contents):
        fields = [("Q_UPDOWN", 1), ("M_VERSION", 48), ("Q_MEDIA", 0), ("N_PIG", place)]
        fields += [("N_TOTAL", len(contents) - 1), ("M_DUP", 0), ("M_MCOUNT", 255), ("NID_C", 0)]
        fields += [("NID_BG", group.number), ("Q_LINK", 1), *packets, ("NID_PACKET", etcs.END)]
        kind = SHORT if size(fields) <= SHORT.user_bits else LONG
        telegrams.append((shaped(packed(fields, kind.user_bits), kind), kind))
    return telegrams


def _listed(rows: list[Fields]) -> Fields:
    return [_METRES, *rows[0], ("N_ITER", len(rows) - 1), *(f for row in rows[1:] for f in row)]


def _linking(group: BaliseGroup, direction: int) -> Fields:
    """As far as the first facing points."""
    legs = [first_leg(group, direction)]
    while (
        legs[-1].end_m < FURTHEST_M and len(ways := legs[-1].track.onward[legs[-1].direction]) == 1
    ):
        legs.append(legs[-1].then(ways[0]))
    rows: list[Fields] = []
    last_m = 0
    for at_m, other, way in groups_on(legs):
        if 0 < at_m < FURTHEST_M and len(rows) < _ANNOUNCED:
            reaction = etcs.REACT_BY_TRIP if heading(other) == way else etcs.REACT_BY_BRAKE
            # Whole metres cannot give the distance exactly, so the accuracy allows for the rest.
            accuracy_m = min(other.entry.accuracy_m + (round(at_m, 3) % 1 > 0), 63)
            row = [("D_LINK", round(at_m) - last_m), ("Q_NEWCOUNTRY", 0), ("NID_BG", other.number)]
            row += [("Q_LINKORIENTATION", int(way > 0)), ("Q_LINKREACTION", reaction)]
            rows.append([*row, ("Q_LOCACC", accuracy_m)])
            last_m = round(at_m)
    return packet(etcs.LINKING, int(direction > 0), _listed(rows)) if rows else []


def _restriction(group: BaliseGroup) -> Fields:
    fields: Fields = []
    if group.entry.revokes is not None:
        fields += packet(etcs.REVOCATION, etcs.BOTH, [("NID_TSR", group.entry.revokes)])
    if given := group.entry.restriction:
        body = [_METRES, ("NID_TSR", given.number), ("D_TSR", given.after_m)]
        body += [
            ("L_TSR", given.length_m),
            ("Q_FRONT", 0),
            ("V_TSR", speed_steps(given.speed_km_h)),
        ]
        fields += packet(etcs.RESTRICTION, int(given.direction == "rising"), body)
    return fields


def _authority(site: Site, way: int, end_m: int, danger_m: int) -> Fields:
    release = etcs.CALCULATE_RELEASE if site.atp.release_km_h is None else etcs.NATIONAL_RELEASE
    body = [_METRES, ("V_MAIN", etcs.TOP_SPEED if end_m else 0), ("V_EMA", 0)]
    body += [("T_EMA", etcs.FOREVER), ("N_ITER", 0), ("L_ENDSECTION", end_m)]
    body += [("Q_SECTIONTIMER", 0), ("Q_ENDTIMER", 0), ("Q_DANGERPOINT", 1)]
    body += [("D_DP", danger_m - end_m), ("V_RELEASEDP", release), ("Q_OVERLAP", 0)]
    return packet(etcs.LEVEL_1_AUTHORITY, way, body)


def _stretches(legs: list[Leg], to_m: int) -> Iterator[tuple[float, Leg, float]]:
    """In which nothing changes: each one's start, its leg, and the offset of its middle."""
    for leg in legs:
        track = leg.track
        parts = (*track.limits, *track.category_limits, *track.gradients)
        cuts_m = {leg.start_m, leg.end_m, *(leg.distance_m(m) for part in parts for m in part[:2])}
        for start_m, end_m in pairwise(sorted(cuts_m)):
            if end_m > 0 and start_m < to_m:
                yield max(start_m, 0), leg, leg.offset_m((start_m + end_m) / 2)


def _steps(legs: list[Leg], to_m: int, value: Callable[[Leg, float], int]) -> list[tuple[int, int]]:
    steps: list[tuple[int, int]] = []
    for start_m, leg, offset_m in _stretches(legs, to_m):
        add_step(steps, round(1000 * start_m), value(leg, offset_m))
    return steps


def gradient_profile(legs: list[Leg], way: int, to_m: int) -> Fields:
    steps = _steps(legs, to_m, lambda leg, m: math.floor(leg.direction * leg.track.gradient_at(m)))
    rows, last_m = [], 0
    for at_m, permille in (*steps, (to_m, etcs.END_OF_GRADIENTS)):
        row = [("D_GRADIENT", at_m - last_m), ("Q_GDIR", int(permille >= 0))]
        rows.append([*row, ("G_A", abs(permille))])
        last_m = at_m
    return packet(etcs.GRADIENTS, way, _listed(rows))


def speed_profile(legs: list[Leg], way: int, to_m: int) -> Fields:
    """The basic speed is the fastest category's, and the others have theirs beside it."""

    def speed(category: str, leg: Leg, offset_m: float) -> int:
        return speed_steps(leg.track.limit_km_h(offset_m, category))

    profiles = [_steps(legs, to_m, partial(speed, category)) for category in CATEGORIES]
    rows, last_m = [], 0
    for at_m in sorted({at_m for steps in profiles for at_m, _ in steps}):
        speeds = [[value for start_m, value in steps if start_m <= at_m][-1] for steps in profiles]
        slower = [(number, own) for number, own in enumerate(speeds) if own < max(speeds)]
        row = [("D_STATIC", at_m - last_m), ("V_STATIC", max(speeds)), ("Q_FRONT", 0)]
        row.append(("N_ITER", len(slower)))
        for number, own in slower:
            row += [("Q_DIFF", 2), ("NC_DIFF", number), ("V_DIFF", own)]
        rows.append(row)
        last_m = at_m
    end = [("D_STATIC", to_m - last_m), ("V_STATIC", etcs.END_OF_SPEEDS)]
    return packet(etcs.STATIC_SPEEDS, way, _listed([*rows, [*end, ("Q_FRONT", 0), ("N_ITER", 0)]]))
