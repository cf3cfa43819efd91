"""The rules of route locking, each on both sides of its boundary.

A train is registered to within 2 m, and the margin is 10 m. So one that stands at 100 m is locked
to 102 m, and with no route its authority ends at 92 m.
"""

import pytest

from firmware.protocols import reasons, signaller
from firmware.protocols.reasons import ACCEPTED, POINTS_LOCKED, ROUTE_END
from firmware.protocols.trackside import CLEAR
from tests.firmware.zone.box import FALLING, NORMAL, REVERSE, box_with
from tests.firmware.zone.lines import crossover, diamond, fork, loop, plain, route

LINE = plain(200, 400, 600, 900, trains=3) + "".join(
    route(f"to-{to}", to) + route(f"back-to-{to}", to, direction="falling")
    for to in (150, 200, 250, 300, 350, 500)
)
FORK = (
    fork(3)
    + route("up", 280, overlap_m=80)
    + route("near", 200, overlap_m=50)
    + route("to-280", 280)
    + route("to-500", 500, "line", "main")
    + route("in", 340, "main", direction="falling")
    + route("along", 700, "main")
)
LOOP = loop(3) + route("out-of-main", 600, "main", "end")
CROSSOVER = crossover()


def cancel(box, train="T1"):
    answer = box.ask(signaller.CANCEL_ROUTE, train)
    box.run(2)
    return answer


def test_a_route_is_locked_and_its_points_are_driven_in_the_cycle_that_asks_for_it():
    box, t1 = box_with(LOOP, ("line", 100))
    assert box.ask_route("T1", "by-loop") == ACCEPTED
    assert (box.locked("T1"), box.waiting("T1")) == ("by-loop", None)
    assert box.driven == {"P1": REVERSE, "P2": REVERSE}
    box.run()
    assert (t1.end, box.driven) == ((ROUTE_END, 590, "end"), {})


@pytest.mark.parametrize("name", ["from-main", "along", "in"])
def test_a_route_that_does_not_lead_on_from_the_train_is_refused(name):
    box, _ = box_with(FORK, ("line", 100))
    assert box.ask_route("T1", name) == reasons.ROUTE_NOT_AHEAD
    assert box.waiting("T1") is None


@pytest.mark.parametrize(
    ("front_m", "answer"), [(298, reasons.ROUTE_NOT_AHEAD), (298.001, ACCEPTED)]
)
def test_a_route_leads_on_once_any_of_the_trains_limit_lies_on_it(front_m, answer):
    box, _ = box_with(FORK, ("line", front_m))
    assert box.ask_route("T1", "along") == answer


@pytest.mark.parametrize(
    ("front_m", "answer"), [(201.999, ACCEPTED), (202, reasons.ROUTE_NOT_AHEAD)]
)
def test_a_route_is_refused_once_the_train_has_surely_passed_its_end(front_m, answer):
    box, _ = box_with(LINE, ("line", front_m))
    assert box.ask_route("T1", "to-200") == answer


def test_a_route_is_refused_to_a_train_that_stands_in_its_overlap():
    box, _ = box_with(FORK, ("line", 230))
    assert box.ask_route("T1", "near") == reasons.ROUTE_NOT_AHEAD


def test_a_route_is_refused_to_a_train_that_is_turning_back():
    box, _ = box_with(LINE, ("line", 100))
    box.do(signaller.TURN_BACK, "T1", value=1)
    assert box.ask_route("T1", "on") == reasons.ROUTE_NOT_AHEAD


def test_a_route_that_ends_on_the_way_takes_nothing_from_a_longer_one():
    box, t1 = box_with(LINE, ("line", 100))
    assert box.route("T1", "to-500") and box.route("T1", "to-300")
    assert t1.end.at_m == 490
    assert (cancel(box), box.locked("T1"), t1.end.at_m) == (ACCEPTED, "to-500", 490)


def test_a_train_holds_four_routes_and_gives_each_up_as_it_enters_the_next():
    box, t1 = box_with(LINE, ("line", 100))
    for to in (150, 200, 250, 300):
        assert box.route("T1", f"to-{to}")
        assert t1.end.at_m == to - 10
    box.move("T1", 151.999)
    assert box.ask_route("T1", "to-350") == reasons.ROUTE_PENDING
    box.move("T1", 152)
    assert box.route("T1", "to-350")


