"""What an evaluator tells and takes: its reports, orders, pins and events."""

import pytest

from firmware.axle_counter.evaluator import Evaluator
from firmware.native import Block, link_write, links_post
from firmware.protocols import reasons
from firmware.protocols.reasons import RESET_NOT_NEEDED, SHOWS_CLEAR, SHOWS_OCCUPIED
from firmware.protocols.trackside import RESET, Order, Sections
from firmware.vital.link import ALIVE, BROKEN, DATA_DUE, NEWS, STATUS, SYNC_DUE
from firmware.vital.links import Links
from firmware.vital.state import State
from tests.firmware.axle_counter.lone import (
    ADDRESS,
    KEY,
    ORDER_MARGIN_MS,
    PLAIN_LINE,
    ZONE,
    Lone,
    evaluator_image,
    take_events,
)


def test_its_period_patience_and_diagnostic_port_are_those_of_the_manual():
    assert (Evaluator.PERIOD_MS, Evaluator.PATIENCE_MS, Evaluator.LINE_BAUD) == (30, 100, 115_200)


@pytest.mark.parametrize(("circuits", "pins"), [((), 4), ((1,), 7), ((0, 2), 10)])
def test_it_reads_a_button_for_each_section_the_key_and_three_pins_for_a_circuit(circuits, pins):
    evaluator = Evaluator(evaluator_image(track_circuits=[circuits]))
    assert (evaluator.input_pins, evaluator.input_bytes, len(evaluator.pins)) == (pins, pins, 3)


def test_running_brings_no_variable_that_the_comparison_missed_at_power_up():
    fresh = Evaluator(evaluator_image("acknowledged"))
    fresh.links.lay_out()
    used = Lone("acknowledged").wheels("A B").doubt("C").evaluator
    assert State(fresh).names == State(used).names


def test_at_power_up_its_points_are_silent_and_its_sections_last_counted_in():
    evaluator = Evaluator(evaluator_image())
    points = {(point.trouble, point.count, point.moved, point.wheel) for point in evaluator.points}
    assert points == {(reasons.POINT_SILENT, -1, 0, False)}
    assert {(section.axles, section.last_count_in) for section in evaluator.sections} == {(0, True)}


def test_it_reports_in_its_first_cycle_and_then_in_every_sixth():
    lone = Lone(clear=False)
    assert lone.reports == [0]  # of the four cycles so far
    sent = [len(lone.cycle().reports) for _ in range(15)]
    assert sent == [1] * 2 + [2] * 6 + [3] * 6 + [4]


def test_a_change_is_reported_in_its_own_cycle():
    for cycles in range(6):
        lone = Lone().cycles(cycles)
        lone.reports.clear()
        assert lone.together(A=1).reports == [0]
        assert lone.cycles(5).reports == [0]
        assert lone.cycle().reports == [0, 0]


@pytest.mark.parametrize(("count", "groups"), [(1, 1), (12, 1), (13, 2), (24, 2), (25, 3)])
def test_twelve_sections_go_in_a_telegram(count, groups):
    lone = Lone(sections=[(2,)] * (count - 1) + [(1,)])
    assert len(lone.evaluator.links.all) == len(lone.points) + groups
    lone.reports.clear()
    assert lone.together(A=1).states().split() == ["clear"] * (count - 1) + ["occupied"]
    assert lone.reports == list(range(groups))


def test_each_change_is_recorded_once_and_a_disturbance_by_its_cause():
    lone = Lone().wheels("A B").doubt("C")
    assert lone.events == [
        (SHOWS_OCCUPIED, 0),
        (SHOWS_OCCUPIED, 1),
        (SHOWS_CLEAR, 0),
        (reasons.WHEEL_DOUBT, 1),
        (reasons.WHEEL_DOUBT, 2),
    ]


@pytest.mark.parametrize("tables", [{}, {"interface_unit": 99}])
@pytest.mark.parametrize("count", [1, 32])
def test_two_events_for_each_section_and_eight_more_can_wait_for_the_recorder(count, tables):
    queue = Evaluator(evaluator_image(sections=[(1,)] * count, **tables)).events
    for _ in range(100):
        queue.add(SHOWS_CLEAR, 0)
    assert len(take_events(queue)) == 2 * count + 8


def test_an_order_goes_to_the_section_of_its_group_and_row():
    lone = Lone(clear=False, sections=[(1,)] * 26)
    for section in (0, 11, 12, 25):
        assert lone.order(section, RESET) == reasons.RESET_ACCEPTED
    assert [n for n in range(26) if lone.settled(n) == "clear"] == [0, 11, 12, 25]


def test_an_order_for_a_section_that_it_lacks_is_ignored():
    lone = Lone()
    assert lone.post(3, RESET, 1).cycle().post(11, RESET, 2).cycle().events == []


def test_an_order_is_taken_once_until_another_number_comes():
    lone = Lone()
    taken = [lone.post(0, RESET, number).outcome(0) for number in (1, 1, 2, 2, 1)]
    assert taken == [RESET_NOT_NEEDED, None, RESET_NOT_NEEDED, None, RESET_NOT_NEEDED]


