"""What is left when a route is cancelled, and what may then be set or keyed."""

from firmware.protocols import signaller
from firmware.protocols.reasons import ACCEPTED, POINTS_LOCKED, ROUTE_END
from tests.firmware.zone.box import NORMAL, REVERSE, box_with
from tests.firmware.zone.lines import fork, loop, route

FORK = fork() + route("up", 280, overlap_m=80) + route("near", 200, overlap_m=50)


def test_a_new_route_waits_until_the_train_has_given_up_the_road_that_was_cancelled():
    box, t1 = box_with(loop(), ("line", 100))
    assert box.route("T1", "by-loop")
    box.run(2)
    t1.hears = False
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert not box.route("T1", "by-main")
    t1.hears = True
    box.run(20)
    assert (box.locked("T1"), box.lies) == ("by-main", {"P1": NORMAL, "P2": NORMAL})
    assert t1.end == (ROUTE_END, 590, "end")


def test_the_route_before_a_cancelled_one_has_its_overlap_again():
    """P1 is at 300 m: inside the overlap of `up`, and beyond that of `near`."""
    for first, answer in (("up", POINTS_LOCKED), ("near", ACCEPTED)):
        box, _ = box_with(FORK, ("line", 100))
        assert box.route("T1", first) and box.route("T1", "to-main")
        box.do(signaller.CANCEL_ROUTE, "T1")
        box.run(3)
        assert (box.locked("T1"), box.key("P1", REVERSE)) == (first, answer)


def test_a_route_set_inside_an_authority_that_was_cancelled_has_its_overlap():
    box, t1 = box_with(FORK, ("line", 100))
    assert box.route("T1", "to-main")
    t1.hears = False
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert box.route("T1", "up")
    t1.hears = True
    box.run(3)
    assert (t1.end, box.key("P1", REVERSE)) == ((ROUTE_END, 270, "line"), POINTS_LOCKED)


def test_the_key_is_refused_for_points_that_an_overrunning_train_may_reach():
    box, _ = box_with(FORK, ("line", 200))
    box.lies["P1"], box.stuck = None, {"P1"}
    box.move("T1", 210, speed_m_s=6)
    assert box.key("P1", REVERSE) == POINTS_LOCKED


def test_a_cancellation_while_points_move_leaves_the_train_room_to_stop():
    box, t1 = box_with(FORK, ("line", 100))
    assert box.route("T1", "up")
    for front_m in range(101, 201):
        box.move("T1", front_m, speed_m_s=5)
    box.stuck = {"P1"}
    assert box.route("T1", "to-branch")
    box.lies["P1"] = None
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert t1.end == (ROUTE_END, 270, "line")


def test_a_cancelled_authority_that_ends_inside_the_new_overlap_does_not_cut_it_short():
    site = fork() + route("up", 200, overlap_m=150) + route("mid", 250)
    box, t1 = box_with(site, ("line", 100))
    assert box.route("T1", "mid")
    t1.hears = False
    box.do(signaller.CANCEL_ROUTE, "T1")
    box.route("T1", "up")
    t1.hears = True
    box.run(5)
    assert (box.locked("T1"), box.key("P1", REVERSE)) == ("up", POINTS_LOCKED)
