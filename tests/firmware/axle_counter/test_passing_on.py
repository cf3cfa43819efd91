"""Which presses a single-section point is given, to pass on to the others of its line."""

import pytest

from firmware.axle_counter.line import Heard
from firmware.axle_counter.reset import Resets
from firmware.axle_counter.section import Point, sections_of
from firmware.native import Block
from firmware.protocols import reasons
from firmware.vital.events import Events
from firmware.vital.link import ALIVE, STATUS
from tests.firmware.axle_counter.lone import evaluator_image

LEAD_MS = 1000


def pressed(buttons, for_ms=2000, quiet_ms=5000):
    """Three disturbed sections, whose last fault was `quiet_ms` before the press began."""
    point = Point(Heard())
    sections = sections_of([(1,)] * 3, [point])
    for section in sections:
        section.count(0, 0)
    point.link.words[STATUS] = ALIVE
    point.update()
    image = evaluator_image("preparatory", shortest_press_ms=1500, reset_lead_ms=LEAD_MS)
    resets, pins = Resets(image, sections, bytearray(3), Events(8), 50), Block(4)
    for now_ms, level in [(0, 0), (quiet_ms, 1), (quiet_ms + for_ms, 0)]:
        for button in buttons:
            pins.data[button] = level
        resets.watch(now_ms, pins)
    return resets


@pytest.mark.parametrize(("buttons", "bits"), [([], 0), ([0], 1), ([1], 2), ([0, 1], 3), ([2], 0)])
def test_each_of_its_two_buttons_has_a_bit(buttons, bits):
    assert pressed(buttons).presses == bits


@pytest.mark.parametrize(("for_ms", "bits"), [(1499, 0), (1500, 2), (6000, 2), (6001, 0)])
def test_a_press_lasts_from_one_and_a_half_seconds_to_six(for_ms, bits):
    assert pressed([1], for_ms).presses == bits


@pytest.mark.parametrize(
    ("quiet_ms", "bits", "refusal"),
    [(LEAD_MS, 0, reasons.RESET_WHEEL_SEEN), (LEAD_MS + 1, 2, reasons.NONE)],
)
def test_it_is_not_passed_on_if_a_reset_would_be_refused_for_a_fault(quiet_ms, bits, refusal):
    assert pressed([1], 2000, quiet_ms).presses == bits
    assert pressed([]).refuses(quiet_ms + 2000, 1, 2000) == refusal
