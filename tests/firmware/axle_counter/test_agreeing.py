"""How a detection point makes one count of its two channels' readings."""

import pytest

from firmware.axle_counter.counting import Counting
from firmware.axle_counter.wheels import (
    AXLES,
    FIRST_TOTAL,
    FLAGS,
    INPUT_BYTES,
    SAW_DOUBT,
    SAW_DRIFT,
    SAW_FAILURE,
    SAW_WHEEL,
)
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.trackside import Count
from firmware.vital.trip import Trip
from firmware.vital.wrap import since16


class Head:
    """Totals are counted from power-up. The telegram is rewritten only when there is news."""

    def __init__(self, started=True):
        self._counting = Counting()
        self._telegram = Block(Count.BYTES)
        if started:
            self.step()

    def step(self, a=0, b=0, a_saw=0, b_saw=0):
        readings = Block(INPUT_BYTES), Block(INPUT_BYTES)
        for reading, axles, saw in zip(readings, (a, b), (a_saw, b_saw), strict=True):
            AXLES.put(reading.pointer, (FIRST_TOTAL + axles) % 2**16)
            reading.data[FLAGS] = saw
        news = self._counting.step(*readings)
        if news:
            self._counting.write(self._telegram.pointer)
        return news

    def says(self, field):
        return getattr(Count, field).get(self._telegram.pointer)

    @property
    def axles(self):
        return since16(self.says("axles"), FIRST_TOTAL)

    @property
    def flags(self):
        return [flag for flag in ("wheel", "failed", "drifted") if self.says(flag)]


def test_a_point_tells_its_first_total_and_then_has_no_news():
    head = Head(started=False)
    assert head.step() is True
    assert (head.axles, head.flags) == (0, [])
    assert not any(head.step() for _ in range(10))


@pytest.mark.parametrize("axles", [1, -1, 5])
def test_a_total_that_both_channels_reach_is_news_once(axles):
    head = Head()
    assert head.step(axles, axles)
    assert (head.axles, head.flags) == (axles, [])
    assert not head.step(axles, axles)


@pytest.mark.parametrize("side", ["a_saw", "b_saw"])
@pytest.mark.parametrize(
    ("saw", "flag", "repeated"),
    [(SAW_WHEEL, "wheel", True), (SAW_FAILURE, "failed", True), (SAW_DRIFT, "drifted", False)],
)
def test_one_channels_word_raises_a_flag_and_only_drift_is_not_repeated(side, saw, flag, repeated):
    head = Head()
    assert head.step(**{side: saw})
    assert head.flags == [flag]
    assert head.step(a_saw=saw, b_saw=saw) == repeated
    assert head.flags == [flag]
    assert head.step()
    assert head.flags == []


@pytest.mark.parametrize("first", [0, 3, 100])
@pytest.mark.parametrize("way", [1, -1])
def test_only_axles_that_both_channels_counted_are_told_and_the_rest_show_as_a_wheel(way, first):
    for a, b, told in [(1, 0, 0), (2, 0, 0), (2, 1, 1), (5, 3, 3), (1, -1, 0), (2, -1, 0)]:
        for moved in ((a, b), (b, a)):
            head = Head()
            head.step(first, first)
            assert head.step(*(first + way * axles for axles in moved))
            assert (head.axles, head.flags) == (first + way * told, ["wheel"])


@pytest.mark.parametrize("saw", [0, SAW_DRIFT])
@pytest.mark.parametrize("started", [False, True])
def test_totals_that_differ_for_two_quiet_cycles_halt_the_point(started, saw):
    head = Head(started)
    head.step(1, 0, saw)
    with pytest.raises(Trip) as tripped:
        head.step(1, 0, saw)
    assert tripped.value.reason == reasons.COUNTS_DIFFER


@pytest.mark.parametrize("saw", [SAW_WHEEL, SAW_DOUBT, SAW_FAILURE])
def test_totals_may_differ_while_something_is_on_the_head(saw):
    head = Head()
    head.step(1, 0)
    for _ in range(5):
        head.step(1, 0, b_saw=saw)
    head.step(1, 0)
    assert head.axles == 0
    with pytest.raises(Trip):
        head.step(1, 0)


def test_a_channel_may_lag_by_a_cycle_at_every_wheel():
    head = Head()
    for axles in range(1, 6):
        head.step(axles, axles - 1)
        head.step(axles, axles)
        assert (head.axles, head.flags) == (axles, [])
    head.step(6, 5)
    with pytest.raises(Trip):
        head.step(6, 5)


def doubts_told(head, cycles):
    """In each cycle a doubt is seen (?) or not. It is counted (+), shown as a wheel (w), or not."""
    told = ""
    for cycle in cycles:
        before = head.says("doubts")
        head.step(b_saw=SAW_DOUBT if cycle == "?" else 0)
        step = (head.says("doubts") - before) % 32, head.says("wheel")
        told += {(0, 0): ".", (1, 0): "+", (0, 1): "w"}[step]
    return told


@pytest.mark.parametrize(
    ("seen", "told"),
    [
        ("?.........", "+........."),
        ("??........", "+www+....."),
        ("?..?......", "+..w+....."),
        ("?...?.....", "+...+....."),
        ("?....?....", "+....+...."),
        ("??????....", "+www+www+."),
    ],
)
def test_doubts_are_counted_four_cycles_apart_and_show_as_a_wheel_meanwhile(seen, told):
    assert doubts_told(Head(), seen) == told


def test_a_doubt_in_the_first_cycle_is_counted_at_once():
    head = Head(started=False)
    head.step(a_saw=SAW_DOUBT)
    assert (head.says("doubts"), head.flags) == ((Head().says("doubts") + 1) % 32, [])


def test_a_wheel_soon_after_a_doubt_is_no_second_doubt():
    head = Head()
    head.step(a_saw=SAW_DOUBT)
    doubts = head.says("doubts")
    for _ in range(6):
        head.step(a_saw=SAW_WHEEL)
        assert head.says("doubts") == doubts


def test_the_number_of_doubts_starts_at_its_wrap_and_outlasts_the_longest_time_out():
    head = Head()
    numbers = [head.says("doubts")]
    for _ in range(5000 // 50):
        head.step(a_saw=SAW_DOUBT)
        numbers.append(head.says("doubts"))
    assert numbers[:2] == [31, 0]
    assert 31 not in numbers[1:]
    assert doubts_told(head, "?" * 40) == "+www" * 10
