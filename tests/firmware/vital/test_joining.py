"""How a channel starts, and finds the other."""

import pytest

from firmware import status
from firmware.protocols import reasons
from firmware.protocols.message import Sync
from tests.firmware.vital.lone import (
    AGAIN,
    DIGEST,
    HALT,
    HELLO,
    INPUTS,
    PERIOD_US,
    Lone,
    Relay,
    hello,
)


@pytest.mark.parametrize("side", [0, 1])
def test_it_says_who_it_is_once_a_period_and_energises_nothing(side):
    lone = Lone(side, starts=b"\x34\x12", software=b"12345678")
    greeting = [(HELLO, hello(0x1235, software=b"12345678"))]
    assert (lone.poll(), lone.other.take()) == (PERIOD_US, greeting)
    assert (lone.poll(PERIOD_US - 1), lone.other.take()) == (1, [])
    assert (lone.poll(1), lone.other.take()) == (PERIOD_US, greeting)
    lone.poll(100 * PERIOD_US)
    assert status.state(lone.channel) == ("waiting", 0)
    assert lone.done == lone.telegrams == []


@pytest.mark.parametrize("starts", [0, 1, 0xFFFF])
def test_a_greeting_is_answered_and_the_first_cycle_is_due_at_once(starts):
    lone = Lone()
    lone.poll()
    lone.forget()
    assert lone.tell(HELLO, hello(starts), 5000) == 0
    assert (lone.tags(), lone.channel.peer.starts) == ([HELLO], starts)
    assert status.state(lone.channel) == ("running", 0)
    lone.poll()
    assert lone.other.take() == [(INPUTS, lone.levels)]


def test_the_watchdog_is_armed_for_half_a_period_more_than_the_pins_hold():
    lone = Lone()
    lone.tell(HELLO, hello())
    assert lone.done == [("arm", 64 + 100 + 32)]


@pytest.mark.parametrize("at", [2, 5, 6, 13, 14, 21])
def test_other_site_data_software_or_release_is_refused_but_still_answered(at):
    lone, greeting = Lone(), bytearray(hello())
    greeting[at] ^= 1
    lone.tell(HELLO, greeting)
    assert lone.channel.reason == reasons.PEER_MISMATCH
    assert lone.tags() == [HELLO, HALT]


@pytest.mark.parametrize("greeting", [hello()[:-1], hello() + b"\0"], ids=["short", "long"])
def test_a_greeting_of_another_length_is_refused(greeting):
    lone = Lone()
    lone.tell(0, hello())  # so that the bytes past a short one are right
    lone.tell(HELLO, greeting)
    assert lone.channel.reason == reasons.PEER_MISMATCH


def test_a_controller_with_few_inputs_still_has_room_for_a_greeting():
    def unlinked(image):
        relay = Relay(image)
        relay.links.__init__(image.address, image.key)
        return relay

    assert status.state(Lone(controller=unlinked).join().channel) == ("running", 0)


def test_a_cross_link_looped_back_on_itself_is_no_second_channel():
    lone = Lone()
    lone.poll()
    lone.cross_link.waiting += lone.cross_link.written
    lone.poll()
    assert status.state(lone.channel) == ("waiting", 0)
    assert status.counters(lone.channel) == [("cross link damaged", 1)]


@pytest.mark.parametrize("tag", [INPUTS, DIGEST, AGAIN, HALT, 0])
def test_only_a_greeting_ends_the_wait(tag):
    lone = Lone()
    lone.tell(tag, hello())
    assert status.state(lone.channel) == ("waiting", 0)


def test_what_the_other_channel_said_in_a_former_life_is_void():
    lone = Lone()
    lone.tell(INPUTS, b"\1\1")
    lone.tell(DIGEST, b"old")
    lone.join().poll()
    assert lone.controller.steps == []
    lone.give_inputs()
    assert (len(lone.controller.steps), lone.channel.reason, lone.done) == (1, reasons.NONE, [])


@pytest.mark.parametrize("starts", [0, 7])
def test_a_second_greeting_is_not_answered(starts):
    lone = Lone().join(starts)
    lone.tell(HELLO, hello(8))
    assert lone.tags() == [INPUTS]


@pytest.mark.parametrize(
    ("stored", "others", "session"), [(b"\4\0", 7, 12), (b"\4\1", 0, 261), (b"\xff\x3f", 3, 3)]
)
def test_the_session_is_the_sum_of_both_channels_starts_in_14_bits(stored, others, session):
    lone = Lone(starts=stored).join(others)
    lone.cycle()
    assert [sync.get(Sync.session) for sync in lone.sent(Sync)] == [session]
    assert lone.controller.links.session == session


@pytest.mark.parametrize(("before", "after"), [(b"\xff\1", b"\0\2"), (b"\xff\xff", b"\0\0")])
def test_each_start_is_counted_and_recorded(before, after):
    lone = Lone(starts=before)
    assert lone.storage.records == {"starts": after}
    assert lone.records() == [(0, reasons.POWER_UP, 0, int.from_bytes(after, "little"))]


@pytest.mark.parametrize("stored", [None, b"", b"\1", b"\1\2\3"])
def test_a_board_with_no_count_of_starts_takes_one_from_its_clock(stored):
    lone = Lone(starts=stored)
    expected = (lone.clock.now_us() + 1) % 2**16
    assert lone.storage.read("starts") == expected.to_bytes(2, "little")


def test_the_recorders_time_runs_while_it_waits_and_loses_no_part_of_a_millisecond():
    lone = Lone()
    for _ in range(4):
        lone.poll(1_000_750)
    lone.channel.stop()
    assert lone.records()[-1] == (4003, reasons.STOPPED, 0, 0)


def test_its_duty_goes_on_while_it_waits():
    lone = Lone(chores=True)
    assert (lone.poll(), lone.poll(1000)) == (PERIOD_US, PERIOD_US - 1000)
    assert lone.done == [("while idle",)] * 2


def test_its_owner_is_told_when_cycles_begin_and_end():
    lone, told = Lone(), []
    lone.channel.on_running = told.append
    lone.poll()
    assert told == []
    lone.join().cycle()
    assert told == [True]
    lone.channel.stop()
    assert told == [True, False]
