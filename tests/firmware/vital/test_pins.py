"""Input pins, as two channels read them."""

import pytest

from firmware.native import Block
from firmware.protocols import reasons
from firmware.vital.pins import AgreedPins
from firmware.vital.state import State
from firmware.vital.trip import Trip


def agree(pins, a, b, cycles=1):
    blocks = Block(len(a)), Block(len(b))
    blocks[0].data[:], blocks[1].data[:] = a, b
    for _ in range(cycles):
        pins.agree(*blocks)
    return list(pins.levels.data)


def test_a_pin_is_energised_only_if_both_channels_read_it_so():
    pins = AgreedPins(4, 50)
    assert list(pins.levels.data) == [0, 0, 0, 0]
    assert agree(pins, [1, 0, 1, 1], [1, 0, 1, 1]) == [1, 0, 1, 1]
    assert agree(pins, [0, 0, 1, 1], [0, 1, 0, 1]) == [0, 0, 0, 1]
    assert agree(pins, [0, 1, 1, 0], [0, 1, 1, 0]) == [0, 1, 1, 0]
    assert agree(pins, [1, 0, 0, 1], [1, 0, 0, 1]) == [1, 0, 0, 1]


def test_the_inputs_around_the_pins_are_not_pins():
    pins = AgreedPins(2, 500, at=3)
    assert agree(pins, [1, 1, 1, 0, 1, 1], [0, 0, 0, 0, 1, 0], 3) == [0, 1]
    assert agree(pins, [0, 0, 0, 1, 1, 0], [0, 0, 0, 1, 0, 0]) == [1, 0]
    assert agree(pins, [1, 1, 1, 1, 0, 1], [0, 0, 0, 1, 0, 0], 3) == [1, 0]
    with pytest.raises(Trip):
        agree(pins, [0, 0, 0, 0, 1, 0], [0, 0, 1, 0, 0, 0], 3)


@pytest.mark.parametrize(("period_ms", "cycles"), [(50, 20), (30, 33), (200, 5), (7, 142)])
@pytest.mark.parametrize("readings", [([0, 1], [0, 0]), ([0, 1], [1, 1])])
def test_a_pin_may_differ_for_a_second_and_no_longer(readings, period_ms, cycles):
    pins = AgreedPins(2, period_ms)
    agree(pins, *readings, cycles)
    with pytest.raises(Trip) as tripped:
        agree(pins, *readings)
    assert tripped.value.reason == reasons.PINS_DIFFER


@pytest.mark.parametrize("between", [([1, 1], [1, 1]), ([0, 0], [0, 1])])
def test_one_cycle_of_agreement_starts_a_pins_second_afresh(between):
    pins = AgreedPins(2, 200)
    agree(pins, [1, 0], [0, 0], 5)
    agree(pins, *between)
    assert agree(pins, [1, 1], [0, 1], 5) == [0, 1]


def test_a_difference_that_has_passed_leaves_no_trace_in_the_state():
    pins = AgreedPins(2, 200)
    state = State(pins)
    at_rest = state.digest()
    agree(pins, [1, 0], [0, 0])
    assert state.digest() != at_rest
    agree(pins, [0, 0], [0, 0])
    assert state.digest() == at_rest
