"""What a balise group says: its linking, its restriction, and a signal's authority."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice

from firmware.protocols import etcs
from firmware.zone.profile import add_step
from host_tools.balises.packets import Fields, packed, packet, size
from host_tools.balises.shaping import LONG, SHORT, Format
from host_tools.balises.ways import (
    FURTHEST_M,
    Lap,
    first_lap,
    groups_ahead,
    heading,
    pieces,
    plain_line,
)
from host_tools.site.encoding import Row
from host_tools.site.model import CATEGORIES, BaliseGroup, Site
from host_tools.site.segments import track_profile
from host_tools.site.units import speed_steps

Telegram = tuple[int, Format]

TOO_FULL = "has more speeds or gradients up to the next signal than its two balises can hold"

_ANNOUNCED = 2
_ROOM_BITS = LONG.user_bits - 58
_METRES = ("Q_SCALE", etcs.METRES)


class Groups:
    """Each method gives the user bits of a group's two balises, before shaping."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._profile_of = cache(track_profile)
        self._fixed = cache(_fixed)

    def at_rest(self, group: BaliseGroup) -> list[Telegram]:
        """A signal is then at danger."""
        stop = _authority(self._site, int(heading(group) > 0), 0, 0) if heading(group) else []
        return _telegrams(group, self._fixed(group) + stop, [])

    def danger_m(self, end_m: int) -> int:
        return math.floor(end_m + self._site.file.signalling.margin_m)

    def clear(self, signal: BaliseGroup, laps: Sequence[Lap], end_m: int) -> list[Telegram]:
        """Empty, if the profiles up to there do not fit."""
        way, danger_m = int(heading(signal) > 0), self.danger_m(end_m)
        ahead = list(pieces(laps, danger_m, self._profile_of))
        first = self._fixed(signal) + _authority(self._site, way, end_m, danger_m)
        first += gradient_packet(ahead, way, danger_m)
        second = speed_packet(ahead, way, danger_m)
        fits = max(size(first), size(second)) <= _ROOM_BITS
        return _telegrams(signal, first, second) if fits else []


def _telegrams(group: BaliseGroup, *contents: Fields) -> list[Telegram]:
    telegrams = []
    for place, packets in enumerate(contents):
        fields = [("Q_UPDOWN", 1), ("M_VERSION", 48), ("Q_MEDIA", 0), ("N_PIG", place)]
        fields += [("N_TOTAL", len(contents) - 1), ("M_DUP", 0), ("M_MCOUNT", 255), ("NID_C", 0)]
        fields += [("NID_BG", group.number), ("Q_LINK", 1), *packets, ("NID_PACKET", etcs.END)]
        kind = SHORT if size(fields) <= SHORT.user_bits else LONG
        telegrams.append((packed(fields, kind.user_bits), kind))
    return telegrams


def _listed(rows: list[Fields]) -> Fields:
    return [_METRES, *rows[0], ("N_ITER", len(rows) - 1), *(f for row in rows[1:] for f in row)]


def _fixed(group: BaliseGroup) -> Fields:
    return linking(group, 1) + linking(group, -1) + _restriction(group)


def linking(group: BaliseGroup, direction: int) -> Fields:
    rows: list[Fields] = []
    last_m = 0
    ahead = groups_ahead(plain_line(first_lap(group, direction)))
    for at_mm, other, way in islice(ahead, _ANNOUNCED):
        if at_mm < 1000 * FURTHEST_M:
            at_m = round(at_mm / 1000)
            reaction = etcs.REACT_BY_TRIP if heading(other) == way else etcs.REACT_BY_BRAKE
            # Whole metres cannot give the distance exactly, so the accuracy allows for the rest.
            accuracy_m = min(other.entry.accuracy_m + (at_mm % 1000 > 0), 63)
            row = [("D_LINK", at_m - last_m), ("Q_NEWCOUNTRY", 0), ("NID_BG", other.number)]
            row += [("Q_LINKORIENTATION", int(way > 0)), ("Q_LINKREACTION", reaction)]
            rows.append([*row, ("Q_LOCACC", accuracy_m)])
            last_m = at_m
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


def _steps(values: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    steps: list[tuple[int, int]] = []
    for start_mm, value in values:
        add_step(steps, start_mm, value)
    return steps


def gradient_packet(ahead: list[tuple[int, Row, int]], way: int, to_m: int) -> Fields:
    steps = _steps((at_mm, permille) for at_mm, _, permille in ahead)
    rows, last_m = [], 0
    for at_m, permille in (*steps, (to_m, etcs.END_OF_GRADIENTS)):
        row = [("D_GRADIENT", at_m - last_m), ("Q_GDIR", int(permille >= 0))]
        rows.append([*row, ("G_A", abs(permille))])
        last_m = at_m
    return packet(etcs.GRADIENTS, way, _listed(rows))


def speed_packet(ahead: list[tuple[int, Row, int]], way: int, to_m: int) -> Fields:
    """The basic speed is the fastest category's, and the others have theirs beside it."""
    profiles = [
        dict(_steps((at_mm, speeds[n]) for at_mm, speeds, _ in ahead))
        for n in range(len(CATEGORIES))
    ]
    rows, last_m, speeds = [], 0, [0] * len(profiles)
    for at_m in sorted({at_m for steps in profiles for at_m in steps}):
        speeds = [steps.get(at_m, was) for steps, was in zip(profiles, speeds, strict=True)]
        slower = [(number, own) for number, own in enumerate(speeds) if own < max(speeds)]
        row = [("D_STATIC", at_m - last_m), ("V_STATIC", max(speeds)), ("Q_FRONT", 0)]
        row.append(("N_ITER", len(slower)))
        for number, own in slower:
            row += [("Q_DIFF", 2), ("NC_DIFF", number), ("V_DIFF", own)]
        rows.append(row)
        last_m = at_m
    end = [("D_STATIC", to_m - last_m), ("V_STATIC", etcs.END_OF_SPEEDS)]
    return packet(etcs.STATIC_SPEEDS, way, _listed([*rows, [*end, ("Q_FRONT", 0), ("N_ITER", 0)]]))