def test_each_group_numbers_its_own_orders():
    lone = Lone(sections=[(1,)] * 13).post(0, RESET, 1).cycle().post(12, RESET, 1).cycle()
    assert lone.events == [(RESET_NOT_NEEDED, 0), (RESET_NOT_NEEDED, 12)]


@pytest.mark.parametrize("number", [1, 255])
def test_a_zone_that_has_restarted_may_use_a_number_again(number):
    lone = Lone().post(0, RESET, number).cycle()
    lone.groups[0].words[STATUS] = BROKEN
    assert lone.cycles(2).notices(0) == [RESET_NOT_NEEDED]
    assert lone.post(0, RESET, number).outcome(0) == RESET_NOT_NEEDED


def test_an_order_that_comes_as_its_link_breaks_waits_for_its_repeat():
    lone = Lone().post(0, RESET, 1)
    lone.groups[0].words[STATUS] = ALIVE | NEWS | BROKEN
    assert lone.cycles(2).events == []
    assert lone.post(0, RESET, 1).outcome(0) == RESET_NOT_NEEDED


@pytest.mark.parametrize(
    ("later_ms", "outcome"), [(0, reasons.RESET_WHEEL_SEEN), (1, reasons.RESET_ACCEPTED)]
)
def test_an_order_stamped_ahead_of_the_clock_counts_as_sent_now(later_ms, outcome):
    lone = Lone(clear=False, reset_lead_ms=100).together(A=1)
    assert lone.order(0, RESET, -64, 100 + ORDER_MARGIN_MS + later_ms) == outcome


def carry(link, due, sender, receiver, late_ms=0):
    """Both channels' copies of a telegram, through the links' own checks."""
    receiver.begin_cycle(sender.now_ms + late_ms)
    body, mail = Block(8), Block(16)
    for side in (0, 1):
        identifier = link_write(link.pointer, due, sender.now_ms, 0, side, body.pointer)
        receiver.open_mail(
            side, mail, 0, links_post(mail.pointer, 0, identifier, body.pointer, 0, 8)
        )


@pytest.mark.parametrize(("late_ms", "taken"), [(1000, True), (1001, False)])
def test_an_order_over_a_second_old_is_not_taken(late_ms, taken):
    lone = Lone(clock_ms=3200)
    links, zone = lone.evaluator.links, Links(ZONE, KEY)
    link = zone.on_bus(ADDRESS, 1000, Sections, Order)
    zone.lay_out()
    links.begin_cycle(lone.now_ms)
    carry(lone.groups[0], SYNC_DUE, links, zone)
    carry(link, SYNC_DUE, zone, links)
    Order.number.put(link.outbox, 1)
    Order.order.put(link.outbox, RESET)
    link.send()
    carry(link, DATA_DUE, zone, links, late_ms)
    assert lone.outcome(0, late_ms) == (RESET_NOT_NEEDED if taken else None)


def test_a_button_that_one_channel_alone_reads_is_no_press():
    lone = Lone(clear=False)
    pressed = Block(len(lone.pins))
    pressed.data[0] = 1
    for readings in [(pressed, lone.inputs), (lone.inputs, pressed)]:
        lone.evaluator.step(lone.now_ms, *readings)
        assert lone.outcome(0, 1000) is None


def test_each_track_circuit_has_its_own_three_pins_after_the_key():
    lone = Lone(track_circuits=[(2, 0)])
    assert lone.states() == "occupied clear occupied"
    assert lone.set_pin(4, 1).states() == "occupied clear clear"
    assert lone.set_pin(7, 1).states() == "clear clear clear"
    assert lone.wheels("A").set_pin(9, 1).states() == "clear clear clear"
    assert lone.set_pin(5, 1).set_pin(4, 0).states() == "clear clear clear"
    assert (lone.notices(0), lone.notices(2)) == ([reasons.CIRCUIT_ALONE], [reasons.COUNTER_ALONE])


def test_head_control_hides_a_damping_before_the_sections_count_it():
    lone = Lone(head_control=[(1, 2, 10_000)])
    assert lone.doubt("B").doubt("B").events == [(reasons.DAMPING_IGNORED, 0)] * 2
    assert lone.doubt("B").states() == "disturbed disturbed clear"


def test_a_supervisor_resets_a_section_that_has_been_quiet_for_the_time_out_and_more():
    lone = Lone(sections=[*PLAIN_LINE, (1, -3)], supervisors=[(3, 0, 1)])
    lone.tell("B", doubts=1).cycle().cycle(600 + 200 - 3)
    assert {lone.cycle(1).states() for _ in range(3)} == {"disturbed disturbed clear clear"}
    assert lone.cycles(4).states() == "clear clear clear clear"
    assert lone.notices(1) == [reasons.WHEEL_DOUBT, reasons.RESET_BY_SUPERVISOR]
