"""What a balise group puts on the air, as the rig's signals stand."""

import math

from hil_rigs.balises.signals import Signals
from hil_rigs.plant.path import Leg
from host_tools.balises.groups import TOO_FULL, Telegram, gradient_packet, speed_packet
from host_tools.balises.packets import Fields
from host_tools.balises.shaping import shaped
from host_tools.balises.ways import Lap, heading, pieces
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.site.model import BaliseGroup, Site, Track
from host_tools.site.segments import track_profile
from host_tools.site.units import millimetres


def group_says(
    site: Site, signals: Signals, group: BaliseGroup
) -> tuple[list[Telegram], tuple[Track, float] | None]:
    """Each balise's telegram; and, from a signal that is not at danger, the supervised location."""
    groups = signals.groups
    legs, ends_m = signals.ends_m(group) if heading(group) else ([], [])
    if not ends_m:
        return _shaped(groups.at_rest(group)), None
    for end_m in map(math.floor, reversed(ends_m)):
        if telegrams := groups.clear(group, _laps(legs), end_m):
            danger_m = groups.danger_m(end_m)
            leg = next(leg for leg in legs if danger_m <= leg.end_m)
            return _shaped(telegrams), (leg.track, leg.offset_m(danger_m))
    raise InputError(printable(f"{site.path}: balise group {group.entry.name!r} {TOO_FULL}"))


def _shaped(telegrams: list[Telegram]) -> list[Telegram]:
    return [(shaped(bits, kind), kind) for bits, kind in telegrams]


def _laps(legs: list[Leg]) -> list[Lap]:
    return [Lap(leg.track, leg.direction, millimetres(leg.start_m)) for leg in legs]


def gradient_profile(legs: list[Leg], way: int, to_m: int) -> Fields:
    return gradient_packet(list(pieces(_laps(legs), to_m, track_profile)), way, to_m)


def speed_profile(legs: list[Leg], way: int, to_m: int) -> Fields:
    return speed_packet(list(pieces(_laps(legs), to_m, track_profile)), way, to_m)
