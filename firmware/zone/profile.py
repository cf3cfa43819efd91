"""An authority and its profiles as ETCS packets, in whole metres and rounded toward safety."""

from firmware.protocols import etcs
from firmware.protocols.etcs import Bits
from firmware.protocols.radio import PACKETS_FLOOR, PACKETS_TOP, PROFILE_ROWS
from firmware.zone.layout import Layout
from firmware.zone.restrictions import CLOSED, Restrictions
from firmware.zone.train import Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    Steps = list[tuple[int, int]]  # each a start in metres, and a value. The lower is restrictive.

_AUTHORITY_BITS = 66
_MOST_ROWS_UNDER = PROFILE_ROWS // 2  # More are merged, to leave rows for the way ahead.
_ORIGINS_APART_MM = 1_000_000  # on a long leg, so that distances fit their packets
_FURTHEST_MM = 32_767_000


def describe(layout: Layout, restrictions: Restrictions, train: Train, to_mm: int) -> None:
    """Writes the profiles from behind the train toward `to_mm`, as far as there are rows."""
    path = train.path
    origin_mm = max(train.rear_mm - train.rear_mm % _ORIGINS_APART_MM, 0)
    speeds: Steps = []
    gradients: Steps = []
    known_mm = origin_mm
    for index in path.touching(origin_mm, min(to_mm, origin_mm + _FURTHEST_MM)):
        leg, start_mm = path.legs[index], path.starts_mm[index]
        speed, permille = layout.speed(leg, train.category), layout.permille(leg)
        pieces = [(0, layout.lengths_mm[leg >> 1], speed)]
        if leg in restrictions.on_leg:
            pieces = _restricted(pieces[0], restrictions.on_leg[leg])
        for near_mm, far_mm, speed in pieces:
            if len(speeds) == PROFILE_ROWS or len(gradients) == PROFILE_ROWS:
                break
            if start_mm + far_mm > origin_mm:
                at_mm, under = (
                    start_mm + near_mm - origin_mm,
                    start_mm + near_mm <= train.least_front_mm,
                )
                _add(speeds, at_mm, speed, under)
                _add(gradients, at_mm, permille, under)
                known_mm = start_mm + far_mm
        if known_mm < path.starts_mm[index + 1]:
            break
    known_m = min(known_mm - origin_mm, _FURTHEST_MM) // 1000
    bits = Bits()
    bits.open(train.link.outbox, PACKETS_TOP - _AUTHORITY_BITS, PACKETS_FLOOR)
    write_profiles(bits, gradients or [(0, 0)], speeds or [(0, 0)], known_m)
    train.profile_mm, train.known_mm = origin_mm, origin_mm + 1000 * known_m
    train.edition = restrictions.edition


def _restricted(
    leg: tuple[int, int, int], over: list[tuple[int, int, int]]
) -> list[tuple[int, int, int]]:
    """A leg, in pieces that each have one speed. A work zone ends the authority instead."""
    over = [leg] + [stretch for stretch in over if stretch[2] != CLOSED]
    cuts_mm = sorted({stretch[end] for stretch in over for end in (0, 1)})
    return [
        (cuts_mm[n], cuts_mm[n + 1], min(v for near, far, v in over if near <= cuts_mm[n] < far))
        for n in range(len(cuts_mm) - 1)
    ]


def _add(steps: "Steps", start_mm: int, value: int, under: bool) -> None:
    if not steps or value != steps[-1][1]:
        add_step(steps, start_mm, value)
    if under and len(steps) > _MOST_ROWS_UNDER:
        steps[0] = (0, min(steps[0][1], steps.pop(1)[1]))


def add_step(steps: "Steps", start_mm: int, value: int) -> None:
    """A lower value starts early, and a higher one late."""
    early_m, late_m = start_mm // 1000, (start_mm + 999) // 1000
    while steps and steps[-1][0] >= early_m and steps[-1][1] > value:
        late_m = min(late_m, steps.pop()[0])
    if not steps:
        steps.append((0, value))
    elif value != steps[-1][1]:
        steps.append((early_m if value < steps[-1][1] else late_m, value))


def write_end(bits: Bits, end_m: int) -> None:
    """Packet 15. The end of authority is also the supervised location."""
    _start(bits, etcs.LEVEL_2_AUTHORITY, _AUTHORITY_BITS)
    bits.give(22, etcs.FOREVER << 5)  # no speed at the end, and one section
    bits.give(19, end_m << 4)  # with no timer, danger point or overlap


def write_profiles(bits: Bits, gradients: "Steps", speeds: "Steps", known_m: int) -> None:
    """Packets 21, 27 and 255."""
    _start(bits, etcs.GRADIENTS, 54 + 24 * len(gradients))
    slopes = [(at_m, (permille >= 0) << 8 | abs(permille)) for at_m, permille in gradients]
    _write_steps(bits, 9, slopes, known_m, etcs.END_OF_GRADIENTS)
    _start(bits, etcs.STATIC_SPEEDS, 58 + 28 * len(speeds))
    limits = [(at_m, speed << 6) for at_m, speed in speeds]  # for the whole train, of any category
    _write_steps(bits, 13, limits, known_m, etcs.END_OF_SPEEDS << 6)
    bits.give(8, etcs.END)


def _start(bits: Bits, number: int, length: int) -> None:
    bits.give(25, number << 17 | etcs.NOMINAL << 15 | length << 2 | etcs.METRES)


def _write_steps(bits: Bits, width: int, steps: "Steps", known_m: int, ending: int) -> None:
    bits.give(15 + width, steps[0][1])
    bits.give(5, len(steps))
    last_m = 0
    for at_m, value in steps[1:]:
        at_m = min(at_m, known_m)
        bits.give(15 + width, at_m - last_m << width | value)
        last_m = at_m
    bits.give(15 + width, known_m - last_m << width | ending)
