"""Where an authority ends and why, and what else it carries. The margin is 10 m."""

import pytest

from firmware.protocols import reasons, signaller
from firmware.protocols.radio import ON_SIGHT
from firmware.protocols.reasons import (
    FULL_REACH,
    POINTS_NOT_SET,
    ROUTE_END,
    SECTION_BLOCKED,
    TRAIN_AHEAD,
    WORK_ZONE,
)
from firmware.protocols.trackside import DISTURBED, OCCUPIED
from firmware.vital.state import State
from tests.firmware.zone.box import FALLING, REVERSE, Box, End, box_with
from tests.firmware.zone.lines import THREE_UNITS, crossover, diamond, fork, loop, plain, route

STOPS = [{"track": "line", "at": at} for at in (300, 500)]
LINE = plain(200, 400, 600, 900) + route("half", 500) + route("calling", 900, stops=STOPS)
FORK = fork() + route("up", 280, overlap_m=80) + route("in", 340, "main", direction="falling")
CROSSOVER = crossover()
# P1's section ends 10 m into the branch, so the next section fouls it too.
FOULED = FORK.replace('track = "branch"\nat = 340', 'track = "branch"\nat = 310')


def routed(site, name, *places, **keys):
    box, *cabs = box_with(site, *places, **keys)
    assert box.route("T1", name)
    return box, *cabs


def show(box, **states):
    box.shows |= states
    box.run(12)  # longer than a section is explained by a train that was near


def order_on_sight(box, cab):
    box.do(signaller.ORDER_ON_SIGHT, "T1", value=1)
    cab.says["mode"] = ON_SIGHT
    box.run()


def test_an_authority_ends_short_of_the_routes_end_for_both_bounds_of_the_train():
    _, t1 = routed(LINE, "half", ("line", 250))
    assert t1.end == (ROUTE_END, 490, "line")
    assert (t1.ahead_m("most"), t1.ahead_m("least")) == (238, 242)
    fields = ("on_sight", "may_shunt", "stop", "cab", "station_dm")
    assert [t1.told(field) for field in fields] == [0] * 5


@pytest.mark.parametrize(
    ("front_m", "cause", "end_m"),
    [(100, FULL_REACH, 592), (397.999, FULL_REACH, 889), (398, ROUTE_END, 890)],
)
def test_an_authority_ends_short_of_the_reach_in_whole_metres(front_m, cause, end_m):
    _, t1 = routed(LINE, "on", ("line", front_m))
    assert t1.end == (cause, end_m, "line")


def test_an_authority_runs_with_falling_chainage_too():
    _, t1 = routed(LINE, "back", ("line", 750, FALLING))
    assert (t1.end, t1.ahead_m("most")) == ((FULL_REACH, 258, "line"), 490)


@pytest.mark.parametrize(("front_m", "end"), [(80, (300, "line")), (81, (301, "main"))])
def test_an_end_at_a_joint_is_named_by_the_track_before_it(front_m, end):
    _, t1 = routed(FORK.replace("reach_m = 500", "reach_m = 228"), "to-main", ("line", front_m))
    assert t1.end[1:] == end


def test_an_end_that_would_lie_behind_the_trains_path_is_put_at_its_start():
    box, t1 = routed(LINE, "on", ("line", 250))
    box.restrict(0, "line", 205, 260)
    assert t1.end == (WORK_ZONE, 200, "line")


def test_an_authority_ends_short_of_the_rear_of_the_train_ahead():
    box, t1, _ = routed(LINE, "on", ("line", 100), ("line", 350))
    assert t1.end == (TRAIN_AHEAD, 312, "line")  # 20 m long, 2 m of doubt and 5.5 m of roll
    assert box.route("T2", "on")
    box.move("T2", 527.5)
    assert t1.end == (TRAIN_AHEAD, 490, "line")


def test_the_train_ahead_is_found_on_the_trains_own_leg_and_the_one_behind_is_not():
    box, t1, t2 = routed(LINE, "on", ("line", 650), ("line", 800))
    assert box.route("T2", "on")
    assert (t1.end, t2.end) == ((TRAIN_AHEAD, 762, "line"), (ROUTE_END, 890, "line"))


@pytest.mark.parametrize(("front_m", "cause"), [(527.499, TRAIN_AHEAD), (527.5, ROUTE_END)])
def test_a_train_whose_rear_is_beyond_the_route_is_not_in_the_way(front_m, cause):
    _, t1, _ = routed(LINE, "half", ("line", 100), ("line", front_m))
    assert t1.end.cause == cause


@pytest.mark.parametrize("state", [OCCUPIED, DISTURBED])
def test_an_authority_ends_short_of_the_first_section_that_may_not_be_entered(state):
    box, t1 = routed(LINE, "on", ("line", 150))
    show(box, S4=state)
    assert t1.end == (SECTION_BLOCKED, 590, "line")
    show(box, S3=state)
    assert t1.end == (SECTION_BLOCKED, 390, "line")


