"""Handover. Zones W and E meet at 600 m, and both see the line from 100 m to 1100 m."""

import pytest

from firmware.protocols import reasons
from host_tools.errors import InputError
from tests.firmware.zone.lines import authority, braked, front_m, plain, route, start, status
from tests.scenes import train

CUTS = (100, 400, 600, 800, 1100, 1400)


def line(units=1):
    return plain(*CUTS, border=600, units=units)


def holder(scene, name):
    return scene.desk.line_for(scene.scenario.site.trains[name]).zone.name


def test_two_trains_cross_the_border_without_slowing():
    scene = start(line(), train("T1", "line", 90, "on"), train("T2", "line", 30, "on", depart_s=12))
    assert holder(scene, "T1") == "W"
    fastest_m_s = 0
    while front_m(scene, "T1") < 1000:
        scene.wait(0.5)
        fastest_m_s = max(fastest_m_s, scene.trains["T1"].speed_m_s)
        assert scene.trains["T1"].speed_m_s > fastest_m_s - 0.05
    assert holder(scene, "T1") == holder(scene, "T2") == "E"
    assert (braked(scene), scene.violations) == ([], [])


@pytest.mark.matrix
@pytest.mark.parametrize("after_s", [0, 1, 2, 2.4, 2.8, 3.5, 4.5])
@pytest.mark.parametrize(
    "units", [["W-A"], ["E-A"], ["W-A", "W-B"], ["E-A", "E-B"], ["W-A", "E-A"]], ids="+".join
)
def test_a_switch_over_at_any_moment_of_a_handover(units, after_s):
    scene = start(line(3), train("T1", "line", 95, "on"))
    scene.wait_for(lambda: scene.channel("W-A").controller.trains[0].leaving)
    scene.wait(after_s)
    for unit in units:
        scene.do("kill", unit)
    scene.wait(9)
    assert (holder(scene, "T1"), status(scene, "T1").tracking) == ("E", "tracked")
    assert scene.judge.authorities.ahead_m("T1") > 480
    assert (braked(scene), scene.violations) == ([], [])


@pytest.mark.parametrize("lost_m", [100, 135, 560])
def test_a_silent_train_stays_protected_across_the_border(lost_m):
    """Before, during and after its handover."""
    behind = train("T2", "line", 30, "on", driver="reckless")
    scene = start(line(), train("T1", "line", 90, "on"), behind)
    scene.wait_for(lambda: front_m(scene, "T1") > lost_m)
    scene.do("unplug", "T1", link="network")
    scene.wait(40)
    assert scene.trains["T1"].speed_m_s == scene.trains["T2"].speed_m_s == 0
    assert front_m(scene, "T2") < front_m(scene, "T1") - 30
    assert scene.violations == []


def test_a_train_stays_protected_when_its_zone_forgets_it():
    ahead = train("T1", "line", 500, "on", driver="waiting")
    scene = start(line(), ahead, train("T2", "line", 60, "on", driver="waiting"), wait=6)
    assert holder(scene, "T1") == "E"
    scene.do("unplug", "T1", link="network")
    scene.do("restart", "E")
    scene.wait(10)
    assert front_m(scene, "T2") + scene.judge.authorities.ahead_m("T2") < 400


def test_no_train_is_sent_into_a_zone_that_has_gone():
    scene = start(line(), train("T1", "line", 95, "on", driver="waiting"))
    scene.do("kill", "E")
    scene.wait(5)
    scene.do("drive", train="T1", driver="good")
    scene.wait(14)
    assert (
        authority(scene, "T1")
        == "authority to line 0k590: nothing is known of the neighbouring zone"
    )
    assert holder(scene, "T1") == "W"


def test_a_work_zone_is_enforced_by_the_neighbour_that_holds_the_train():
    site = plain(100, 200, 500, 800, border=200)
    scene = start(site, train("T1", "line", 50, "on", driver="waiting"))
    scene.do("restrict", number=1, track="line", start=150, end=180, speed_km_h=0)
    scene.wait(2)
    assert (holder(scene, "T1"), authority(scene, "T1")) == (
        "E",
        "authority to line 0k140: work zone",
    )


def test_two_zones_never_take_one_line_in_opposite_directions():
    """Each train is beyond the other zone's sight, and both ask in the same cycle."""
    site = line() + route("east", 700) + route("west", 500, direction="falling")
    west = train("T2", "line", 1300, "west", direction="falling", depart_s=4)
    scene = start(site, train("T1", "line", 50, "east", depart_s=4), west, wait=9)
    assert scene.said("route") == ["route east locked"]


def test_a_train_is_not_registered_in_the_wrong_zone():
    scene = start(line(), train("T1", "line", 50), wait=0)
    scene.signaller.step = lambda now_us: None
    scene.wait(3)
    site, answers = scene.scenario.site, []
    scene.desk.line_at = lambda *place: scene.desk.lines[site.zones["E"]]
    scene.desk.register(site.trains["T1"], site.tracks["line"], 50, 1, answers.append)
    scene.wait(3)
    assert answers == [reasons.OTHER_ZONE]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('["EE"]', '["EW"]', "'EW' already reports to 'W'"),
        ('["EE"]', '["EX"]', "no evaluator is called 'EX'"),
        ('["EE"]', "[]", "needs its evaluators"),
        (
            '"S6"\nstarts_at = ["DP5"]\nends_at = []\nevaluator = "EE"',
            '"S6"\nstarts_at = ["DP5"]',
            "no zone lists",
        ),
        (
            'ends_at = ["DP5"]\nevaluator = "EE"',
            'ends_at = ["DP5"]\nevaluator = "EW"',
            "is a zone border",
        ),
        ('name = "E"', 'name = "T1"', "already taken"),
    ],
)
def test_zones_that_do_not_fit_are_refused(old, new, words):
    assert old in line()
    with pytest.raises(InputError, match=words):
        start(line().replace(old, new))


def test_an_order_to_stop_follows_a_train_that_is_registered_in_the_other_zone():
    scene = start(line(), train("T1", "line", 500, "on", driver="waiting"), wait=6)
    assert holder(scene, "T1") == "E"
    scene.do("stop", train="T1", on=True)
    scene.wait(1)
    scene.do("restart", "T1")
    scene.wait(12)
    assert "declared absent from E" in scene.said("command", "T1")[-4:]
    assert (status(scene, "T1").tracking, status(scene, "T1").stopped) == ("tracked", True)
    scene.do("stop", train="T1", on=False)
    scene.do("drive", train="T1", driver="good")
    scene.wait_for(lambda: front_m(scene, "T1") > 520, 20)


def test_an_offer_whose_answer_was_missed_does_not_block_the_line_for_good():
    site = plain(100, 200, 300, 1400, border=200).replace("reach_m = 500", "reach_m = 100")
    trains = train("T1", "line", 97, "on"), train("T2", "line", 60, "on", depart_s=40)
    scene = start(site, *trains, wait=1)
    scene.wait_for(lambda: scene.said("notice", "T1"))
    ports = [node.board.datagram for node in scene.railway.nodes["E"]]
    for port in ports:  # W, at address 1, no longer hears E.
        port.tamper = lambda address, data: [(0, address, data)] * (address >> 1 != 1)
    scene.wait(35)
    for port in ports:
        port.tamper = None
    assert front_m(scene, "T1") > 330
    assert scene.channel("W").controller.trains[0].leaving
    scene.wait_for(lambda: front_m(scene, "T2") > 220, 60)
    assert scene.violations == []
