"""What protects a train that the zone cannot fully follow, and track that it cannot prove."""

import pytest

from firmware.protocols import reasons
from tests.firmware.zone.lines import authority, braked, fork, front_m, plain, start, status
from tests.scenes import train

LINE = plain(200, 400, 600, 900)


def test_a_silent_train_closes_its_whole_section():
    scene = start(LINE, train("T1", "line", 390), train("T2", "line", 50, "on", driver="waiting"))
    assert authority(scene, "T2").endswith("train ahead")
    scene.do("unplug", "T1", link="network")
    scene.wait(4)
    assert authority(scene, "T2") == "authority to line 0k190: section not proved free"
    assert status(scene, "T1").alarm == reasons.TRAIN_UNHEARD


def test_a_silent_train_gives_up_only_sections_that_show_clear():
    scene = start(LINE, train("T1", "line", 180, "on"), train("T2", "line", 50, "on", depart_s=20))
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 7)
    scene.do("unplug", "T1", link="network")
    scene.wait(40)
    assert 220 < front_m(scene, "T1") < 400
    assert front_m(scene, "T2") < 190
    assert scene.violations == []


def test_a_silent_train_keeps_the_points_ahead_of_it():
    """Joo Koon: it may be anywhere in its last authority, whatever it passes."""
    out = train("T2", "main", 400, "from-main", direction="falling", depart_s=8)
    scene = start(fork(), train("T1", "line", 200, "to-branch"), out, wait=7)
    scene.do("kill", "T1")
    scene.wait(20)
    assert scene.said("points")[-1] == "reverse"
    assert scene.said("route", "T2") == []
    assert scene.violations == []


def test_a_parted_train_protects_the_cars_that_it_left():
    site = plain(200, 400, 600, 900, cars=2)
    scene = start(
        site, train("T1", "line", 250, "on"), train("T2", "line", 210 - 20, "on", driver="reckless")
    )
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 8)
    scene.do("part", train="T1", cars=1)
    scene.wait(35)
    assert front_m(scene, "T1") > front_m(scene, "T1 (rear)") + 150
    assert front_m(scene, "T2") < front_m(scene, "T1 (rear)") - 20
    assert status(scene, "T1").alarm == reasons.TRAIN_PARTED
    assert scene.violations == []


def test_an_unequipped_train_is_followed_by_fixed_sections():
    ahead = train("T1", "line", 380, equipped=False, depart_s=6)
    scene = start(LINE, ahead, train("T2", "line", 150, "on", driver="reckless"))
    while front_m(scene, "T1") < 700:
        scene.wait(0.5)
        assert front_m(scene, "T2") // 200 < (front_m(scene, "T1") - 20) // 200
    scene.wait(8)
    assert front_m(scene, "T2") > 200
    assert scene.violations == []


def test_a_stranger_that_hides_beside_a_known_train_still_restricts():
    stranger = train("T1", "line", 180, equipped=False, depart_s=4)
    scene = start(plain(200, 300, 900), stranger, train("T2", "line", 800, driver="waiting"))
    scene.wait_for(lambda: front_m(scene, "T1") > 310, 30)
    assert scene.said("mode", "T2")[-1] == "full supervision"
    scene.wait(6)
    assert scene.said("mode", "T2")[-1] == "on sight"  # Staff could not vouch for it again.


def test_with_no_inspection_a_train_goes_on_sight_until_the_counter_proves_the_way():
    scene = start(LINE, train("T1", "line", 170, "on"), staff_inspect_sections=False)
    assert scene.said("mode", "T1")[-1] == "on sight"
    scene.wait_for(lambda: scene.said("mode", "T1")[-1] == "full supervision")
    assert 200 < front_m(scene, "T1") < 215
    known = scene.channel("zone").controller.trains[0]
    assert known.guards()
    scene.wait_for(lambda: not known.guards(), 40)
    assert (
        418 < front_m(scene, "T1") < 450
    )  # as its tail leaves the first section that counted it in
    assert (braked(scene), scene.violations) == ([], [])


def test_with_no_inspection_it_stops_short_of_a_hidden_vehicle():
    hidden = train("T2", "line", 150, equipped=False, driver="waiting")
    scene = start(LINE, train("T1", "line", 50, "on", must_arrive=False), hidden, wait=35)
    assert 110 < front_m(scene, "T1") < 130
    assert scene.violations == []


def test_a_failed_section_is_passed_on_sight():
    scene = start(plain(200, 300, 900), train("T1", "line", 150, "on", driver="waiting"))
    scene.do("sensor", point="DP2", fault="open")
    scene.do("drive", train="T1", driver="good")
    scene.wait(15)
    assert front_m(scene, "T1") < 190
    scene.do("on-sight", train="T1", on=True)
    scene.wait_for(lambda: front_m(scene, "T1") > 330, 40)
    assert scene.trains["T1"].speed_m_s < 30 / 3.6
    assert scene.violations == []


def test_a_train_on_sight_sweeps_a_section_clear():
    sweeps = 'reset = "preparatory"\nsweep = { least_s = 0, most_s = 600 }'
    site = plain(200, 260, 900).replace('reset = "conditional"', sweeps)
    scene = start(site, train("T1", "line", 180, "on"), wait=1.5, staff_reset_sections=False)
    scene.do("reset", section="S2")
    scene.do("reset", section="S3")
    scene.wait(8)
    assert authority(scene, "T1") == "authority to line 0k190: section not proved free"
    scene.do("on-sight", train="T1", on=True)
    scene.wait_for(lambda: scene.section("S2") == "clear", 40)
    assert scene.violations == []


