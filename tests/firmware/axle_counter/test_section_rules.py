"""When a section is occupied, clear and disturbed, cycle by cycle."""

import pytest

from firmware.protocols import reasons
from firmware.vital.link import ALIVE, BROKEN, NEWS, STAMP_MS
from tests.firmware.axle_counter.lone import WRAP_MS, Lone


def test_no_count_ends_the_disturbance_of_power_up():
    lone = Lone(clear=False).wheels("A B C -C").cycle(100_000)
    assert (lone.states(), lone.events) == ("disturbed disturbed disturbed", [])


def test_an_axle_occupies_each_section_in_the_cycle_that_it_is_told():
    lone = Lone()
    assert lone.states() == "clear clear clear"
    assert lone.together(A=1).states() == "occupied clear clear"
    assert lone.cycle(100_000).states() == "occupied clear clear"
    assert lone.together(B=1).states() == "occupied occupied clear"
    assert lone.cycle(1).states() == "clear occupied clear"
    assert lone.together(C=1).cycle().states() == "clear clear occupied"
    assert lone.together(C=-1).cycle().states() == "clear occupied clear"


@pytest.mark.parametrize("axles", [2, 255, 256, 32_767])
def test_one_telegram_may_bring_many_axles_and_each_must_leave(axles):
    lone = Lone()
    for _ in range(3):
        lone.together(A=axles)
    for _ in range(2):
        lone.together(B=axles)
    assert lone.together(B=axles - 1).settled(0) == "occupied"
    assert lone.together(B=1).settled(0) == "clear"


def test_a_total_that_moves_by_half_its_range_has_fallen():
    lone = Lone().together(B=-32_768).together(A=-32_767)
    assert lone.settled(0) == "occupied"
    assert lone.together(A=-1).settled(0) == "clear"


def test_counts_of_one_cycle_are_added_up_before_they_are_judged():
    assert Lone().together(A=2, B=2).settled(0) == "clear"
    assert Lone().together(A=-2, B=-3).settled(0) == "occupied"
    assert Lone().together(A=2, B=3).settled(0) == "disturbed"


def test_a_wheel_that_stands_on_a_head_occupies_both_sides_between_telegrams_too():
    lone = Lone().tell("B", wheel=1).cycle()
    assert lone.states() == "occupied occupied clear"
    lone.status["B"] = ALIVE
    assert lone.cycles(3).states() == "occupied occupied clear"
    lone.status.clear()
    assert lone.tell("B", wheel=0).cycle().states() == "clear clear clear"


def test_an_axle_is_counted_once_though_no_telegram_follows():
    lone = Lone().together(A=1)
    lone.status["A"] = ALIVE
    lone.cycles(3).status.clear()
    assert lone.together(B=1).settled(0) == "clear"


def test_a_drifted_head_still_counts():
    lone = Lone().tell("A", drifted=1).cycle()
    assert lone.states() == "clear clear clear"
    assert lone.wheels("A").state(0) == "occupied"
    assert lone.wheels("B").state(0) == "clear"


@pytest.mark.parametrize("point", ["A", "B"])
@pytest.mark.parametrize(("later_ms", "state"), [(-1, "occupied"), (0, "occupied"), (1, "clear")])
def test_every_point_must_have_spoken_since_the_count_balanced(point, later_ms, state):
    lone = Lone().together(A=1).together(B=1)
    lone.status[point] = ALIVE
    lone.points[point].words[STAMP_MS] = (lone.now_ms + later_ms) % WRAP_MS
    assert lone.cycle(500).state(0) == state


