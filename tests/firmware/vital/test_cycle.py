"""Read, agree, step, compare, write: one channel's cycle, to the microsecond."""

import pytest

from firmware.native import put_bits
from firmware.protocols import reasons
from firmware.protocols.trackside import Count
from firmware.vital.wrap import since
from tests.firmware.vital.lone import (
    ADDRESS,
    AGAIN,
    DIGEST,
    HELLO,
    INPUTS,
    KEY,
    NEIGHBOUR,
    PATIENCE_US,
    PERIOD_US,
    Lone,
    Relay,
)
from tests.firmware.vital.test_links import Can, Copy, End

RETRY_US = PATIENCE_US // 5 + 2 * 11  # and the time that two bytes of inputs take on the line
PULL_US = PERIOD_US // 64
WRITTEN = [("pins", b"\1", 64 + 100), ("feed",)]


@pytest.fixture
def lone():
    return Lone().join()


@pytest.fixture
def rested(lone):
    """Its first cycle has just ended, on time."""
    lone.cycle()
    lone.forget()
    return lone


def test_nothing_leaves_until_both_channels_have_stepped_and_their_digests_match(lone):
    lone.poll()
    assert (lone.other.take(), lone.controller.steps) == ([(INPUTS, b"\1\0")], [])
    lone.give_inputs()
    assert lone.other.take() == [(DIGEST, lone.digest())]
    lone.poll(1000)
    assert lone.done == lone.telegrams == []
    assert lone.agree() == PERIOD_US - 1000
    assert (lone.done, lone.other.take(), len(lone.controller.steps)) == (WRITTEN, [], 1)
    assert lone.telegrams


def test_its_duty_follows_the_outputs_and_must_end_before_the_watchdog_is_fed():
    lone = Lone(chores=True).join()
    lone.cycle()
    assert lone.done == [WRITTEN[0], ("after cycle",), WRITTEN[1]]


def test_a_controller_with_no_outputs_leaves_the_pins_alone():
    lone = Lone(controller=lambda image: Relay(image, output_pins=0)).join()
    lone.cycle()
    lone.channel.stop()
    assert lone.done == [("feed",)]


@pytest.mark.parametrize(("side", "order"), [(0, (b"\1\0", b"\0\7")), (1, (b"\0\7", b"\1\0"))])
def test_on_either_channel_the_controller_gets_channel_as_readings_first(side, order):
    lone = Lone(side).join()
    lone.cycle(b"\0\7")
    assert lone.controller.steps[0][1:] == order
    assert lone.done[0] == ("pins", b"\0", 164)


@pytest.mark.parametrize("bit", [0, 7, 8, 16, 23])
def test_a_digest_that_differs_in_one_bit_halts_it_before_any_output(lone, bit):
    lone.give_inputs()
    lone.tell(DIGEST, (int.from_bytes(lone.digest()) ^ 1 << bit).to_bytes(3))
    assert lone.channel.reason == reasons.CHANNELS_DIFFER
    assert (lone.done, lone.sent(Count)) == ([("pins", b"\0", 0)], [])


def test_a_digest_of_zero_is_a_digest(lone):
    lone.channel.state.digest = lambda: 0
    lone.cycle()
    assert lone.done == WRITTEN


def test_a_controller_with_no_sensors_still_cycles():
    lone = Lone(controller=lambda image: Relay(image, input_bytes=0)).join()
    lone.pins.read_into = lambda levels: None
    lone.give_inputs(b"")
    lone.other.say(DIGEST, lone.digest())
    assert lone.tell(INPUTS | 1) == 0
    assert lone.poll() == PERIOD_US - PULL_US


def test_a_digest_that_comes_before_the_inputs_waits_for_them(lone):
    twin = Lone(1).join()
    twin.give_inputs()
    lone.tell(DIGEST, twin.digest())
    assert (lone.channel.reason, lone.done) == (reasons.NONE, [])
    lone.give_inputs()
    assert lone.done == WRITTEN