@pytest.mark.parametrize(("front_m", "cause"), [(98, FULL_REACH), (98.001, SECTION_BLOCKED)])
def test_a_blocked_section_counts_only_once_it_is_within_reach(front_m, cause):
    box, t1 = routed(LINE, "on", ("line", front_m))
    show(box, S4=OCCUPIED)
    assert t1.end == (cause, 590, "line")


def test_a_train_ahead_comes_before_a_blocked_section_beyond_it():
    box, t1, _ = routed(LINE, "on", ("line", 100), ("line", 350))
    show(box, S3=OCCUPIED)
    assert t1.end == (TRAIN_AHEAD, 312, "line")


def test_when_a_counter_fails_the_train_inside_goes_on_and_the_one_outside_waits():
    box, t1, t2 = routed(LINE, "on", ("line", 100), ("line", 450))
    box.route("T2", "on")
    show(box, S3=DISTURBED)
    assert (t1.end, t2.end) == ((SECTION_BLOCKED, 390, "line"), (ROUTE_END, 890, "line"))


def test_a_train_ordered_on_sight_passes_a_blocked_section_only_once_it_reports_that_mode():
    box, t1 = routed(LINE, "half", ("line", 100))
    show(box, S2=OCCUPIED)
    t1.says["mode"] = ON_SIGHT
    box.run()
    assert (t1.end.at_m, t1.told("on_sight")) == (190, 0)
    del t1.says["mode"]
    box.do(signaller.ORDER_ON_SIGHT, "T1", value=1)
    assert (t1.end.at_m, t1.told("on_sight")) == (190, 1)
    order_on_sight(box, t1)
    assert t1.end == (ROUTE_END, 490, "line")


def test_an_uninspected_train_creeps_through_its_own_section_but_into_no_blocked_one():
    box, t1 = routed(LINE, "half", ("line", 100), inspected=False)
    assert (t1.end.at_m, t1.told("on_sight")) == (490, 1)
    show(box, S2=OCCUPIED)
    assert t1.end == (SECTION_BLOCKED, 190, "line")


def test_a_train_waits_for_points_outside_their_section():
    box, t1 = routed(FORK, "to-main", ("line", 100))
    box.lies["P1"], box.stuck = None, {"P1"}
    order_on_sight(box, t1)
    assert t1.end == (POINTS_NOT_SET, 270, "line")
    box.move("T1", 285)
    assert t1.end == (POINTS_NOT_SET, 290, "line")


@pytest.mark.parametrize(("front_m", "cause"), [(301.999, POINTS_NOT_SET), (302, ROUTE_END)])
def test_flank_points_must_be_detected_until_the_train_is_surely_on_the_junction(front_m, cause):
    box, t1 = routed(CROSSOVER, "up", ("up", 250))
    box.lies["P2"], box.stuck = None, {"P1", "P2"}
    box.move("T1", front_m, "up-2")
    assert t1.end.cause == cause
    box.lies["P1"] = None
    box.run()
    assert t1.end == (POINTS_NOT_SET, 290, "up")


def test_a_route_ends_sooner_by_its_overlap_until_the_points_in_that_are_detected():
    box, t1 = routed(FORK, "up", ("line", 100))
    box.lies["P1"] = REVERSE
    box.run()
    assert t1.end == (POINTS_NOT_SET, 190, "line")
    box.run()
    assert t1.end == (ROUTE_END, 270, "line")


def test_an_authority_ends_short_of_a_crossing_that_an_overrunning_train_may_reach():
    site = diamond() + route("a", 300, "a1", "a2")
    box, t1, _ = routed(site, "a", ("a1", 50), ("b1", 50))
    box.move("T2", 60, speed_m_s=6)
    assert t1.end == (reasons.JUNCTION_TAKEN, 115, "a1")


def test_something_unknown_on_the_other_road_of_a_junction_stops_all_but_a_train_on_sight():
    box, t1 = routed(FOULED, "to-main", ("line", 100))
    show(box, S4=OCCUPIED)
    assert t1.end == (SECTION_BLOCKED, 290, "line")
    order_on_sight(box, t1)
    assert t1.end.cause == FULL_REACH


def test_a_train_that_creeps_is_stopped_by_something_unknown_on_the_other_road():
    box, t1 = routed(FOULED, "to-main", ("line", 100), inspected=False)
    show(box, S4=OCCUPIED)
    assert t1.end == (SECTION_BLOCKED, 290, "line")


def test_a_train_that_is_on_a_junction_goes_on_whatever_appears_on_its_other_road():
    box, t1 = routed(FOULED, "to-main", ("line", 250))
    box.move("T1", 302, "main")
    show(box, S4=OCCUPIED)
    assert t1.end.cause == ROUTE_END


