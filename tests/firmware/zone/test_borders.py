"""Handover. Zones W and E meet at 600 m, and both see the line from 100 m to 1100 m."""

import pytest

from firmware.protocols import reasons
from hil_rigs.scenario.inline import entry
from host_tools.errors import InputError
from tests.firmware.zone.lines import (
    HEAD,
    authority,
    braked,
    fleet,
    front_m,
    plain,
    point,
    route,
    section,
    start,
    status,
    track,
)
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


@pytest.mark.long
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


@pytest.mark.long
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


def single_line():
    """Between two stations of two roads each, with the border at 500 m."""
    text = HEAD + fleet() + track("line", 200, 800, "PW.toe", "PE.toe")
    text += point("D1", "line", 220) + point("D2", "line", 500) + point("D3", "line", 780)
    text += section("W-line", ["D1"], ["D2"], evaluator="EW")
    text += section("E-line", ["D2"], ["D3"], evaluator="EE")
    for n, road in enumerate(("normal", "reverse")):
        text += track(f"w{n}", 0, 200, end_joins=f"PW.{road}") + point(f"DW{n}", f"w{n}", 170)
        text += track(f"e{n}", 800, 1000, f"PE.{road}") + point(f"DE{n}", f"e{n}", 830)
        text += section(f"SW{n}", [], [f"DW{n}"], evaluator="EW")
        text += section(f"SE{n}", [f"DE{n}"], evaluator="EE")
    text += section("W-points", ["DW0", "DW1"], ["D1"], evaluator="EW")
    text += section("E-points", ["D3"], ["DE0", "DE1"], evaluator="EE")
    for end in "WE":
        text += entry("turnout", name=f"P{end}", fouling_m=20, throw_s=2)
        text += entry("zone", name=end, units=1, evaluators=[f"E{end}"])
    return (
        text + route("east", 1000, "w0", "e1") + route("west", 0, "e0", "w1", direction="falling")
    )


@pytest.mark.long
def test_two_zones_take_a_single_line_one_way_at_a_time():
    """Each train is beyond the other zone's sight, and both ask in the same cycle."""
    west = train("T2", "e0", 850, "west", direction="falling", depart_s=4)
    scene = start(single_line(), train("T1", "w0", 150, "east", depart_s=4), west, wait=50)
    assert front_m(scene, "T1") > 500
    assert front_m(scene, "T2") > 835
    scene.wait_for(lambda: len(scene.judge.progress.arrived) == 2, 180)
    assert (braked(scene), scene.violations) == ([], [])


def test_no_route_is_locked_toward_a_train_that_faces_it_in_the_next_zone():
    site = line() + route("east", 700)
    facing = train("T2", "line", 1300, direction="falling")
    assert (
        start(site, train("T1", "line", 50, "east", depart_s=3), facing, wait=7).said("route") == []
    )


def test_stop_all_reaches_a_train_that_no_zone_holds():
    scene = start(line(), train("T1", "line", 30, driver="waiting"))
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.do("restart", "W")
    scene.do("drive", train="T1", driver="good")
    scene.wait(5)
    scene.do("stop-all", on=True)
    scene.wait(2)
    assert braked(scene)[0].endswith("ordered it to stop")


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


@pytest.mark.long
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


def test_a_neighbours_old_word_does_not_release_a_silent_train():
    site = plain(150, 200, 300, 700, border=200)
    scene = start(
        site, train("T1", "line", 60, "on"), train("T2", "line", 500, driver="waiting"), wait=1
    )
    zone = scene.channel("W").controller
    for side in (0, 1):
        scene.channel("W", side).controller.borders.hand_over = lambda: None
    scene.wait_for(lambda: front_m(scene, "T1") > 170)
    scene.do("partition", "W", link="network", other="E")
    scene.do("unplug", "T1", link="network")
    scene.wait(25)
    known = zone.trains[0]
    assert 220 < front_m(scene, "T1") < 300
    assert zone.layout.offset_mm(known.path.legs[0], known.rear_mm) < 200_000


def ends_m(scene, name, seconds):
    """Where its authority ends, at each step."""
    for _ in range(round(seconds / 0.1)):
        scene.wait(0.1)
        yield front_m(scene, name) + (scene.judge.authorities.ahead_m(name) or 0)


def test_a_train_declared_absent_on_a_neighbours_track_closes_that_section_at_once():
    trains = (train(f"T{n}", "line", at, "on", driver="waiting") for n, at in ((1, 390), (2, 200)))
    scene = start(line(), *trains, wait=7)
    assert holder(scene, "T1") == holder(scene, "T2") == "E"
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.signaller.step = lambda now_us: None
    scene.wait(6)
    scene.do("declare-absent", train="T1")
    scene.do("partition", "W", link="network", other="E", for_s=3)
    assert max(ends_m(scene, "T2", 6)) < 370
    assert scene.said("command", "T1")[-1] == "declare-absent"


@pytest.mark.long
def test_an_offer_that_lapses_leaves_its_train_protected_in_both_zones():
    ahead = train("T1", "line", 390, "on", driver="waiting", depart_s=8)
    scene = start(line(), ahead, train("T2", "line", 200, "on", driver="waiting"), wait=7)
    scene.wait_for(
        lambda: scene.channel("W").controller.trains[0].held() and scene.said("route", "T2")
    )
    for node in scene.railway.nodes["W"]:  # E, at address 4, hears nothing of the offer.
        zone = node.board.program.controller
        node.board.datagram.tamper = lambda to, data, zone=zone: (
            [(0, to, data)] * (to >> 1 != 4 or not zone.trains[0].leaving or zone.trains[0].unheard)
        )
    offered = scene.channel("W").controller.trains[0]
    scene.wait_for(lambda: offered.leaving and offered.unheard, 10)
    assert max(ends_m(scene, "T2", 30)) < 370
    assert scene.said("command", "T1").count("registered at line 0k390") == 2


@pytest.mark.long
def test_a_line_grows_by_a_third_zone():
    site = plain(100, 600, 1100, 1600, 2100, 2600, border=600)
    for name, starts in (("S5", "DP4"), ("S6", "DP5")):
        head, tail = site.split(f'name = "{name}"\nstarts_at = ["{starts}"]')
        site = head + f'name = "{name}"\nstarts_at = ["{starts}"]' + tail.replace('"EE"', '"EF"', 1)
    site += entry("zone", name="F", units=2, evaluators=["EF"])
    scene = start(
        site, train("T1", "line", 90, "on"), train("T2", "line", 30, "on", depart_s=12), wait=8
    )
    scene.wait_for(lambda: front_m(scene, "T2") > 1700, 150)
    assert [text.split()[-1] for text in scene.said("notice", "T2")] == ["(E)", "(F-A)"]
    assert min(each.speed_m_s for each in scene.trains.values()) > 55 / 3.6
    assert (braked(scene), scene.violations) == ([], [])
