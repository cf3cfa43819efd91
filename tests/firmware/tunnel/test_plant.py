"""Pins, wheel samples and tachometer pulses over the plant link."""

from array import array

import pytest

from tests.firmware.far_end import WRAP
from tests.firmware.tunnel.rig import INPUTS, OUTPUTS, PULSES, SAMPLES, TICK, Rig, stamp

REST, WHEEL = (3000, 3001), (900, 901)


@pytest.fixture
def rig():
    return Rig()


def test_an_input_that_the_rig_does_not_give_or_the_node_does_not_have_reads_0(rig):
    assert rig.inputs() == [0, 0, 0, 0]
    rig.tell(INPUTS, b"\1\0\1\1\1")
    assert (rig.inputs(), rig.inputs(2)) == ([1, 0, 1, 0], [1, 0])
    rig.tell(INPUTS, b"\1")
    assert rig.inputs() == [1, 0, 0, 0]


def test_inputs_that_are_not_renewed_read_0_even_when_the_clock_comes_round(rig):
    rig.tell(INPUTS, b"\1\1\1")
    for time_us, level in ((500_000, 1), (500_001, 0), (WRAP + 1, 0)):
        rig.go_to(time_us)
        assert rig.inputs(1) == [level]


def test_outputs_go_to_the_rig_with_their_hold(rig):
    rig.node.pins.write(bytearray(b"\1\0"), 0x0182)
    rig.node.pins.write(bytearray(b"\0\1\1\1"), 70_000)
    assert rig.take() == [(OUTPUTS, b"\x82\1\1\0"), (OUTPUTS, b"\xff\xff\0\1\1")]


def test_samples_sent_ahead_are_given_out_as_their_time_comes(rig):
    assert rig.pairs_at(0) == []
    rig.samples(10, (3, *REST), (0, 1, 1), (2, *WHEEL))
    assert rig.pairs_at(0) == rig.pairs_at(29) == []
    assert rig.pairs_at(50) == [REST] * 2
    rig.samples(110, (1, *REST))
    assert rig.pairs_at(1000) == [REST, WHEEL, WHEEL, REST]
    assert rig.pairs_at(2000) == []


def test_samples_that_do_not_fit_the_readers_buffer_wait_for_its_next_read(rig):
    rig.samples(0, (2, *REST), (3, *WHEEL))
    assert rig.pairs_at(100, room=3) == [REST, REST, WHEEL]
    assert rig.pairs_at(100, room=3) == [WHEEL, WHEEL]


@pytest.mark.parametrize(("first_us", "pair_us"), [(60, 20), (20, 20), (40, 10)])
def test_samples_that_do_not_follow_on_are_one_gap(rig, first_us, pair_us):
    rig.samples(0, (2, *REST))
    rig.samples(first_us, (3, *WHEEL), pair_us=pair_us)
    assert rig.pairs_at(first_us + pair_us) == "gap"
    assert rig.pairs_at(1000) == [WHEEL] * 2


def test_samples_that_wait_for_more_than_160_ms_are_a_gap(rig):
    rig.samples(0, (9000, *REST))
    assert rig.pairs_at(160_000, room=1) == [REST]
    assert rig.pairs_at(160_021) == "gap"
    assert rig.pairs_at(160_060) == [REST] * 2


def test_more_runs_than_it_has_room_for_are_a_gap(rig):
    rig.samples(0, *[(1, *REST)] * 5)
    assert (rig.pairs_at(100), rig.pairs_at(100)) == ("gap", [])


def test_such_a_gap_is_told_though_sound_samples_have_come_since(rig):
    rig.samples(0, *[(1, *REST)] * 5)
    rig.samples(100, (1, *WHEEL))
    assert (rig.pairs_at(100), rig.pairs_at(120)) == ("gap", [WHEEL])


def test_samples_with_no_rate_or_half_a_head_are_ignored(rig):
    rig.samples(0, (1, *REST))
    rig.tell(SAMPLES, stamp(500) + b"\x14")
    rig.samples(500, (1, *WHEEL), pair_us=0)
    assert rig.pairs_at(1000) == [REST]


@pytest.mark.parametrize("life", [0, 2])
def test_a_new_life_starts_with_no_samples_and_no_gap(rig, life):
    rig.samples(0, *[(1, *REST)] * 5)
    rig.samples(100, (5, *REST))
    rig.tick(0, life)
    assert (rig.node.life, rig.pairs_at(1000)) == (life, [])


def test_half_a_tick_is_ignored(rig):
    rig.tick(0, 3)
    rig.tell(TICK, stamp(0))
    rig.tell(INPUTS, bytes(5))
    rig.tell(TICK, stamp(0))
    assert rig.node.life == 3


def test_the_count_of_pulses_is_the_latest_that_is_due_and_then_time_stands_still(rig):
    pulses = rig.node.pulses
    assert pulses.latch() == 0
    rig.pulses(1000, 5000, 0xFFFF, 1, 4)
    for time_us, count, true_us in (
        (0, 0xFFFF, 1000),
        (5999, 0xFFFF, 1000),
        (6000, 1, 6000),
        (900_000, 4, 11_000),
    ):
        rig.go_to(time_us)
        assert (pulses.latch(), pulses.latched_us) == (count, (rig.start_us + true_us) % WRAP)


def test_pulses_with_no_rate_no_count_or_too_many_are_ignored(rig):
    rig.pulses(0, 1000, *[7] * 32)
    rig.pulses(0, 0, 8)
    rig.pulses(0, 1000)
    rig.pulses(0, 1000, *[8] * 33)
    rig.tell(PULSES)
    assert rig.node.pulses.latch() == 7


@pytest.mark.parametrize(
    ("delay_us", "life", "shift_us"),
    [(-300, 1, -300), (10, 1, 10), (1_000_000, 1, 25), (1_000_001, 1, 1_000_001), (300, 2, 300)],
    ids=["quicker", "drifting", "held up", "a new rig", "a new life"],
)
def test_the_rigs_time_is_reckoned_from_the_tick_that_came_quickest(rig, delay_us, life, shift_us):
    rig.go_to(50_000 + delay_us)
    rig.tick(50_000, life)
    rig.pulses(0, 1000, 1)
    rig.node.pulses.latch()
    assert rig.node.pulses.latched_us == (rig.start_us + shift_us) % WRAP


def test_samples_that_span_half_the_clocks_round_give_no_negative_count(rig):
    rig.samples(0, (60_000, *REST), pair_us=5000)
    rig.go_to(10_000)
    assert rig.node.samples.read_into(array("H", [0] * 8)) >= -1
