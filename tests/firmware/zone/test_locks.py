"""Locks at the very edge of a junction, within one cycle, and as the controller asks for them."""

import pytest

from firmware.protocols import signaller
from firmware.protocols.reasons import ACCEPTED, POINTS_LOCKED, ROUTE_NOT_AHEAD
from firmware.zone import locking
from firmware.zone.path import Path
from hil_rigs.scenario.inline import entry
from tests.firmware.zone.box import FALLING, NORMAL, REVERSE, Box, box_with
from tests.firmware.zone.lines import (
    HEAD,
    THREE_UNITS,
    crossover,
    fleet,
    fork,
    loop,
    plain,
    point,
    route,
    section,
    slip_site,
    track,
)

# On `main`, P1's section and its fouling zone both end at 330 m.
TIGHT = (
    fork().replace('track = "main"\nat = 340', 'track = "main"\nat = 330')
    + route("in", 330, "main", direction="falling")
    + route("through", 250, "main", "line", direction="falling")
    + route("along", 700, "main")
    + route("up", 280, overlap_m=80)
    + route("up-short", 280, overlap_m=10)
    + route("to-280", 280)
)
LOOP = loop(3) + route("back-into-main", 230, "end", "main", direction="falling")
CROSSOVER = crossover() + route("off", 0, "link", "up", direction="falling")
LINE = plain(200, 400, 600, 900, trains=3) + route("to-400", 400) + route("to-200", 200)


def cancel_at(box, limit_m, *onto):
    """At 6 m/s it needs 90 m, the margin and its 2 m of doubt."""
    box.move("T1", limit_m - 102, *onto, speed_m_s=6)
    box.do(signaller.CANCEL_ROUTE, "T1")
    box.run(2)


def waiting_for_the_fleet(*trains):
    """Their routes are all tried in the cycle that declares T3 absent."""
    box = Box(LOOP)
    for name, (*place, wanted) in zip(("T1", "T2"), trains, strict=True):
        box.put(name, *place)
        box.register(name)
        assert not box.route(name, wanted)
    return box


def try_route(box, name=None, may_cross=lambda leg: True):
    zone = box.active()
    if name:
        assert locking.request(zone.layout, box.site.routes[name].index, zone.trains[0]) == ACCEPTED
    return locking.Locks(zone.layout, zone.placed()).try_route(zone.trains[0], may_cross)


def test_of_two_routes_of_one_cycle_over_one_junction_only_the_first_is_locked():
    box = waiting_for_the_fleet(("loop", 300, "by-loop"), ("main", 300, "by-main"))
    box.do(signaller.CANCEL_ROUTE, "T2")  # Asking again wins it nothing.
    box.route("T2", "by-main")
    box.do(signaller.DECLARE_ABSENT, "T3")
    assert (box.locked("T1"), box.waiting("T2")) == ("by-loop", "by-main")


def test_of_two_routes_of_one_cycle_into_one_road_from_both_ends_only_the_first_is_locked():
    box = waiting_for_the_fleet(("line", 100, "into-main"), ("end", 500, FALLING, "back-into-main"))
    box.do(signaller.DECLARE_ABSENT, "T3")
    assert (box.locked("T1"), box.waiting("T2")) == ("into-main", "back-into-main")


def test_points_go_on_moving_in_the_cycle_in_which_a_second_train_locks_them():
    box, *_ = box_with(TIGHT, ("line", 200), ("line", 100))
    box.stuck = {"P1"}
    for name in ("T1", "T2"):
        box.ask_route(name, "to-branch")
        assert (box.locked(name), box.driven) == ("to-branch", {"P1": REVERSE})


def test_points_just_beyond_a_route_move_with_the_next_and_go_on_moving_with_the_one_after():
    box, _ = box_with(TIGHT, ("main", 500, FALLING))
    box.lies["P1"], box.stuck = REVERSE, {"P1"}
    assert box.route("T1", "in") and box.driven == {}
    for name in ("through", "from-main"):
        box.ask_route("T1", name)
        assert (box.locked("T1"), box.driven) == (name, {"P1": NORMAL})


def test_a_route_that_waits_does_not_loosen_the_junction_at_the_end_of_the_last():
    box, _ = box_with(LOOP, ("line", 100))
    box.stuck = {"P1"}
    assert box.route("T1", "into-loop")
    box.put("T2", "end", 500, FALLING)
    assert box.register("T2") == ACCEPTED
    assert not box.route("T1", "by-loop")
    assert box.driven == {"P1": REVERSE}


