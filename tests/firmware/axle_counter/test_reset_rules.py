"""Each rule of a reset, on both sides of its limit."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.reasons import (
    RESET_ACCEPTED,
    RESET_BAD_PRESS,
    RESET_LAST_COUNT_IN,
    RESET_NOT_NEEDED,
    RESET_POINT_FAULT,
    RESET_SUPERVISOR_OCCUPIED,
    RESET_WHEEL_SEEN,
    RESET_WITH_KEY,
    SWEEP_AWAITED,
)
from firmware.protocols.trackside import ACKNOWLEDGE_SWEEP, CANCEL_SWEEP, LIFT_RESTRICTION, RESET
from firmware.vital.link import BROKEN
from tests.firmware.axle_counter.lone import PLAIN_LINE, WRAP_MS, Lone

# The next cycle comes before the clock's wrap, on it, and just after it.
CLOCKS_MS = [WRAP_MS - 100, WRAP_MS - 30, WRAP_MS - 29]


@pytest.mark.parametrize("clock_ms", CLOCKS_MS)
@pytest.mark.parametrize(
    ("for_ms", "taken"), [(1, False), (499, False), (500, True), (6000, True), (6001, False)]
)
def test_a_press_lasts_from_half_a_second_to_six(clock_ms, for_ms, taken):
    lone = Lone(clear=False, clock_ms=clock_ms)
    lone.press(1, for_ms)
    assert lone.cycle().states() == f"disturbed {'clear' if taken else 'disturbed'} disturbed"
    assert lone.notices(1) == [RESET_ACCEPTED if taken else RESET_BAD_PRESS]


def test_the_key_does_not_mend_a_bad_press_and_alone_does_nothing():
    lone = Lone(clear=False).turn_key().turn_key(0, 1000)
    assert lone.events == []
    assert lone.press(0, 499, key=True) == lone.press(0, 6001, key=True) == RESET_BAD_PRESS
    assert lone.press(0, 500, key=True) == lone.press(1, 6000, key=True) == RESET_WITH_KEY


@pytest.mark.parametrize("section", range(3))
@pytest.mark.parametrize("clock_ms", CLOCKS_MS)
def test_a_button_that_sticks_until_the_clock_comes_round_is_no_press(clock_ms, section):
    lone = Lone(clear=False, clock_ms=clock_ms).set_pin(section, 1).cycle(60_000).cycles(4)
    lone.cycle(WRAP_MS // 2).cycle(WRAP_MS // 2 - 60_120)
    assert lone.release(section, 1000) == RESET_BAD_PRESS
    assert lone.press(section) == RESET_ACCEPTED


def test_nor_is_one_that_was_stuck_for_a_minute_whatever_the_clock_reads():
    lone = Lone(clear=False, clock_ms=WRAP_MS - 61_000).set_pin(0, 1).cycle(60_000).cycles(4)
    assert lone.release(0, 2000) == RESET_BAD_PRESS


def test_a_press_goes_on_while_other_buttons_come_and_go():
    lone = Lone(clear=False).set_pin(0, 1)
    assert lone.press(1, 400) == RESET_BAD_PRESS
    assert lone.release(0, 70) == RESET_ACCEPTED


@pytest.mark.parametrize("lead_ms", [0, 2000])
@pytest.mark.parametrize("key", [0, 1])
@pytest.mark.parametrize("told", [{"axles": -1}, {"wheel": 1}, {"doubts": 1}, {"failed": 1}])
def test_a_wheel_or_fault_within_the_lead_time_refuses_a_press(told, key, lead_ms):
    for later_ms, state in [(0, "disturbed"), (1, "clear")]:
        lone = Lone(clear=False, reset_lead_ms=lead_ms).turn_key(key).tell("A", **told)
        lone.pins[0] = lead_ms + later_ms == 0
        lone.cycle().tell("A", wheel=0, failed=0)
        if lead_ms + later_ms:
            lone.set_pin(0, 1, lead_ms + later_ms)
        assert (lone.release(0) == RESET_WHEEL_SEEN) == (state == "disturbed")
        assert lone.settled(0) == state


def test_a_wheel_in_the_cycle_of_the_release_refuses_it_but_one_elsewhere_does_not():
    assert Lone(clear=False).set_pin(0, 1).tell("B", 1).release(0) == RESET_WHEEL_SEEN
    assert Lone(clear=False).set_pin(0, 1).tell("C", 1).release(0) == RESET_ACCEPTED


@pytest.mark.parametrize("point", ["A", "B"])
@pytest.mark.parametrize("silent", [False, True])
def test_nothing_resets_a_section_while_a_point_is_faulty(point, silent):
    lone = Lone().tell(point, failed=not silent)
    lone.status = {point: 0} if silent else {}
    assert lone.press(0) == lone.press(0, key=True) == RESET_POINT_FAULT
    assert lone.order(0, RESET) == lone.order(0, LIFT_RESTRICTION) == RESET_POINT_FAULT
    assert lone.settled(0) == "disturbed"


def test_a_clear_section_needs_no_reset():
    lone = Lone()
    assert lone.press(0) == lone.press(0, key=True) == RESET_NOT_NEEDED
    assert lone.order(0, RESET) == lone.order(0, LIFT_RESTRICTION) == RESET_NOT_NEEDED
    assert reasons.SHOWS_OCCUPIED not in lone.recorded(0)


def test_nor_does_one_whose_clear_delay_is_running():
    lone = Lone(clear_delay_ms=5000).together(A=1).together(B=1)
    assert lone.press(0) == RESET_NOT_NEEDED
    assert lone.cycle(5000 - 1030).state(0) == "occupied"
    assert lone.cycle(1).state(0) == "clear"


def test_a_reset_forgets_the_count_and_clear_follows_after_the_delay():
    lone = Lone(clear_delay_ms=2000).wheels("A A A B")
    assert lone.press(0) == RESET_ACCEPTED
    assert lone.cycle(2000).state(0) == "occupied"
    assert lone.cycle(1).state(0) == "clear"
    assert lone.wheels("B").state(0) == "disturbed"
    assert lone.press(0) == RESET_ACCEPTED
    assert lone.cycle(2000).state(0) == "occupied"
    assert lone.cycle(1).state(0) == "clear"


@pytest.mark.parametrize(
    ("procedure", "refused_after", "otherwise"),
    [
        ("unconditional", [], RESET_ACCEPTED),
        ("conditional", ["A", "-B", "A A B A"], RESET_ACCEPTED),
        ("strict", ["A", "-B", "A A B A", "B A"], RESET_ACCEPTED),
        ("preparatory", [], SWEEP_AWAITED),
        ("acknowledged", [], SWEEP_AWAITED),
    ],
)
def test_which_procedures_mind_the_last_count(procedure, refused_after, otherwise):
    for wheels in ("A", "-B", "A A B A", "A A B", "A A -A", "B", "B A", "B A B"):
        lone = Lone(procedure).wheels(wheels)
        before = lone.state(0)
        if wheels in refused_after:
            assert lone.press(0) == lone.order(0, RESET) == RESET_LAST_COUNT_IN
            assert lone.settled(0) == before
            assert lone.press(0, key=True) == RESET_WITH_KEY
        else:
            assert lone.press(0) == otherwise
        assert lone.settled(0) == ("clear" if otherwise == RESET_ACCEPTED else "occupied")


@pytest.mark.parametrize("axles", [{"A": 1, "B": 1}, {"A": -1, "B": -1}, {"A": 1, "B": 2}])
def test_of_counts_in_one_cycle_an_inward_one_is_taken_for_the_last(axles):
    assert Lone().wheels("A A").together(**axles).press(0) == RESET_LAST_COUNT_IN


@pytest.mark.parametrize(
    ("wheels", "outcome"), [("A", RESET_LAST_COUNT_IN), ("A A B", RESET_ACCEPTED)]
)
def test_a_wheel_that_backs_off_leaves_the_last_count_as_it_was(wheels, outcome):
    lone = Lone().wheels(wheels).tell("B", wheel=1).cycle().tell("B", wheel=0)
    assert lone.press(0) == outcome


def test_a_strict_reset_follows_a_doubt_but_not_power_up_silence_or_a_failure():
    assert Lone("strict").doubt("A").press(0) == RESET_ACCEPTED
    assert Lone("strict", clear=False).press(0) == RESET_LAST_COUNT_IN
    lone = Lone("strict").tell("A", failed=1).cycle().tell("A", failed=0)
    assert lone.press(0) == RESET_LAST_COUNT_IN
    assert lone.wheels("B").press(0) == RESET_ACCEPTED
    lone.status["B"] = BROKEN
    lone.cycle().status.clear()
    assert lone.press(0) == RESET_LAST_COUNT_IN


@pytest.mark.parametrize("clock_ms", CLOCKS_MS)
def test_the_key_serves_for_sixty_seconds(clock_ms):
    for until_ms, outcome in [(60_000, RESET_WITH_KEY), (60_001, RESET_LAST_COUNT_IN)]:
        for cycles in range(4):  # The evaluator looks at the age of one pin in each.
            lone = Lone("strict", clear=False, clock_ms=clock_ms - 30 * cycles).cycles(cycles)
            assert lone.turn_key().press(0, 1000, after_ms=until_ms - 1000) == outcome


def test_the_key_must_be_turned_no_later_than_the_press_and_held_to_its_end():
    lone = Lone().wheels("A").set_pin(0, 1).turn_key(after_ms=1)
    assert lone.release(0) == RESET_LAST_COUNT_IN
    assert lone.set_pin(0, 1).turn_key(0).release(0) == RESET_LAST_COUNT_IN
    lone.pins[0] = 1
    assert lone.turn_key().release(0) == RESET_WITH_KEY


@pytest.mark.parametrize("clock_ms", CLOCKS_MS)
def test_a_key_left_turned_until_the_clock_comes_round_lifts_nothing(clock_ms):
    lone = Lone("strict", clear=False, clock_ms=clock_ms).turn_key().cycle(60_000).cycles(4)
    lone.cycle(WRAP_MS // 2).cycle(WRAP_MS // 2 - 59_000)
    assert lone.press(0) == RESET_LAST_COUNT_IN
    assert lone.turn_key(0).press(0, key=True) == RESET_WITH_KEY


def test_another_button_is_no_key():
    lone = Lone("strict", clear=False, clock_ms=1000).set_pin(1, 1).set_pin(2, 1)
    assert lone.press(0) == RESET_LAST_COUNT_IN


def test_pins_that_are_energised_from_power_up_count_only_once_they_have_dropped():
    lone = Lone("strict", clear=False, clock_ms=1000, stuck=range(4))
    assert [lone.release(section) for section in range(3)] == [None] * 3
    assert lone.press(0) == RESET_LAST_COUNT_IN
    assert lone.turn_key(0).press(0, key=True) == RESET_WITH_KEY


def guarded(**tables):
    """Section 3 spans 0 and 1."""
    return Lone(sections=[*PLAIN_LINE, (1, -3)], guards=[(3, 0, 1)], **tables)


def test_an_occupied_guard_refuses_resets_inside_it_and_only_the_key_lifts_that():
    lone = guarded().wheels("A").doubt("B")
    assert lone.press(0) == lone.press(1) == RESET_SUPERVISOR_OCCUPIED
    assert lone.order(1, LIFT_RESTRICTION) == reasons.RESTRICTION_LIFTED
    assert lone.order(1, RESET) == RESET_SUPERVISOR_OCCUPIED
    assert lone.press(1, key=True) == RESET_WITH_KEY
    assert lone.wheels("C").press(0) == RESET_ACCEPTED


def test_a_guard_hinders_neither_itself_nor_a_section_outside_it():
    lone = guarded().wheels("A A C")
    assert lone.order(2, LIFT_RESTRICTION) == reasons.RESTRICTION_LIFTED
    assert lone.press(2) == lone.press(3) == RESET_ACCEPTED


def test_a_disturbed_guard_hinders_nothing_and_one_just_reset_does():
    lone = guarded(clear=False)
    assert lone.press(0) == RESET_ACCEPTED
    lone.set_pin(3, 1).post(1, RESET, 1, after_ms=1000).release(3)
    assert (lone.notices(3), lone.notices(1)) == ([RESET_ACCEPTED], [RESET_SUPERVISOR_OCCUPIED])


def test_a_guard_that_only_its_track_circuit_occupies_refuses_too():
    lone = guarded(track_circuits=[(3,)]).doubt("B")
    assert lone.press(0) == lone.press(1) == RESET_SUPERVISOR_OCCUPIED
    assert lone.set_pin(5, 1).press(0) == RESET_ACCEPTED


def pressed_together(count, clock_ms=WRAP_MS - 100):
    """Of sections that all share A and B. The presses begin in the next cycle."""
    lone = Lone(clear=False, clock_ms=clock_ms, sections=[(1, -2)] * count)
    lone.pins[:count] = [1] * count
    return lone


def release_all(lone):
    """Returns the outcomes of each of the next four cycles."""
    lone.pins[: lone.count] = [0] * lone.count
    outcomes = []
    for after_ms in (1000, 30, 30, 30):
        lone.events.clear()
        told = lone.cycle(after_ms).events
        outcomes.append([reason for reason, _ in told if reason < reasons.SHOWS_DISTURBED])
    return outcomes


def test_four_presses_are_decided_in_a_cycle_and_the_rest_wait():
    lone = pressed_together(9).cycle()
    assert release_all(lone) == [[RESET_ACCEPTED] * n for n in (4, 4, 1, 0)]
    assert lone.states() == " ".join(["clear"] * 9)


def test_a_press_that_waits_forgets_no_wheel_and_finds_none_from_before_it():
    lone = pressed_together(9).together(A=1)
    assert release_all(lone) == [[RESET_WHEEL_SEEN] * n for n in (4, 4, 1, 0)]
    lone.together(A=1).pins[:9] = [1] * 9
    assert release_all(lone.cycle(1)) == [[RESET_ACCEPTED] * n for n in (4, 4, 1, 0)]
    lone.tell("A", doubts=1).pins[:9] = [1] * 9
    assert release_all(lone.cycle()) == [[RESET_WHEEL_SEEN] * n for n in (4, 4, 1, 0)]


def test_a_second_press_takes_the_place_of_one_that_still_waits():
    lone = pressed_together(13).cycle()
    lone.pins[:13] = [0] * 13
    lone.cycle(1000).set_pin(12, 1).set_pin(12, 0).cycles(3)
    assert lone.notices(12) == [RESET_BAD_PRESS]
    assert lone.together(A=1).press(12, after_ms=1) == RESET_ACCEPTED


@pytest.mark.parametrize("order", [RESET, LIFT_RESTRICTION])
@pytest.mark.parametrize("lead_ms", [0, 2000])
def test_an_order_counts_as_a_press_from_when_it_was_sent(order, lead_ms):
    for age_ms, refused in [(700, True), (699, False)]:
        lone = Lone(clear=False, reset_lead_ms=lead_ms).together(A=1)
        assert (lone.order(0, order, age_ms, 700 + lead_ms) == RESET_WHEEL_SEEN) == refused


def test_only_a_button_makes_an_unconditional_reset():
    lone = Lone("unconditional", clear=False)
    assert (lone.order(0, RESET), lone.settled(0)) == (reasons.RESET_NOT_BY_ORDER, "disturbed")
    lone = Lone("conditional", clear=False)
    assert (lone.order(0, RESET), lone.settled(0)) == (RESET_ACCEPTED, "clear")


def test_the_restriction_is_lifted_until_the_next_axle_comes_in():
    lone = Lone().wheels("A")
    assert lone.order(0, LIFT_RESTRICTION) == reasons.RESTRICTION_LIFTED
    assert lone.settled(0) == "occupied"
    assert lone.wheels("A").press(0) == RESET_LAST_COUNT_IN
    lone.order(0, LIFT_RESTRICTION)
    assert lone.press(0) == RESET_ACCEPTED


@pytest.mark.parametrize(("point", "outcome"), [("A", RESET_LAST_COUNT_IN), ("B", RESET_ACCEPTED)])
def test_a_lifting_that_is_refused_changes_nothing(point, outcome):
    lone = Lone().wheels("A A").tell(point, 1)
    assert lone.order(0, LIFT_RESTRICTION) == RESET_WHEEL_SEEN
    assert lone.press(0) == outcome


@pytest.mark.parametrize("procedure", ["conditional", "acknowledged"])
@pytest.mark.parametrize("order", [ACKNOWLEDGE_SWEEP, CANCEL_SWEEP, 0, 15])
def test_other_orders_need_a_sweep(procedure, order):
    lone = Lone(procedure).wheels("A")
    assert (lone.order(0, order), lone.settled(0)) == (reasons.NO_SWEEP, "occupied")
