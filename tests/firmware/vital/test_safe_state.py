"""What a channel does when it halts, and what it tells and records on the way."""

import pytest

from firmware import status
from firmware.protocols import reasons
from firmware.protocols.message import Halt, Notice
from firmware.vital.trip import Trip, trip
from tests.firmware.vital.lone import HALT, HELLO, NEIGHBOUR, PERIOD_US, Lone, Relay, hello

ANNOUNCE_US = 250_000
OFF = [("pins", b"\0", 0)]


@pytest.fixture
def lone():
    """It has energised its output once."""
    lone = Lone().join()
    lone.cycle()
    lone.forget()
    return lone


def failing(error):
    def fail(*_):
        raise error

    return fail


def halts(lone):
    return [(halt.destination, halt.get(Halt.reason)) for halt in lone.sent(Halt)]


def notices(lone):
    return [(each.get(Notice.reason), each.get(Notice.subject)) for each in lone.sent(Notice)]


def test_a_halt_at_once_drops_the_pins_tells_everyone_and_is_recorded(lone):
    lone.channel.stop()
    assert (lone.done, lone.other.take()) == (OFF, [(HALT, b"")])
    assert halts(lone) == [(NEIGHBOUR, reasons.STOPPED)]
    assert lone.storage.read("halt") == bytes([reasons.STOPPED])
    assert lone.records()[1:] == [(64, reasons.STOPPED, 0, 0)]
    assert status.state(lone.channel) == ("halted", reasons.STOPPED)


def test_a_halt_is_announced_four_times_a_second(lone):
    lone.channel.stop()
    for _ in range(2):
        lone.forget()
        assert (lone.poll(ANNOUNCE_US - 1), lone.tags(), lone.telegrams) == (1, [], [])
        assert (lone.poll(1), lone.tags()) == (ANNOUNCE_US, [HALT])
        assert halts(lone) == [(NEIGHBOUR, reasons.STOPPED)]


def test_nothing_that_the_other_channel_says_ends_the_safe_state(lone):
    lone.channel.stop()
    lone.tell(HELLO, hello())
    lone.cycle()
    assert (lone.done, len(lone.controller.steps)) == (OFF, 1)
    assert not lone.cross_link.waiting, "unread bytes would wake it for ever"


@pytest.mark.parametrize("starts", [0, 7])
def test_the_other_channels_halt_is_its_own_and_the_first_reason_stands(starts):
    lone = Lone().join(starts)
    assert lone.tell(HALT) == ANNOUNCE_US
    lone.channel.stop()
    assert (lone.channel.reason, lone.channel.error) == (reasons.PEER_HALTED, None)
    assert lone.done == OFF


def test_a_controller_halts_it_with_a_reason_of_its_own(lone):
    lone.controller.step = failing(trip(reasons.COUNTS_DIFFER))
    lone.give_inputs(after_us=PERIOD_US)
    assert (lone.channel.reason, lone.done) == (reasons.COUNTS_DIFFER, OFF)


def test_any_other_exception_is_a_software_fault_and_is_kept(lone):
    lone.controller.step = failing(error := ZeroDivisionError())
    lone.give_inputs(after_us=PERIOD_US)
    assert (lone.channel.reason, lone.channel.error) == (reasons.SOFTWARE_FAULT, error)
    assert lone.done == OFF


def test_its_duty_goes_on_once_a_period_in_the_safe_state():
    lone = Lone(chores=True).join()
    lone.channel.stop()
    lone.forget()
    assert (lone.poll(), lone.poll(ANNOUNCE_US - 5)) == (PERIOD_US, 5)
    assert lone.done == [("while idle",)] * 2


def test_the_watchdogs_reset_keeps_the_reason_and_neither_stores_nor_records_it_again(lone):
    lone.channel.stop()
    before, written = lone.records(), []
    lone.storage.write = lambda name, data: written.append(name)
    lone.start(by_watchdog=True)
    assert (lone.done, halts(lone)) == (OFF, [(NEIGHBOUR, reasons.STOPPED)])
    assert (lone.records(), written) == (before, ["starts"])
    lone.tell(HELLO, hello())
    assert status.state(lone.channel) == ("halted", reasons.STOPPED)


def test_a_reset_with_no_reason_stored_is_put_down_to_the_watchdog(lone):
    happen(lone, (reasons.SHOWS_CLEAR, 0))
    lone.cycle()
    lone.start(by_watchdog=True)
    assert lone.records()[-1] == (64, reasons.WATCHDOG, 0, 0)
    assert lone.storage.read("halt") == bytes([reasons.WATCHDOG])