def test_a_junction_just_beyond_a_route_is_not_taken_from_a_train_in_front():
    box, *_ = box_with(TIGHT, ("main", 600, FALLING), ("main", 500, FALLING))
    assert box.route("T1", "in") and not box.route("T1", "from-main")


def test_no_route_is_locked_toward_a_train_that_is_routed_from_beyond_the_junction():
    box, _ = box_with(TIGHT, ("line", 100))
    assert box.route("T1", "to-main")
    box.put("T2", "main", 660, FALLING)
    assert box.register("T2") == ACCEPTED
    assert not box.route("T2", "in")


def test_a_train_that_faces_it_is_not_hidden_by_another_that_has_its_back_to_it():
    box, *_ = box_with(LINE, ("line", 750), ("line", 800, FALLING), ("line", 650, FALLING))
    assert not box.route("T1", "on")


def test_a_train_on_a_junction_may_leave_it_whatever_holds_its_flank():
    box = Box(CROSSOVER)
    box.lies["P2"] = REVERSE
    box.stand(("down-2", 375), ("up-2", 310))
    assert box.route("T2", "up")


def test_a_train_is_not_routed_over_points_under_it_that_another_holds_the_other_way():
    box = Box(CROSSOVER)
    box.lies["P1"] = REVERSE
    box.stand(("link", 305, FALLING), ("down", 350))
    assert not box.route("T1", "off")


@pytest.mark.parametrize(("limit_m", "answer"), [(300, ACCEPTED), (300.001, POINTS_LOCKED)])
def test_a_cancellation_frees_points_only_if_the_train_stops_wholly_short(limit_m, answer):
    box, _ = box_with(TIGHT, ("line", 100))
    box.route("T1", "to-main")
    cancel_at(box, limit_m)
    assert box.key("P1", REVERSE) == answer


@pytest.mark.parametrize(("limit_m", "answer"), [(300, ROUTE_NOT_AHEAD), (300.001, ACCEPTED)])
def test_track_that_is_being_given_up_does_not_make_a_route_lead_on(limit_m, answer):
    box, t1 = box_with(TIGHT, ("line", 100))
    box.route("T1", "to-main")
    t1.hears = False
    cancel_at(box, limit_m)
    assert box.ask_route("T1", "along") == answer


def test_a_route_is_locked_from_a_limit_that_is_a_millimetre_onto_it():
    box, _ = box_with(TIGHT, ("line", 298.001))
    assert box.route("T1", "along")


@pytest.mark.parametrize(("limit_m", "driven"), [(380, {}), (380.001, {"P2": REVERSE})])
def test_points_that_a_train_may_reach_with_no_route_are_not_driven(limit_m, driven):
    box, t1 = box_with(LOOP, ("loop", 270))
    box.route("T1", "by-loop")
    t1.hears = False
    cancel_at(box, limit_m)
    box.lies["P2"] = None
    box.run()
    assert box.driven == driven


def test_points_that_an_overrunning_train_may_reach_are_not_moved():
    box, _ = box_with(LOOP, ("end", 500, FALLING))
    box.lies["P2"], box.stuck = None, {"P2"}
    box.key("P2", REVERSE)
    assert box.driven == {"P2": REVERSE}
    box.move("T1", 490, speed_m_s=6)
    assert box.driven == {}


def test_points_move_before_a_train_that_stands_just_clear_of_them():
    box, _ = box_with(TIGHT, ("main", 332, FALLING))
    assert (box.key("P1", REVERSE), box.driven) == (ACCEPTED, {"P1": REVERSE})


def test_a_shorter_route_keeps_nothing_of_the_cancelled_one_beyond_its_end():
    box, t1 = box_with(TIGHT, ("main", 500, FALLING))
    box.route("T1", "from-main")
    t1.hears = False
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert box.route("T1", "in")
    t1.hears = True
    box.run(2)
    assert box.key("P1", REVERSE) == ACCEPTED


def test_a_route_is_refused_to_a_train_in_the_first_leg_of_a_long_overlap():
    box, _ = box_with(TIGHT, ("line", 285))
    assert box.ask_route("T1", "up") == ROUTE_NOT_AHEAD


@pytest.mark.parametrize("names", [("up-short", "up"), ("up", "to-280")])
def test_of_two_routes_to_one_place_the_longer_overlap_is_held(names):
    box, _ = box_with(TIGHT, ("line", 100))
    assert all(box.route("T1", name) for name in names)
    assert box.key("P1", REVERSE) == POINTS_LOCKED