def test_a_route_waits_whole_and_no_second_may_wait_behind_it():
    box, t1, _ = box_with(LOOP, ("line", 100), ("main", 300))
    assert box.route("T2", "out-of-main")
    assert not box.route("T1", "by-loop")
    assert (box.waiting("T1"), t1.end.at_m, box.lies["P1"]) == ("by-loop", 92, NORMAL)
    assert box.ask_route("T1", "into-loop") == reasons.ROUTE_PENDING
    cancel(box, "T2")
    assert (box.locked("T1"), box.waiting("T1")) == ("by-loop", None)


def test_trains_that_follow_each_other_share_a_junction_until_the_last_has_left_it():
    box, _, _ = box_with(FORK, ("line", 200), ("line", 100))
    assert box.route("T1", "to-branch") and box.route("T2", "to-branch")
    cancel(box, "T2")
    assert box.key("P1", NORMAL) == POINTS_LOCKED
    box.move("T1", 310, "branch")
    box.move("T1", 357)  # Its tail, less 7.5 m of doubt, is within the fouling zone's 330 m.
    box.shows["S2"] = CLEAR
    assert box.key("P1", NORMAL) == POINTS_LOCKED
    box.move("T1", 358)
    assert box.key("P1", NORMAL) == ACCEPTED


def test_a_crossing_is_held_for_one_road_at_a_time():
    site = diamond() + route("a", 300, "a1", "a2") + route("b", 300, "b1", "b2")
    box, t1, _ = box_with(site, ("a1", 50), ("b1", 50))
    assert box.route("T1", "a") and not box.route("T2", "b")
    assert t1.end == (ROUTE_END, 290, "a2")


def test_a_route_sets_its_flank_points_away_and_shares_them_with_a_parallel_route():
    box, *_ = box_with(CROSSOVER, ("up", 100), ("down", 100))
    box.lies["P2"] = REVERSE
    assert box.route("T1", "up")
    assert (box.lies["P2"], box.key("P2", REVERSE)) == (NORMAL, POINTS_LOCKED)
    assert box.route("T2", "down")


def test_a_route_waits_while_the_points_on_its_flank_are_held_toward_it():
    box, _ = box_with(CROSSOVER, ("up", 100))
    box.lies["P2"] = REVERSE
    box.put("T2", "down-2", 375)  # with its tail on the link
    assert box.register("T2") == ACCEPTED
    assert not box.route("T1", "up")


def test_a_route_does_not_take_a_junction_from_a_train_in_front_that_has_none():
    box, *_ = box_with(FORK, ("line", 100), ("line", 150))
    assert not box.route("T1", "to-branch")
    assert box.route("T2", "to-280")
    assert box.locked("T1") is None
    assert box.route("T2", "to-branch")
    assert box.locked("T1") == "to-branch"


def test_a_train_with_no_route_holds_up_neither_one_in_front_nor_one_on_plain_line():
    box, *_ = box_with(FORK, ("line", 100), ("line", 150))
    assert box.route("T1", "to-280")
    assert box.route("T2", "to-branch")


def test_a_junction_that_a_train_already_holds_does_not_keep_it_from_its_next_route():
    box, *_ = box_with(FORK, ("line", 100), ("line", 150))
    assert box.route("T2", "to-500") and box.route("T1", "to-500")
    cancel(box, "T2")
    assert box.route("T1", "to-main")


@pytest.mark.parametrize("name", ["to-150", "to-500", "on"])
def test_plain_line_is_not_locked_toward_a_train_that_faces_the_other_way(name):
    box, *_ = box_with(LINE, ("line", 100), ("line", 800, FALLING))
    assert not box.route("T1", name)


def test_trains_that_stand_back_to_back_may_both_leave():
    box, t1, t2 = box_with(LINE, ("line", 590), ("line", 520, FALLING))
    assert box.route("T1", "on") and box.route("T2", "back-to-300")
    assert (t1.end.at_m, t2.end.at_m) == (890, 310)


def test_trains_that_face_each_other_on_one_leg_may_neither_leave():
    box, *_ = box_with(LINE, ("line", 700), ("line", 800, FALLING))
    assert not box.route("T1", "on") and not box.route("T2", "back")


def test_the_direction_of_plain_line_is_taken_only_as_far_as_the_next_junction():
    box, *_ = box_with(FORK, ("line", 100), ("main", 600, FALLING))
    assert box.route("T1", "to-280") and box.route("T2", "in")


def test_an_overlap_is_locked_over_the_normal_road_and_gives_no_authority():
    box, t1 = box_with(FORK, ("line", 100))
    box.lies["P1"] = REVERSE
    assert box.route("T1", "up")
    assert (t1.end, box.lies["P1"]) == ((ROUTE_END, 270, "line"), NORMAL)
    assert box.key("P1", REVERSE) == POINTS_LOCKED