def test_cycling_the_power_forgets_the_reason(lone):
    lone.channel.stop()
    lone.start()
    assert status.state(lone.channel) == ("waiting", 0)
    lone.start(by_watchdog=True)
    assert lone.channel.reason == reasons.WATCHDOG


def test_the_recorder_leaves_the_end_of_the_journal_to_a_controller_that_keeps_it():
    class Keeper(Relay):
        KEPT_BYTES = 3 * 16

    assert Lone(controller=Keeper).channel.recorder.places == Lone().channel.recorder.places - 3


def happen(lone, *events):
    """In the step of its next cycle."""

    def step(*_):
        del lone.controller.step
        for event in events:
            lone.controller.events.add(*event)

    lone.controller.step = step


def test_an_event_is_recorded_and_announced_once_its_cycle_has_been_compared(lone):
    happen(lone, (reasons.RESET_ACCEPTED, 1023, 77))
    lone.give_inputs(after_us=PERIOD_US)
    assert lone.records()[1:] == notices(lone) == []
    lone.agree()
    assert lone.records()[1:] == [(64, reasons.RESET_ACCEPTED, 1023, 77)]
    assert notices(lone) == [(reasons.RESET_ACCEPTED, 1023)]


def test_events_for_the_recorder_alone_stay_off_the_bus(lone):
    first = reasons.SHOWS_DISTURBED
    happen(lone, (first - 1, 1), (first, 2), (255, 3))
    lone.cycle()
    assert [reason for _, reason, _, _ in lone.records()[1:]] == [first - 1, first, 255]
    assert notices(lone) == [(first - 1, 1)]


def test_a_burst_leaves_three_at_a_time_and_keeps_the_time_that_it_happened(lone):
    happen(lone, *[(reasons.POINT_SILENT, n, 10 + n) for n in range(7)])
    for told in (3, 6, 7, 7):
        lone.cycle()
        assert len(notices(lone)) == told
    assert lone.records()[1:] == [(64, reasons.POINT_SILENT, n, 10 + n) for n in range(7)]


def test_each_overflow_of_the_queue_is_recorded_once_after_the_events_that_were_kept():
    lone = Lone().join()
    for lost in (2, 1):
        happen(lone, *[(reasons.POINT_SILENT, 0)] * (8 + lost))
        for _ in range(3):
            lone.cycle()
        assert lone.records()[-1] == (64 * (lone.cycles - 1), reasons.EVENTS_LOST, 0, lost)
    lone.channel.stop()
    burst = [reasons.POINT_SILENT] * 8 + [reasons.EVENTS_LOST]
    assert [reason for _, reason, _, _ in lone.records()[1:]] == [*burst, *burst, reasons.STOPPED]


def test_the_count_of_lost_events_is_right_across_its_wrap(lone):
    for lost in (0xFFFE, 3):
        lone.controller.events.lost = (lone.controller.events.lost + lost) % 2**16
        happen(lone, (reasons.POINT_SILENT, 0))
        lone.cycle()
        assert lone.records()[-1][1:] == (reasons.EVENTS_LOST, 0, lost)


def test_a_halt_records_all_the_events_that_wait_but_announces_none(lone):
    happen(lone, *[(reasons.POINT_SILENT, n) for n in range(8)])
    lone.give_inputs(after_us=PERIOD_US)
    lone.channel.stop()
    waiting = [(64, reasons.POINT_SILENT, n, 0) for n in range(8)]
    assert lone.records()[1:] == [*waiting, (64, reasons.STOPPED, 0, 0)]
    assert notices(lone) == []


def test_a_halt_is_recorded_though_the_fault_lies_in_the_queue_of_events(lone):
    lone.controller.events.count, lone.controller.events.first = 1, 99
    lone.cycle()
    assert lone.records()[1:] == [
        (64, reasons.EVENTS_LOST, 0, 0),
        (64, reasons.SOFTWARE_FAULT, 0, 0),
    ]


def test_a_reason_can_be_given_while_the_heap_is_locked(monkeypatch):
    monkeypatch.setattr(Trip, "__init__", failing(MemoryError()))
    with pytest.raises(Trip) as tripped:
        raise trip(reasons.PINS_DIFFER)
    assert tripped.value.reason == reasons.PINS_DIFFER
