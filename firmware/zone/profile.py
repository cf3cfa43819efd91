"""An authority and its profiles as ETCS packets, in whole metres and rounded toward safety."""

from firmware.protocols import etcs
from firmware.protocols.etcs import Bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    Steps = list[tuple[int, int]]  # each a start in metres, and a value. The lower is restrictive.


def add_step(steps: "Steps", start_mm: int, value: int) -> None:
    """A lower value starts early, and a higher one late."""
    early_m = start_mm // 1000
    while steps and steps[-1][0] >= early_m and steps[-1][1] > value:
        steps.pop()
    if not steps:
        steps.append((0, value))
    elif value != steps[-1][1]:
        steps.append((early_m if value < steps[-1][1] else (start_mm + 999) // 1000, value))


def write_packets(
    bits: Bits, end_m: int, gradients: "Steps", speeds: "Steps", known_m: int
) -> None:
    """Packets 15, 21, 27 and 255. The end of authority is also the supervised location."""
    _start(bits, etcs.LEVEL_2_AUTHORITY, 66)
    bits.give(22, etcs.FOREVER << 5)  # no speed at the end, and one section
    bits.give(19, end_m << 4)  # with no timer, danger point or overlap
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