def test_a_train_whose_place_shows_clear_is_lost():
    scene = start(LINE, train("T1", "line", 170, "on"))
    scene.wait_for(lambda: front_m(scene, "T1") > 230)
    scene.do("drive", train="T1", driver="waiting")
    scene.wait_for(lambda: not scene.trains["T1"].speed_m_s)
    scene.signaller.step = lambda now_us: None
    for _ in range(4):  # The counter is made to lose its axles.
        scene.do("wheel", point="DP2", direction="rising")
        scene.wait(0.5)
    scene.wait(3)
    assert status(scene, "T1").tracking == "lost"


@pytest.mark.parametrize(("mode", "alarm"), [("isolation", reasons.ATP_ISOLATED), ("shunting", 0)])
def test_isolation_raises_an_alarm_that_shunting_does_not(mode, alarm):
    scene = start(LINE, train("T1", "line", 100, driver="waiting"))
    if mode == "isolation":
        scene.do("switch", train="T1", switch="isolation", on=True)
    else:
        scene.do("allow-shunting", train="T1", on=True)
        scene.wait(1)
        scene.do("press", train="T1", button="shunt")
    scene.wait(4)
    assert (status(scene, "T1").mode, status(scene, "T1").alarm) == (mode, alarm)
    assert (reasons.ATP_ISOLATED in scene.said("notice", "T1", "reason")) == bool(alarm)


def test_an_isolated_train_can_be_ordered_to_stop_and_go_on():
    scene = start(LINE, train("T1", "line", 100, driver="waiting"))
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.do("drive", train="T1", driver="good")
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 5)
    scene.do("stop", train="T1", on=True)
    scene.wait(8)
    assert scene.trains["T1"].speed_m_s == 0
    assert braked(scene)[0].endswith("the signaller has ordered it to stop")
    scene.do("stop", train="T1", on=False)
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 0, 5)


def test_a_lost_train_that_is_declared_absent_leaves_its_section_closed():
    scene = start(
        LINE,
        train("T1", "line", 390, driver="waiting"),
        train("T2", "line", 50, "on", driver="waiting"),
    )
    scene.do("declare-absent", train="T1")
    scene.wait(1)
    assert scene.said("command", "T1", "reason")[-1] == reasons.TRAIN_PRESENT
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.wait(6)
    scene.do("declare-absent", train="T1")
    scene.wait(2)
    assert status(scene, "T1").tracking == "absent"
    assert authority(scene, "T2") == "authority to line 0k190: section not proved free"


def test_a_train_stays_on_sight_into_a_section_that_it_did_not_find_clear():
    """The unequipped T3 has gone in ahead of it, behind T2, where no counter can show it."""
    hidden = train("T3", "line", 150, equipped=False, depart_s=4)
    follower = train("T1", "line", 60, "on", depart_s=8, must_arrive=False)
    scene = start(plain(200, 900, trains=3), follower, train("T2", "line", 330), hidden, wait=60)
    assert (front_m(scene, "T1") > 220, scene.said("mode", "T1")[-1]) == (True, "on sight")
    assert scene.violations == []


def test_an_order_to_stop_outlives_the_zones_restart():
    scene = start(LINE, train("T1", "line", 100, "on", driver="waiting"))
    scene.do("stop", train="T1", on=True)
    scene.wait(1)
    scene.do("restart", "zone")
    scene.wait(8)
    assert (status(scene, "T1").tracking, status(scene, "T1").stopped) == ("tracked", True)


def test_registering_a_lost_train_does_not_free_the_cars_that_it_left_unheard():
    site = plain(300, 900, cars=2)
    follower = train("T2", "line", 60, "on", must_arrive=False)
    scene = start(site, train("T1", "line", 150, "on"), follower)
    scene.wait_for(lambda: front_m(scene, "T1") > 232)
    scene.do("unplug", "T1", link="network", for_s=12)
    scene.do("part", train="T1", cars=1)
    scene.wait(12)
    scene.trains["T1"].faults.clear()  # The driver closes the air cock.
    scene.do("restart", "T1")
    scene.wait(30)
    assert front_m(scene, "T1 (rear)") < 300 < front_m(scene, "T1") - 20
    assert scene.violations == []


def test_a_vehicle_that_leaves_a_section_never_proved_is_looked_for_next_door():
    stranger = train("T1", "line", 180, equipped=False, depart_s=4)
    scene = start(plain(200, 900), stranger, train("T2", "line", 800, driver="waiting"))
    scene.wait_for(lambda: scene.section("S1") == "clear", 30)
    scene.wait(6)
    assert scene.said("mode", "T2")[-1] == "on sight"


@pytest.mark.parametrize(("parted", "enters"), [(["T2"], True), (["T1", "T2"], False)])
def test_a_train_enters_a_guarded_section_only_if_it_is_the_one_guard(parted, enters):
    """T2 stands so near to S2 that its envelope touches it. T1 is inside, and may have parted."""
    ahead = train("T1", "line", 600, driver="waiting")
    scene = start(plain(200, 900), ahead, train("T2", "line", 199, "on", driver="waiting"))
    for name in parted:
        scene.do("train-fault", train=name, fault="low-air")
    scene.wait(3)
    cause = scene.said("authority", "T2", "reason")[-1]
    assert cause == (reasons.TRAIN_AHEAD if enters else reasons.SECTION_BLOCKED)