def test_a_junctions_section_does_not_stop_the_train_that_stands_in_it():
    _, creeping = routed(FORK, "to-main", ("line", 290), inspected=False)
    box, kept = routed(FORK, "to-main", ("line", 290))
    show(box, S2=DISTURBED)
    assert creeping.end == kept.end == (ROUTE_END, 690, "main")


def test_an_authority_ends_short_of_the_nearest_work_zone_and_of_no_lower_speed():
    box, t1 = routed(LINE, "on", ("line", 250))
    box.restrict(0, "line", 410, 420, 5)
    assert t1.end.cause == FULL_REACH
    box.restrict(1, "line", 450, 460)
    box.restrict(2, "line", 470, 480)
    order_on_sight(box, t1)
    assert t1.end == (WORK_ZONE, 440, "line")


@pytest.mark.parametrize(
    ("from_m", "to_m", "cause"),
    [
        (330, 348, FULL_REACH),
        (330, 348.001, WORK_ZONE),
        (851.999, 860, WORK_ZONE),
        (852, 860, FULL_REACH),
    ],
)
def test_a_work_zone_counts_from_the_trains_front_to_its_reach(from_m, to_m, cause):
    box, t1 = routed(LINE, "on", ("line", 350))
    box.restrict(0, "line", from_m, to_m)
    assert t1.end.cause == cause


def test_a_work_zone_on_the_other_road_closes_a_junction_to_a_train_that_is_not_yet_on_it():
    box, t1 = routed(FORK, "to-main", ("line", 250))
    box.restrict(0, "branch", 310, 320)
    assert t1.end == (WORK_ZONE, 290, "line")
    box, t1 = routed(FORK, "to-main", ("line", 250))
    box.move("T1", 302, "main")
    box.restrict(0, "branch", 310, 320)
    assert t1.end.cause == ROUTE_END


def test_a_train_is_told_the_first_thing_that_keeps_it_from_an_authority():
    box = Box(LINE, bare=True)
    t1 = box.put("T1", "line", 100)
    box.run()
    assert t1.end == End(reasons.NOT_REGISTERED)
    box.register("T1")
    assert t1.end == End(reasons.FLEET_UNKNOWN)
    box.do(signaller.DECLARE_ABSENT, "T2")
    assert t1.end == End(reasons.RESTRICTIONS_UNKNOWN)
    box.confirm()
    assert t1.end == (ROUTE_END, 92, "line")
    box.do(signaller.TURN_BACK, "T1", value=1)
    assert t1.end == End(reasons.CHANGING_ENDS)


def test_an_authority_is_for_the_cab_in_use_and_carries_leave_to_shunt():
    box = Box(LINE)
    box.cabs["T1"].says["cab"] = 1
    (t1,) = box.stand(("line", 100))
    box.do(signaller.ALLOW_SHUNTING, "T1", value=1)
    assert [t1.told(field) for field in ("cab", "may_shunt", "stop", "cuts")] == [1, 1, 0, 1]


@pytest.mark.parametrize(("action", "both"), [(signaller.STOP_TRAIN, 0), (signaller.STOP_ALL, 1)])
def test_an_order_to_stop_is_sent_even_to_a_silent_train_until_it_is_lifted(action, both):
    box, t1, t2 = routed(LINE, "half", ("line", 100), ("line", 700))
    t1.speaks = False
    box.run(16)
    heard = t1.heard
    box.run()
    assert t1.heard == heard
    box.do(action, "T1", value=1)
    assert (t1.end, t1.told("stop"), t2.told("stop")) == (End(reasons.STOP_ORDERED), 1, both)
    t1.speaks = True
    box.do(action, "T1", value=0)
    assert (t1.end.at_m, t1.told("stop"), t2.told("stop")) == (490, 0, 0)


def test_each_shortening_is_counted_once_and_the_count_wraps_past_zero():
    box, t1 = routed(LINE, "half", ("line", 100))
    assert t1.told("cuts") == 1
    box.active().trains[0].cuts = 253
    counts = []
    for number, from_m in enumerate((499, 498, 497, 496)):
        box.restrict(number, "line", from_m, 500)
        counts.append(t1.told("cuts"))
    assert counts == [254, 255, 1, 2]
    box.do(signaller.LIFT, 3)
    assert (t1.end.at_m, t1.told("cuts")) == (487, 2)


def test_an_authority_calls_at_the_next_stopping_mark_that_lies_within_it():
    box, t1 = routed(LINE, "calling", ("line", 100))
    assert t1.told("station_dm") == 3000
    for from_m, station_dm in ((311, 3000), (310, 0)):
        box.restrict(0, "line", from_m, 320)
        assert t1.told("station_dm") == station_dm
        box.do(signaller.LIFT, 0)
    box.move("T1", 295)
    assert t1.told("station_dm") == 3000  # at 500 m, from an origin at 200 m


