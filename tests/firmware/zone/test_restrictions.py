"""Temporary restrictions and work zones, and the Cambrian Coast's lesson about restarts."""

import pytest

from firmware.protocols import reasons
from tests.firmware.zone.lines import authority, braked, fork, front_m, plain, start
from tests.scenes import train

SLOW = {"number": 3, "track": "line", "start": 230, "end": 260, "speed_km_h": 15}


def shown(scene):
    line = next(iter(scene.desk.lines.values()))
    return line.confirmed, {
        n: (r.from_m, r.to_m, r.speed_km_h) for n, r in line.restrictions.items()
    }


def restricted(units=1):
    scene = start(plain(200, 900, units=units), train("T1", "line", 100, "on", driver="waiting"))
    scene.do("restrict", **SLOW)
    scene.wait(3)
    assert scene.said("command", "restriction 3", "reason") == [reasons.ACCEPTED]
    return scene


def km_h_through(scene):
    scene.do("drive", train="T1", driver="good")
    scene.wait_for(lambda: front_m(scene, "T1") > 231, 60)
    speeds = []
    while front_m(scene, "T1") < 279:  # until its tail has left
        speeds.append(3.6 * scene.trains["T1"].speed_m_s)
        scene.wait(0.2)
    return max(speeds)


def test_a_restriction_survives_a_restart_with_nobody_to_confirm_it():
    scene = restricted()
    scene.signaller.confirms = False
    scene.do("restart", "zone")
    scene.wait(6)
    assert shown(scene) == (True, {3: (230, 260, 15)})
    assert 10 < km_h_through(scene) <= 15
    assert scene.violations == []


def test_a_lifted_restriction_is_gone():
    scene = restricted()
    scene.do("lift", number=3)
    scene.wait(1)
    assert shown(scene) == (True, {})
    assert km_h_through(scene) > 40


@pytest.mark.parametrize(
    ("harm", "node", "listed"),
    [
        ("erase-store", "zone", False),
        ("damage-store", "zone", False),
        ("damage-store", "zone.B", True),
    ],
)
def test_a_restart_with_the_store_missing_or_damaged_gives_no_authority(harm, node, listed):
    scene = restricted()
    scene.do(harm, node)
    scene.do("restart", "zone")
    scene.wait(6)
    scene.do("drive", train="T1", driver="reckless")
    scene.wait(3)
    assert scene.said("authority", "T1", "reason")[-1] == reasons.RESTRICTIONS_UNKNOWN
    assert front_m(scene, "T1") == 100
    assert shown(scene) == (False, {3: (230, 260, 15)} if listed else {})
    scene.do("restart", "zone")  # Nor does a second restart make the gap look sound.
    scene.wait(5)
    assert not shown(scene)[0]
    scene.do("restrict", **SLOW)
    scene.wait(2)
    scene.do("confirm-restrictions")
    scene.wait(2)
    assert scene.trains["T1"].speed_m_s > 0


def test_a_list_other_than_the_one_shown_is_not_confirmed():
    scene = restricted()
    scene.do("lift", number=3)
    scene.do("confirm-restrictions")
    scene.wait(1)
    assert scene.said("command", "zone", "reason")[-1] == reasons.LIST_CHANGED


def test_a_number_in_use_is_not_overwritten():
    scene = restricted()
    scene.do("restrict", **SLOW | {"speed_km_h": 50})
    scene.wait(1)
    assert scene.said("command", "restriction 3", "reason")[-1] == reasons.NUMBER_IN_USE
    assert shown(scene) == (True, {3: (230, 260, 15)})


def test_a_standby_enforces_what_was_accepted():
    scene = restricted(units=3)
    scene.do("kill", "ZC-A")
    scene.do("kill", "ZC-B")
    scene.wait(3)
    assert km_h_through(scene) <= 15


def test_a_unit_that_was_off_does_not_trust_its_own_older_list():
    scene = start(plain(200, 900, units=3), train("T1", "line", 100, "on", driver="waiting"))
    scene.do("kill", "ZC-B")
    scene.do("restrict", **SLOW)
    scene.wait(3)
    scene.do("kill", "ZC-A")
    scene.do("kill", "ZC-C")
    scene.do("restart", "ZC-B")
    scene.wait(9)
    assert shown(scene) == (False, {})
    assert scene.said("authority", "T1", "reason")[-1] == reasons.RESTRICTIONS_UNKNOWN


def test_a_work_zone_ends_authorities_and_holds_its_points_still():
    scene = start(
        fork(), train("T1", "line", 150, "to-branch", depart_s=5, driver="reckless"), wait=3
    )
    scene.do("restrict", number=1, track="line", start=250, end=300, speed_km_h=0)
    scene.wait(20)
    assert authority(scene, "T1") == "authority to line 0k240: work zone"
    assert scene.said("points") == ["normal"]
    scene.do("lift", number=1)
    scene.wait_for(lambda: scene.trains["T1"].place[0].name == "branch", 30)
    assert scene.violations == []


def test_a_restriction_far_ahead_brakes_no_train():
    scene = start(plain(200, 900), train("T1", "line", 100, "on"), wait=10)
    scene.do("restrict", **SLOW | {"start": 500, "end": 550})
    scene.wait_for(lambda: front_m(scene, "T1") > 520)
    assert scene.trains["T1"].speed_m_s < 15 / 3.6
    assert (braked(scene), scene.violations) == ([], [])


def test_an_older_list_does_not_spread_to_the_units_that_hold_a_later_one():
    scene = start(plain(200, 900, units=3), train("T1", "line", 100, "on", driver="waiting"))
    scene.do("kill", "ZC-B")
    scene.do("restrict", **SLOW)
    scene.wait(3)
    scene.signaller.confirms = False
    for fault in (("kill", "ZC-A"), ("kill", "ZC-C"), ("restart", "ZC-B")):
        scene.do(*fault)
    scene.wait(4)
    scene.do("restart", "ZC-A")
    scene.do("restart", "ZC-C")
    scene.wait(5)
    assert shown(scene) == (False, {})
    scene.do("kill", "ZC-B")
    scene.wait(3)
    assert shown(scene) == (False, {3: (230, 260, 15)})


def test_a_restriction_entered_during_a_switch_over_is_not_lost():
    scene = start(plain(200, 900, units=3), train("T1", "line", 100, "on", driver="waiting"))
    scene.do("kill", "ZC-A")
    scene.do("restrict", **SLOW)
    scene.wait(5)
    assert scene.said("command", "restriction 3", "reason") == [reasons.ACCEPTED]
    assert shown(scene) == (True, {3: (230, 260, 15)})
