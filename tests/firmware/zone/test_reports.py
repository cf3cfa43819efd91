"""What the zone makes of a balise in a report, an overrun, and a counter that comes back."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.etcs import NOMINAL, REVERSE, UNKNOWN_GROUP
from firmware.protocols.signaller import LOST, TRACKED
from firmware.protocols.trackside import DISTURBED
from hil_rigs.scenario.inline import entry
from tests.firmware.zone.box import FALLING, box_with
from tests.firmware.zone.lines import fork, plain

LINE = plain(200, 400, 600, 900) + "".join(
    entry("balise_group", name=f"B{at}", track="line", at=at, accuracy_m=1) for at in (210, 800)
)


def doubt_m(cab):
    """Where the zone takes its front to be, at least and at most, less where it is."""
    return tuple(
        cab.sign * (cab.end.at_m - cab.front_m) - cab.ahead_m(bound) for bound in ("least", "most")
    )


def read(box, cab, group, since_dm, side=NOMINAL, doubt_dm=2):
    head = ((8, 0), (13, 0), (2, 0), (24, group), (15, since_dm))
    cab.position = (*head, (2, NOMINAL), (2, side), (15, doubt_dm), (15, doubt_dm))
    box.run()


@pytest.mark.parametrize(
    ("place", "since_dm", "side"),
    [
        (("line", 215), 60, NOMINAL),
        (("line", 205), 40, REVERSE),
        (("line", 205, FALLING), 60, NOMINAL),
    ],
)
def test_a_balise_narrows_a_trains_place_to_its_own_doubt_and_half_a_metre(place, since_dm, side):
    box, t1 = box_with(LINE, place)
    assert doubt_m(t1) == (-2, 2)
    read(box, t1, 1, since_dm, side)  # It is a metre further on than staff said.
    assert doubt_m(t1) == pytest.approx((0.3, 1.7))


def test_a_balise_is_used_once_and_never_widens_a_trains_place():
    box, t1 = box_with(LINE, ("line", 215))
    read(box, t1, 1, 50, doubt_dm=50)
    read(box, t1, 1, 50)
    assert doubt_m(t1) == (-2, 2)


@pytest.mark.parametrize("group", [0, 2, 3, UNKNOWN_GROUP])
def test_a_balise_that_is_unknown_or_not_on_the_trains_path_is_ignored(group):
    box, t1 = box_with(LINE, ("line", 215))
    read(box, t1, group, 50)
    assert doubt_m(t1) == (-2, 2)


@pytest.mark.parametrize(("since_dm", "tracking"), [(77, TRACKED), (78, LOST)])
def test_a_balise_that_puts_a_train_outside_its_bounds_loses_it(since_dm, tracking):
    box, t1 = box_with(LINE, ("line", 215))
    read(box, t1, 1, since_dm)
    assert box.status("tracking", "T1") == tracking


def test_a_train_that_overruns_onto_points_not_yet_set_loses_its_route_and_goes_as_they_lie():
    box, _ = box_with(fork(), ("line", 250))
    box.stuck = {"P1"}
    assert box.route("T1", "to-branch")
    box.move("T1", 273, speed_m_s=5)  # It needs 67 m.
    assert (box.status("alarm", "T1"), box.locked("T1"), box.driven) == (reasons.OVERRUN, None, {})
    box.put("T2", "main", 360)
    assert box.register("T2") == reasons.PLACE_TAKEN


def test_a_section_whose_counter_is_back_with_its_train_still_inside_may_be_entered_again():
    box, t1, _ = box_with(LINE, ("line", 100), ("line", 350))
    box.shows["S2"] = DISTURBED
    box.route("T1", "on")
    assert t1.end == (reasons.SECTION_BLOCKED, 190, "line")
    box.shows.clear()
    box.run()
    assert t1.end == (reasons.TRAIN_AHEAD, 312, "line")