def test_an_overlap_is_swung_at_a_slip_that_begins_where_the_route_ends():
    site = slip_site().replace("at = 120", "at = 125")
    site += route("up", 125, "a1", overlap_m=80) + route("ab", 300, "a1", "b2")
    box, t1 = box_with(site, ("a1", 50))
    assert box.route("T1", "up") and box.route("T1", "ab")
    assert t1.end.track == "b2"


def test_a_route_is_done_with_once_it_is_locked_or_has_been_left_behind():
    box, _ = box_with(LINE, ("line", 100))
    assert try_route(box, "to-200", lambda leg: False) is False
    assert try_route(box) is True
    box, *_ = box_with(LINE, ("line", 190), ("line", 800, FALLING))
    assert not box.route("T1", "to-200")
    box.move("T1", 205)
    assert try_route(box) is False
    box.active().trains[0].release_behind(200_000)
    assert try_route(box) is True


def test_the_neighbours_are_asked_about_both_ends_of_a_route():
    box, _ = box_with(LINE, ("line", 100))
    layout, asked = box.active().layout, []
    assert try_route(box, "on", lambda leg: not asked.append(layout.offset_mm(leg, 0)))
    assert asked == [0, 600_000]


@pytest.mark.parametrize(("room", "locked"), [(3, False), (4, True)])
def test_a_route_waits_while_the_trains_path_has_no_room_for_its_four_legs(room, locked):
    box, _ = box_with(LINE, ("line", 100))
    zone = box.active()
    zone.trains[0].path = Path(zone.layout, room)
    zone.trains[0].path.append(0)
    assert box.route("T1", "on") == locked


def test_routes_that_a_standby_has_locked_again_are_cancelled_one_by_one():
    box, t1 = box_with(LINE + THREE_UNITS, ("line", 100))
    assert box.route("T1", "to-200") and box.route("T1", "to-400")
    del box.units["ZC-A"]
    box.run_until(lambda: box.active() and box.locked("T1") == "to-400")
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert (box.locked("T1"), t1.end.at_m) == ("to-200", 190)


def test_a_route_is_locked_on_a_ring_that_has_no_junction_to_end_its_direction():
    site = HEAD + fleet(1) + entry("joint", name="J") + track("line", 0, 900, "J.a", "J.b")
    site += point("D1", "line", 200) + point("D2", "line", 600) + route("on", 500)
    site += section("S1", ["D1"], ["D2"]) + section("S2", ["D2"], ["D1"])
    box, t1 = box_with(site, ("line", 300))
    assert box.route("T1", "on") and t1.end.at_m == 490


def test_a_route_that_starts_where_the_trains_limit_ends_does_not_lead_on():
    site = HEAD + fleet(1) + entry("joint", name="J") + track("line", 0, 300, end_joins="J.a")
    site += track("next", 300, 900, "J.b") + point("D", "line", 50)
    site += section("S1", [], ["D"]) + section("S2", ["D"])
    site += route("on", 900, "line", "next") + route("next", 900, "next")
    box, t1 = box_with(site, ("line", 100))
    box.route("T1", "on")
    t1.hears = False
    cancel_at(box, 300)
    assert box.ask_route("T1", "next") == ROUTE_NOT_AHEAD


def test_a_route_waits_for_a_cancelled_road_that_turns_off_just_at_the_trains_limit():
    box, t1 = box_with(LOOP, ("line", 90))
    box.route("T1", "by-loop")
    t1.hears = False
    cancel_at(box, 200)
    assert try_route(box, "by-main") is False
    assert box.active().trains[0].limit_mm == 200_000


def test_a_route_is_not_done_with_while_it_waits_for_the_track_of_its_overlap():
    box, t1 = box_with(LINE + route("up", 200, overlap_m=300), ("line", 100))
    box.route("T1", "to-400")
    t1.hears = False
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert try_route(box, "up") is False


@pytest.mark.parametrize(
    ("place", "first", "second"),
    [(("main", 310), "to-main", "along"), (("main", 500, FALLING), "in-far", "from-main")],
)
def test_the_locks_after_a_route_is_taken_are_those_that_the_next_cycle_works_out(
    place, first, second
):
    site = TIGHT + route("in-far", 330, "main", direction="falling", overlap_m=50)
    box, _ = box_with(site, place)
    zone = box.active()
    for name in (first, second):
        locks = locking.Locks(zone.layout, zone.placed())
        locking.request(zone.layout, box.site.routes[name].index, zone.trains[0])
        assert locks.try_route(zone.trains[0], lambda leg: True)
        assert locks.held == locking.Locks(zone.layout, zone.placed()).held == [1, 0]