def test_what_the_other_channel_said_in_the_last_cycle_counts_for_nothing_in_this(rested):
    rested.tell(INPUTS | 0, b"\1\0", PERIOD_US)
    assert len(rested.controller.steps) == 1
    rested.give_inputs()
    rested.tell(DIGEST | 0, rested.digest())
    assert (rested.channel.reason, rested.done) == (reasons.NONE, [])
    rested.agree()
    assert rested.done == WRITTEN


def test_the_next_cycles_inputs_are_kept_but_not_stepped_on_before_their_time(lone):
    lone.give_inputs()
    lone.tell(INPUTS | 1, b"\0\5")
    assert len(lone.controller.steps) == 1
    assert lone.agree() == 0
    lone.poll(PERIOD_US)
    assert [b for _, _, b in lone.controller.steps] == [b"\1\0", b"\0\5"]


def test_time_goes_by_whole_periods_across_the_wraps_of_its_clock_and_cycle_number(lone):
    for cycle in range(258):
        assert lone.cycle() == PERIOD_US
        assert lone.tags() == [INPUTS | cycle % 256, DIGEST | cycle % 256]
    times_ms = [now_ms for now_ms, _, _ in lone.controller.steps]
    assert times_ms == [(64 * cycle - 10_000) % 2**29 for cycle in range(258)]
    lone.channel.stop()
    assert lone.records()[-1][0] == 258 * 64


def test_a_cycle_starts_when_it_is_due_and_no_sooner(rested):
    assert (rested.poll(PERIOD_US - 1), rested.tags()) == (1, [])
    assert (rested.poll(1), rested.tags()) == (RETRY_US, [INPUTS | 1])


@pytest.mark.parametrize(("late_us", "rest_us"), [(PERIOD_US - 1, 1), (PERIOD_US + 5000, 0)])
def test_a_late_cycle_does_not_put_off_the_next(lone, late_us, rest_us):
    lone.give_inputs()
    assert lone.agree(late_us) == rest_us
    lone.give_inputs(after_us=rest_us)
    first, second = [now_ms for now_ms, _, _ in lone.controller.steps]
    assert since(second, first) == 64


def test_a_quicker_channel_draws_the_cycle_forward_to_its_own(rested):
    rested.give_inputs(after_us=PERIOD_US - 300)
    assert rested.agree() == PERIOD_US


def test_it_is_drawn_forward_by_no_more_than_a_64th_of_a_period_in_each_cycle(rested):
    for cycle in (1, 2):
        assert rested.give_inputs() == PERIOD_US - PULL_US
        assert rested.poll(PERIOD_US - PULL_US - 1) == 1
        assert len(rested.controller.steps) == cycle
        rested.poll(1)
        assert rested.agree() == PERIOD_US


def test_a_channel_that_is_quicker_by_one_microsecond_leads(rested):
    rested.give_inputs(after_us=PERIOD_US - 1)
    assert len(rested.controller.steps) == 2


def test_a_slower_channel_does_not_hold_the_cycle_back(rested):
    rested.give_inputs(after_us=PERIOD_US + 300)
    assert rested.agree() == PERIOD_US - 300


def test_a_cycle_may_start_and_end_at_the_last_moment_of_its_patience(lone):
    assert lone.give_inputs(after_us=PATIENCE_US - 1) == 1
    lone.agree()
    assert lone.done == WRITTEN


def test_a_cycle_that_would_start_too_late_is_an_overrun(lone):
    lone.give_inputs(after_us=PATIENCE_US)
    assert (lone.channel.reason, lone.controller.steps) == (reasons.CYCLE_OVERRUN, [])


def test_a_cycle_that_ends_too_late_writes_nothing_though_the_channels_agree(lone):
    lone.give_inputs()
    lone.agree(PATIENCE_US)
    assert (lone.channel.reason, lone.done) == (reasons.CYCLE_OVERRUN, [("pins", b"\0", 0)])


def test_the_time_that_a_step_takes_counts_against_the_patience(lone):
    lone.channel.state.digest = lambda: lone.clock.wait(PATIENCE_US) or 5
    lone.other.say(DIGEST, b"\5\0\0")
    lone.give_inputs()
    assert (lone.channel.reason, lone.done) == (reasons.CYCLE_OVERRUN, [("pins", b"\0", 0)])