def test_a_clear_section_stays_clear_however_long_nothing_comes():
    lone = Lone()
    assert {lone.cycle(WRAP_MS // 8).states() for _ in range(9)} == {"clear clear clear"}
    assert lone.events == []


@pytest.mark.parametrize("delay_ms", [500, 5000])
def test_the_clear_delay_runs_from_the_last_wheel(delay_ms):
    lone = Lone(clear_delay_ms=delay_ms).together(A=1).together(B=1)
    lone.tell("A", wheel=1).cycle(delay_ms - 1).tell("A", wheel=0)
    assert lone.cycle(delay_ms).state(0) == "occupied"
    assert lone.cycle(1).state(0) == "clear"


@pytest.mark.parametrize("point", ["A", "B"])
@pytest.mark.parametrize(
    ("status", "told", "cause"),
    [
        (0, {}, reasons.POINT_SILENT),
        (BROKEN, {}, reasons.POINT_SILENT),
        (ALIVE | NEWS | BROKEN, {}, reasons.POINT_SILENT),  # It has restarted.
        (ALIVE | NEWS, {"failed": 1}, reasons.POINT_FAILED),
        (ALIVE | NEWS, {"failed": 1, "doubts": 1}, reasons.POINT_FAILED),
        (ALIVE | NEWS, {"doubts": 1}, reasons.WHEEL_DOUBT),
        (ALIVE | NEWS, {"doubts": 1, "axles": -1}, reasons.WHEEL_DOUBT),
    ],
)
def test_trouble_at_any_point_disturbs_at_once_and_for_good(point, status, told, cause):
    lone = Lone().tell(point, **told)
    lone.status[point] = status
    assert (lone.cycle().state(0), lone.state(2)) == ("disturbed", "clear")
    lone.cycle().status.clear()
    lone.tell(point, failed=0).wheels("A B")
    assert (lone.state(0), lone.recorded(0)) == ("disturbed", [cause])


@pytest.mark.parametrize("doubts", [2, 4, 8, 16, 31])
def test_any_change_in_the_number_of_doubts_disturbs(doubts):
    assert Lone().tell("A", doubts=doubts).outcome(0) == reasons.WHEEL_DOUBT


def test_one_axle_too_many_out_disturbs_and_coming_back_does_not_mend_it():
    lone = Lone().wheels("A B B")
    assert (lone.state(0), lone.notices(0)) == ("disturbed", [reasons.NEGATIVE_COUNT])
    assert lone.wheels("-B").state(0) == "disturbed"


@pytest.mark.parametrize("total", [0, 1, 700])
@pytest.mark.parametrize("then", [ALIVE, ALIVE | NEWS])
def test_a_restarted_point_counts_on_from_whatever_total_it_brings(total, then):
    lone = Lone().wheels("A A A B B B")
    lone.tell("A", total - 3).status["A"] = ALIVE | NEWS | BROKEN
    lone.cycle().status["A"] = then
    lone.set_pin(0, 1).status.clear()
    assert lone.release(0) == reasons.RESET_ACCEPTED
    assert lone.wheels("A").state(0) == "occupied"
    assert lone.wheels("B").state(0) == "clear"


def test_a_point_that_falls_silent_under_a_wheel_has_no_count_and_no_wheel():
    lone = Lone().tell("A", 1, wheel=1).cycle()
    lone.status["A"] = BROKEN
    point = lone.cycle().evaluator.points[0]
    assert (point.count, point.moved, point.wheel) == (-1, 0, False)


def test_a_turnout_is_left_by_either_road():
    for road in "BC":
        lone = Lone(sections=[(1, -2, -3)]).wheels("A A")
        assert lone.wheels(road).states() == "occupied"
        assert lone.wheels(road).states() == "clear"


def test_sections_that_overlap_count_apart():
    lone = Lone(sections=[(1, -2), (2, -3), (1, -3), (-1,)])
    assert lone.wheels("A B").states() == "clear occupied occupied disturbed"
    assert lone.wheels("C").states() == "clear clear clear disturbed"


@pytest.mark.parametrize(("failed", "doubtful"), ["AB", "BA"])
def test_a_failure_is_named_as_the_cause_before_another_points_doubt(failed, doubtful):
    lone = Lone().tell(failed, failed=1).tell(doubtful, doubts=1)
    assert lone.outcome(0) == reasons.POINT_FAILED