def test_the_next_route_swings_an_overlap_or_leaves_it_held_while_it_waits():
    box, *_ = box_with(FORK, ("line", 100), ("branch", 600, FALLING))
    assert box.route("T1", "up") and not box.route("T1", "to-branch")
    box.lies["P1"] = None
    box.run()
    assert box.driven == {"P1": NORMAL}
    assert (cancel(box), box.key("P1", REVERSE)) == (ACCEPTED, POINTS_LOCKED)
    box, t1 = box_with(FORK, ("line", 100))
    assert box.route("T1", "up")
    box.ask_route("T1", "to-branch")
    assert box.driven == {"P1": REVERSE}
    box.run()
    assert t1.end.track == "branch"


def test_an_overlap_that_another_train_shares_is_not_swung():
    box, *_ = box_with(FORK, ("line", 200), ("line", 100))
    assert box.route("T1", "up") and box.route("T2", "up")
    assert not box.route("T1", "to-branch")


def test_an_overlap_is_released_when_the_train_stands_near_the_end_of_its_route():
    box, _ = box_with(FORK, ("line", 100))
    box.route("T1", "up")
    box.move("T1", 238)
    assert box.key("P1", REVERSE) == POINTS_LOCKED
    box.move("T1", 260, speed_m_s=1)
    assert box.key("P1", REVERSE) == POINTS_LOCKED
    box.move("T1", 260)
    assert box.key("P1", REVERSE) == ACCEPTED


def test_routes_are_cancelled_last_first_until_none_is_left():
    box, t1 = box_with(LINE, ("line", 100))
    for to in (200, 300, 500):
        box.route("T1", f"to-{to}")
    for left, end_m in (("to-300", 290), ("to-200", 190), (None, 92)):
        assert (cancel(box), box.locked("T1"), t1.end.at_m) == (ACCEPTED, left, end_m)
    assert cancel(box) == reasons.NO_ROUTE


def test_a_cancelled_route_leaves_a_moving_train_room_to_stop_gently():
    box, t1 = box_with(LINE, ("line", 100))
    box.route("T1", "on")
    box.move("T1", 110, speed_m_s=6)
    assert cancel(box) == ACCEPTED
    assert t1.end.at_m == 112 + 5 * 6 + 6**2 / (2 * 0.3)
    assert cancel(box) == reasons.NO_ROUTE
    box.move("T1", 120)
    assert (cancel(box), t1.end.at_m) == (ACCEPTED, 112)


def test_a_route_cancelled_too_late_to_stop_keeps_its_end_and_its_overlap():
    box, t1 = box_with(FORK, ("line", 100))
    box.route("T1", "up")
    box.move("T1", 178, speed_m_s=6)  # It needs 90 m, and the margin.
    assert (cancel(box), box.locked("T1"), t1.end.at_m) == (ACCEPTED, None, 270)
    assert box.key("P1", REVERSE) == POINTS_LOCKED


def test_a_cancelled_route_takes_its_overlap_with_it():
    box, _ = box_with(FORK, ("line", 100))
    box.route("T1", "up")
    box.move("T1", 177, speed_m_s=6)
    cancel(box)
    assert box.key("P1", REVERSE) == ACCEPTED


def test_cancelled_points_are_held_still_until_the_train_has_heard():
    box, t1 = box_with(FORK, ("line", 100))
    box.route("T1", "to-branch")
    t1.hears = False
    cancel(box)
    box.lies["P1"] = None
    assert box.key("P1", NORMAL) == POINTS_LOCKED
    assert not box.route("T1", "to-main")
    assert (box.waiting("T1"), box.driven) == ("to-main", {})
    t1.hears = True
    box.run(3)
    assert (box.locked("T1"), t1.end.track) == ("to-main", "main")


def test_a_shorter_route_is_locked_over_track_that_is_not_yet_given_up():
    box, t1 = box_with(LINE, ("line", 100))
    box.route("T1", "on")
    t1.hears = False
    cancel(box)
    assert box.route("T1", "to-300")
    t1.hears = True
    box.run()
    assert t1.end == (ROUTE_END, 290, "line")


def test_a_waiting_route_is_dropped_when_the_train_has_run_past_its_end():
    box, *_ = box_with(LINE, ("line", 140), ("line", 800, FALLING))
    assert not box.route("T1", "to-150")
    box.move("T1", 151.999, speed_m_s=1)
    assert box.waiting("T1") == "to-150"
    box.move("T1", 180, speed_m_s=1)
    assert (box.locked("T1"), box.waiting("T1")) == (None, None)