@pytest.mark.parametrize("inputs_come", [False, True])
def test_the_other_channel_is_given_its_whole_patience_and_no_more(lone, inputs_come):
    lone.give_inputs() if inputs_come else lone.poll()
    assert lone.poll(PATIENCE_US - 1) == 1
    assert lone.channel.reason == reasons.NONE
    lone.poll(1)
    assert lone.channel.reason == reasons.PEER_SILENT


def test_it_asks_again_after_each_fifth_of_its_patience(rested):
    last_digest = rested.digest()
    assert rested.poll(PERIOD_US + 700) == RETRY_US
    rested.forget()
    for _ in range(3):
        assert (rested.poll(RETRY_US - 1), rested.tags()) == (1, [])
        assert rested.poll(1) == RETRY_US
        assert rested.other.take() == [
            (INPUTS | 1, b"\1\0"),
            (DIGEST | 0, last_digest),
            (AGAIN | 1, b""),
        ]


def test_in_the_first_cycle_it_greets_again_in_case_its_answer_was_lost(lone):
    lone.poll()
    lone.forget()
    lone.poll(RETRY_US)
    assert lone.tags() == [HELLO, INPUTS, AGAIN]


def test_a_lost_digest_is_repeated_on_request_even_once_the_cycle_is_over(lone):
    lone.poll()
    lone.tell(AGAIN | 0)
    assert lone.tags() == [INPUTS]
    lone.cycle()
    _, digest = lone.other.take()[-1]
    lone.tell(AGAIN | 1)
    assert lone.other.take() == []
    lone.tell(AGAIN | 0)
    assert lone.other.take() == [(DIGEST | 0, digest)]


def test_a_frame_of_no_known_kind_does_not_hide_those_behind_it(lone):
    lone.other.say(0)
    lone.give_inputs()
    assert len(lone.controller.steps) == 1


def test_no_field_of_the_cross_link_reaches_past_its_buffer(monkeypatch):
    spare_bits = []

    def put(buffer, start, width, value):
        spare_bits.append(8 * len(buffer) - start - width)
        put_bits(buffer, start, width, value)

    monkeypatch.setattr("firmware.vital.peer.put_bits", put)
    Lone().join().cycle()
    assert min(spare_bits) >= 0


class Pair:
    """Both channels, joined, with a neighbour on their bus."""

    def __init__(self):
        self.lones = [Lone(side).join() for side in (0, 1)]
        self.neighbour = End(Can, NEIGHBOUR, ADDRESS, 0, KEY)
        self._heard = []
        for lone in self.lones:
            lone.can.send = lambda identifier, data, side=lone.side: self._heard.append(
                Copy(side, identifier, bytes(data[:8]))
            )

    def cycle(self, axles, sides=(0, 1)):
        """Returns the count that each channel then believes."""
        for copy in self.neighbour.cycle(self._heard, axles):
            if copy.side in sides:
                self.lones[copy.side].mail.append(copy[1:])
        self._heard.clear()
        a, b = self.lones
        for _ in range(3):
            for lone, other in ((a, b), (b, a)):
                lone.poll()
                other.cross_link.waiting += lone.cross_link.written
                lone.cross_link.written.clear()
        for lone in self.lones:
            assert lone.channel.reason == reasons.NONE
            lone.clock.wait(PERIOD_US)
        links = [lone.controller.link for lone in self.lones]
        return [Count.axles.get(link.inbox) if link.alive else None for link in links]


@pytest.mark.parametrize("side", [0, 1])
def test_both_channels_act_on_mail_only_while_each_gets_its_own_copy(side):
    pair = Pair()
    assert [pair.cycle(axles) for axles in range(5)][-2:] == [[3, 3], [4, 4]]
    assert pair.cycle(5, [side]) == [4, 4]
    assert [pair.cycle(6, [side]) for _ in range(8)][-1] == [None, None]