@pytest.mark.parametrize(("front_m", "mark_m"), [(267.999, 300), (268, 500)])
def test_a_train_that_is_routed_within_30_m_of_a_mark_has_made_that_stop(front_m, mark_m):
    box, t1 = box_with(LINE, ("line", front_m))
    t1.speaks = False  # A report of standing there would strike the stop out too.
    box.route("T1", "calling")
    assert t1.told("station_dm") == 10 * (mark_m - 200)


def test_with_standbys_a_first_authority_waits_2_s():
    box, t1 = box_with(plain(200, 900, trains=1) + THREE_UNITS, ("line", 100))
    assert t1.end == (ROUTE_END, 92, "line")
    box.ask_route("T1", "on")
    assert t1.end == (FULL_REACH, 102, "line")
    assert box.run_until(lambda: t1.end.at_m == 592) == 9


def test_a_train_is_not_registered_anew_while_its_last_authority_may_be_obeyed():
    """That is the radio's 3 s, a second for its stamp, and a cycle."""
    box, t1 = box_with(LINE, ("line", 100))
    t1.says["cab"] = 1  # It is lost in the next cycle.
    refusals = 0
    while box.register("T1") == reasons.TRAIN_NOT_HELD:
        refusals += 1
    assert (refusals, box.status("tracking", "T1")) == (20, signaller.TRACKED)


def test_a_train_whose_rear_is_just_at_the_reach_is_not_in_the_way():
    _, t1, _ = routed(LINE, "on", ("line", 100), ("line", 629.5))
    assert t1.end.cause == FULL_REACH


@pytest.mark.parametrize(("overlap_m", "cause"), [(10, ROUTE_END), (10.001, POINTS_NOT_SET)])
def test_only_points_whose_fouling_zone_the_overlap_enters_need_be_detected(overlap_m, cause):
    site = loop() + route("in", 370, "main", overlap_m=overlap_m)
    box, t1 = routed(site, "in", ("main", 300))
    box.lies["P2"] = None
    box.run()
    assert t1.end.cause == cause


def test_what_is_on_the_other_road_closes_only_the_junction_that_it_is_near():
    site = loop().replace('track = "loop"\nat = 370', 'track = "loop"\nat = 390')
    site = site.replace("to = 370", "to = 300")
    box, t1 = routed(site, "by-main", ("line", 100))
    show(box, S4=OCCUPIED)
    assert t1.end == (SECTION_BLOCKED, 370, "main")
    box, t1 = routed(site, "by-main", ("line", 100))
    box.restrict(0, "loop", 385, 390)
    assert t1.end == (WORK_ZONE, 370, "main")


def test_a_train_is_given_nothing_by_a_new_unit_until_it_has_said_what_it_holds():
    box, t1 = box_with(plain(200, 900, trains=1) + THREE_UNITS, ("line", 100))
    heard, t1.says["cuts"] = t1.heard, 1  # as if it still heard the old unit
    del box.units["ZC-A"]
    box.run_until(box.active)
    box.run(2)
    assert t1.heard == heard
    del t1.says["cuts"]
    box.run()
    assert t1.heard == heard + 1


def test_a_train_that_nobody_has_registered_can_be_ordered_to_stop():
    box = Box(LINE, bare=True)
    box.do(signaller.STOP_TRAIN, "T1", value=1)
    assert [cab.told("stop") for cab in box.cabs.values()] == [1, 0]


def test_an_end_a_millimetre_beyond_a_joint_is_named_by_the_track_beyond_it():
    site = FORK.replace("reach_m = 500", "reach_m = 169") + route("odd", 100.001)
    _, t1 = routed(site, "to-main", ("line", 140))
    assert t1.end[1:] == (300.001, "main")


def test_a_first_authority_that_need_not_wait_says_what_it_ends_at():
    box, t1 = box_with(plain(200, 900, trains=1) + route("up", 112) + THREE_UNITS, ("line", 100))
    box.ask_route("T1", "up")
    assert t1.end == (ROUTE_END, 102, "line")


def test_a_train_that_has_changed_ends_is_never_sent_the_profiles_of_its_old_direction():
    box, t1 = box_with(LINE, ("line", 100))
    box.do(signaller.TURN_BACK, "T1", value=1)
    heard, t1.says["cab"] = t1.heard, 1
    box.restrict(0, "line", 700, 800, 30)  # Of its five cycles, the first writes no profile.
    assert (t1.heard - heard, t1.told("cab"), t1.told("granted")) == (4, 1, 1)


def test_the_channels_compare_from_power_up_every_variable_that_serving_a_train_uses():
    box, _ = box_with(LINE, ("line", 100))
    served = State(box.active()).names
    box.power_up("zone")
    assert State(box.units["zone"]).names == served
