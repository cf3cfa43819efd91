"""How much overlap a route is left with, to the millimetre, when routes around it are cancelled."""

import pytest

from firmware.protocols import signaller
from firmware.protocols.reasons import ACCEPTED, POINTS_NOT_SET, ROUTE_END
from tests.firmware.zone.box import NORMAL, REVERSE, box_with
from tests.firmware.zone.lines import fork, loop, route

# `up` is the site's first route.
FORK = (
    fork().replace("[[route]]", route("up", 280, overlap_m=80) + "[[route]]", 1)
    + route("long", 200, overlap_m=150)
    + route("near", 200, overlap_m=50)
    + route("mid", 250, overlap_m=30)
    + route("to-250", 250)
)


def overlap_m(box):
    return box.active().trains[0].overlap_mm / 1000


@pytest.mark.parametrize(
    ("length_m", "front_m", "lie", "left_m", "cause"),
    [
        (10, 260, None, 10, ROUTE_END),
        (10.001, 260, NORMAL, 10.001, ROUTE_END),
        (10.001, 258, None, 0, ROUTE_END),
        (10.001, 257.999, None, 10.001, POINTS_NOT_SET),
    ],
)
def test_a_regained_overlap_is_given_up_only_if_unset_points_in_it_leave_no_room_to_stop(
    length_m, front_m, lie, left_m, cause
):
    """The route ends 10 m short of P2's fouling zone, and the train needs 102 m."""
    box, t1 = box_with(loop() + route("in", 370, "main", overlap_m=length_m), ("main", 257))
    assert box.route("T1", "in") and box.route("T1", "by-main")
    box.move("T1", front_m, speed_m_s=6)
    box.lies["P2"] = lie
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert (overlap_m(box), t1.end.cause) == (left_m, cause)


def test_a_route_regains_no_more_overlap_than_the_cancelled_one_held():
    box, _ = box_with(FORK, ("line", 100))
    assert box.route("T1", "long") and box.route("T1", "mid")
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert overlap_m(box) == 80


def test_a_train_whose_only_route_is_cancelled_has_no_overlap():
    box, _ = box_with(FORK, ("line", 250))
    box.route("T1", "to-main")
    box.move("T1", 251, speed_m_s=1)
    box.do(signaller.CANCEL_ROUTE, "T1")
    box.run(2)
    assert box.key("P1", REVERSE) == ACCEPTED


@pytest.mark.parametrize(("name", "locked"), [("near", True), ("long", False)])
def test_a_route_is_locked_inside_a_cancelled_one_only_if_that_holds_all_its_overlap(name, locked):
    box, t1 = box_with(FORK, ("line", 100))
    box.route("T1", "to-250")
    t1.hears = False
    box.do(signaller.CANCEL_ROUTE, "T1")
    assert box.route("T1", name) == locked
