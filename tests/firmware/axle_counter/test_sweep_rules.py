"""What a sweep proves, and each way that it fails, on both sides of its limit."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.reasons import (
    SWEEP_AWAITED,
    SWEEP_COMPLETE,
    SWEEP_FAILED,
    SWEEP_PASSED,
    SWEEP_PENDING,
    SWEEP_TOO_QUICK,
    SWEEP_TOO_SLOW,
    SWEEP_WRONG_POINT,
)
from firmware.protocols.trackside import ACKNOWLEDGE_SWEEP, CANCEL_SWEEP, RESET
from tests.firmware.axle_counter.lone import Lone

# Each is section 1, so that it is not mistaken for the first.
THROUGH, TURNOUT, DEAD_END = (1, -2), (1, -2, -3), (1,)


def prepared(procedure="preparatory", bounds=THROUGH, **tables):
    lone = Lone(procedure, clear=False, sections=[(4,), bounds], **tables)
    assert lone.press(1) == SWEEP_AWAITED
    lone.cycle().events.clear()
    return lone


def passed(**tables):
    lone = prepared("acknowledged", **tables).together(A=2).together(B=2)
    assert lone.outcome(1) == SWEEP_PASSED
    return lone


def test_a_prepared_section_waits_however_long_no_train_comes():
    lone = prepared(sweep_most_ms=1000)
    assert [lone.cycle(10**8).state(1) for _ in range(6)] == ["occupied"] * 6
    assert lone.press(1) == lone.order(1, RESET) == SWEEP_PENDING
    assert lone.order(1, ACKNOWLEDGE_SWEEP) == SWEEP_PENDING
    assert lone.wheels("A A B B").state(1) == "clear"


@pytest.mark.parametrize(
    ("bounds", "wheels"),
    [
        (THROUGH, "A A B B"),
        (THROUGH, "-B -B -A -A"),
        (THROUGH, "A A A B B -A"),
        (THROUGH, "A A B -B B B"),
        (THROUGH, "A B A A B B"),
        (THROUGH, "A A -A -A -B -B -A -A"),
        (TURNOUT, "A A C C"),
        (TURNOUT, "-C -C -A -A"),
        (TURNOUT, "-B -B -A -A"),
        (DEAD_END, "A A -A -A"),
        (DEAD_END, "A -A A A A -A -A -A"),
    ],
)
def test_two_axles_through_it_prove_it_once_the_last_has_left(bounds, wheels):
    before, last = wheels.rsplit(" ", 1)
    lone = prepared(bounds=bounds).wheels(before)
    assert (lone.state(1), lone.events) == ("occupied", [])
    assert (lone.wheels(last).state(1), lone.notices(1)) == ("clear", [SWEEP_COMPLETE])


@pytest.mark.parametrize(
    ("bounds", "wheels"),
    [
        (THROUGH, "A B"),
        (THROUGH, "-B -A"),
        (THROUGH, "A B A B A B"),
        (THROUGH, "A A -A -A"),
        (THROUGH, "-B -B B B"),
        (THROUGH, "A A B -A"),
        (THROUGH, "A A A B B -B -B -A -A -A"),
        (THROUGH, "A -B -B -A B B"),
        (TURNOUT, "-C -C C C"),
        (DEAD_END, "A -A"),
        (DEAD_END, "A -A A -A A -A"),
    ],
)
def test_one_axle_or_a_train_that_backs_out_proves_nothing(bounds, wheels):
    lone = prepared(bounds=bounds).wheels(wheels)
    assert (lone.state(1), lone.events) == ("occupied", [])


def test_a_wheel_that_only_touches_a_head_begins_no_sweep():
    lone = prepared(sweep_most_ms=1000).tell("B", wheel=1).cycle().cycle(2000)
    lone.together(A=2).tell("B", wheel=0).together(B=2)
    assert lone.settled(1) == "clear"


def test_axles_may_enter_and_leave_in_one_cycle():
    assert prepared().together(A=2, B=2).settled(1) == "clear"
    assert prepared().together(A=-2, B=-2).settled(1) == "clear"


def test_a_wheel_still_on_the_last_head_holds_the_sweep_open():
    lone = prepared().together(A=2).tell("B", 2, wheel=1).cycles(3)
    assert lone.events == []
    assert lone.tell("B", wheel=0).outcome(1) == SWEEP_COMPLETE


def test_the_clear_delay_runs_from_the_end_of_the_sweep():
    lone = passed(clear_delay_ms=2000).cycle(10_000)
    assert lone.order(1, ACKNOWLEDGE_SWEEP) == SWEEP_COMPLETE
    assert lone.cycle(2000).state(1) == "occupied"
    assert lone.cycle(1).state(1) == "clear"


@pytest.mark.parametrize(("entry", "leaving"), [("A", "B"), ("A", "-A"), ("-B", "-A")])
@pytest.mark.parametrize(("after_ms", "outcome"), [(4999, SWEEP_TOO_QUICK), (5000, None)])
def test_no_wheel_may_leave_before_the_least_time_from_the_first(entry, leaving, after_ms, outcome):
    lone = prepared(sweep_least_ms=5000)
    for _ in range(2):
        lone.tell(entry[-1], -1 if entry[0] == "-" else 1).cycle(1000)
    lone.tell("B", wheel=1).cycle(1000)
    lone.tell(leaving[-1], -1 if leaving[0] == "-" else 1)
    assert lone.outcome(1, after_ms - 2000) == outcome
    assert lone.state(1) == ("disturbed" if outcome else "occupied")


@pytest.mark.parametrize(("wheels", "way"), [("AB", 1), ("BA", -1)])
@pytest.mark.parametrize(("after_ms", "outcome"), [(5000, SWEEP_COMPLETE), (5001, SWEEP_TOO_SLOW)])
def test_all_must_have_left_within_the_most_time_from_the_first(wheels, way, after_ms, outcome):
    lone = prepared(sweep_most_ms=5000)
    for point in wheels:
        lone.tell(point, way).cycle(1000).tell(point, way).cycle(1000)
    assert lone.outcome(1, after_ms - 3000) == outcome
    assert lone.settled(1) == ("clear" if outcome == SWEEP_COMPLETE else "disturbed")


def test_a_train_that_backs_out_takes_its_time_limit_with_it():
    lone = prepared(sweep_most_ms=5000).wheels("A A -A -A").cycle(10_000)
    assert lone.wheels("A A B B").state(1) == "clear"


@pytest.mark.parametrize("barred", range(3))
@pytest.mark.parametrize("told", [{"wheel": 1}, {"axles": 1}])
def test_a_wheel_at_a_barred_point_fails_it(barred, told):
    for bound, point in enumerate("ABC"):
        lone = prepared(bounds=TURNOUT, sweep_barred=[(0, 32 + barred)])
        lone.together(**{"B": -1} if barred == 0 else {"A": 1})
        fails = bound == barred
        assert lone.tell(point, **told).outcome(1) == (SWEEP_WRONG_POINT if fails else None)
        assert lone.state(1) == ("disturbed" if fails else "occupied")


@pytest.mark.parametrize("told", [{"axles": 3}, {"doubts": 1}, {"failed": 1}])
@pytest.mark.parametrize("wheels", ["", "A A"])
def test_a_fault_or_a_negative_count_fails_it_and_the_next_starts_afresh(told, wheels):
    lone = prepared().wheels(wheels).tell("B", **told).cycle().tell("B", failed=0).cycles(2)
    assert (lone.state(1), lone.recorded(1)) == ("disturbed", [SWEEP_FAILED])
    assert lone.press(1) == SWEEP_AWAITED
    assert lone.wheels("A B").state(1) == "occupied"
    assert lone.wheels("A A B B").state(1) == "clear"


@pytest.mark.parametrize("wheels", ["", "A A A B B", "A A B B"])
def test_a_cancelled_sweep_counts_for_nothing(wheels):
    lone = prepared("acknowledged").wheels(wheels)
    assert (lone.order(1, CANCEL_SWEEP), lone.settled(1)) == (reasons.SWEEP_CANCELLED, "disturbed")
    assert lone.order(1, ACKNOWLEDGE_SWEEP) == reasons.NO_SWEEP
    assert lone.order(1, RESET) == SWEEP_AWAITED
    assert lone.wheels("A B").order(1, ACKNOWLEDGE_SWEEP) == SWEEP_PENDING


def test_the_key_stands_in_for_the_train_and_the_acknowledgement():
    lone = prepared("acknowledged").wheels("A")
    assert (lone.press(1, key=True), lone.settled(1)) == (reasons.RESET_WITH_KEY, "clear")
    assert lone.wheels("A B").state(1) == "clear"


def test_a_sweep_that_has_passed_waits_for_an_acknowledgement_and_no_other_order():
    lone = passed(sweep_most_ms=5000).cycle(100_000)
    assert lone.order(1, RESET) == SWEEP_PENDING
    assert lone.order(1, 0) == lone.order(1, 5) == reasons.UNKNOWN_COMMAND
    assert (lone.settled(1), lone.notices(1).count(SWEEP_PASSED)) == ("occupied", 1)
    assert (lone.order(1, ACKNOWLEDGE_SWEEP), lone.settled(1)) == (SWEEP_COMPLETE, "clear")


def test_a_press_acknowledges_it_too():
    lone = passed()
    assert (lone.press(1), lone.settled(1)) == (SWEEP_COMPLETE, "clear")


@pytest.mark.parametrize(
    ("age_ms", "outcome", "state"),
    [(700, reasons.RESET_WHEEL_SEEN, "occupied"), (699, SWEEP_COMPLETE, "clear")],
)
def test_an_acknowledgement_must_have_been_sent_after_the_last_wheel(age_ms, outcome, state):
    lone = passed()
    assert (lone.order(1, ACKNOWLEDGE_SWEEP, age_ms, 670), lone.settled(1)) == (outcome, state)


@pytest.mark.parametrize("wheels", [{"A": 1}, {"A": -1, "B": -1}, {"B": -1}])
def test_an_acknowledgement_while_the_train_is_passing_is_too_soon(wheels):
    lone = prepared("acknowledged").together(**wheels).tell("A", wheel=1)
    assert lone.order(1, ACKNOWLEDGE_SWEEP) == SWEEP_PENDING


@pytest.mark.parametrize("told", [{"wheel": 1}, {"axles": 1}])
def test_a_wheel_while_it_awaits_acknowledgement_fails_it(told):
    lone = passed().tell("A", **told)
    assert (lone.outcome(1), lone.state(1)) == (SWEEP_FAILED, "disturbed")


def test_sections_are_swept_each_by_itself():
    lone = Lone("preparatory", clear=False)
    assert [lone.press(section) for section in range(3)] == [SWEEP_AWAITED] * 3
    assert lone.wheels("A A B B").states() == "clear occupied occupied"
    assert lone.wheels("C C").states() == "clear clear occupied"
    assert lone.wheels("-C -C").states() == "clear occupied clear"
