"""Tsuen Wan, the Cambrian Coast and Joo Koon. Expected figures are those of the reports."""

import re
from dataclasses import replace

import pytest

from firmware.protocols import reasons
from hil_rigs.judge.record import OVER_THE_LIMIT, SHORT_OF_TRAIN
from hil_rigs.scenario.load import load_scenario
from hil_rigs.stand_ins.zones import NoConflictZones
from tests.scenes import Scene


def played(scene):
    scene.run_to_end()
    return scene.finish()


def impact_km_h(result):
    """By train."""
    (detail,) = (found.detail for found in result.violations if found.invariant == "collision")
    one, other, *speeds = re.fullmatch(
        r"(\S+) and (\S+) met at .+, at (\d+) and (\d+) km/h", detail
    ).groups()
    return dict(zip((one, other), map(int, speeds), strict=True))


def margin(result, what, train):
    (value,) = (m.value for m in result.margins if (m.what, m.subject) == (what, train))
    return value


def shown(scene):
    (line,) = scene.desk.lines.values()
    return [restriction.speed_km_h for restriction in line.restrictions.values()]


def gap_m(scene):
    """At Joo Koon, chainage runs on over the points."""
    leader, follower = (scene.trains[name] for name in ("leader", "follower"))
    fronts_m = [train.place[0].start_m + train.place[1] for train in (leader, follower)]
    return fronts_m[0] - leader.length_m - fronts_m[1]


@pytest.mark.parametrize("name", ["tsuen-wan", "cambrian", "joo-koon"])
def test_the_variants_differ_in_one_zone_unit_alone(name):
    ours, theirs = load_scenario(name), load_scenario(name, "as-happened")
    assert (ours.variant, ours.stand_ins) == ("protected", {})
    assert len(theirs.stand_ins) == 1
    assert ours.events == theirs.events
    assert [j.entry for j in ours.journeys] == [j.entry for j in theirs.journeys]
    assert ours.file.illustrative == (name != "tsuen-wan")


def test_tsuen_wan_as_happened_collides_at_19_and_31_km_h():
    scene = Scene(load_scenario("tsuen-wan", "as-happened"))
    result = played(scene)
    assert scene.said("unit", "ZC-C", "reason") == [reasons.TOOK_OVER_WARM]
    assert result.verdict == "fail"
    assert impact_km_h(result) == pytest.approx({"T131": 19, "T112": 31}, abs=1)
    assert scene.broken == {"authority-overlap", "collision"}


@pytest.mark.long
def test_tsuen_wan_s_flaw_lies_hidden_until_the_warm_standby_takes_over():
    drill = load_scenario("tsuen-wan")
    events = [event for event in drill.events if event.node != "ZC-B"]
    scene = Scene(replace(drill, events=events), **{"ZC-C": NoConflictZones})
    scene.wait(40)
    assert scene.said("unit", "ZC-B", "reason") == [reasons.TOOK_OVER_HOT]
    assert scene.violations == []


@pytest.mark.long
def test_tsuen_wan_protected_holds_t131_until_t112_has_crossed():
    scene = Scene(load_scenario("tsuen-wan"))
    scene.wait_for(lambda: "route 1-in locked" in scene.said("route", "T131"))
    assert scene.said("unit", "ZC-C", "reason") == [reasons.TOOK_OVER_WARM]
    assert not {track.name for track, _, _ in scene.trains["T112"].spans} & {"platform-2", "b1"}
    result = played(scene)
    assert result.violations == []
    assert list(result.arrived_s) == ["T112", "T131"]


@pytest.mark.long
def test_cambrian_as_happened_runs_at_80_km_h_where_the_display_shows_30():
    scene = Scene(load_scenario("cambrian", "as-happened"))
    scene.wait(12)
    assert shown(scene) == [30]
    scene.wait_for(lambda: scene.violations)
    assert shown(scene) == [30]
    assert scene.broken == {"overspeed"}
    assert "restriction 1 allows 30" in scene.violations[0].detail
    assert 3.6 * scene.trains["T1"].speed_m_s == pytest.approx(80, abs=2.5)


@pytest.mark.long
def test_cambrian_protected_shows_the_gap_and_waits_until_it_is_filled():
    scene = Scene(load_scenario("cambrian"))
    scene.wait(17)
    assert shown(scene) == []
    assert scene.said("authority", "T1", "reason")[-1] == reasons.RESTRICTIONS_UNKNOWN
    assert scene.trains["T1"].run_m == 0
    scene.wait_for(lambda: scene.trains["T1"].where.startswith("coast 0k0"))
    assert shown(scene) == [30]
    assert 20 < 3.6 * scene.trains["T1"].speed_m_s <= 30
    result = played(scene)
    assert result.violations == []
    assert margin(result, OVER_THE_LIMIT, "T1") <= 0
    assert "T1" in result.arrived_s


@pytest.mark.long
def test_joo_koon_as_happened_stops_10_7_m_behind_and_then_hits_at_16_km_h():
    scene = Scene(load_scenario("joo-koon", "as-happened"))
    follower = scene.trains["follower"]
    scene.wait_for(lambda: follower.run_m and not follower.speed_m_s)
    assert gap_m(scene) == pytest.approx(10.7, abs=0.5)
    result = played(scene)
    assert result.verdict == "fail"
    assert impact_km_h(result) == pytest.approx({"leader": 0, "follower": 16}, abs=1)


@pytest.mark.long
def test_joo_koon_protected_holds_the_follower_until_the_leader_is_heard_again():
    scene = Scene(load_scenario("joo-koon"))
    scene.wait_for(lambda: "lifted" in scene.said("command", "restriction 1"))
    held_m = gap_m(scene)
    scene.wait(10)
    assert gap_m(scene) == held_m > 10.7
    result = played(scene)
    assert result.violations == []
    assert margin(result, SHORT_OF_TRAIN, "follower") > 10.7
    assert "follower" in result.arrived_s
