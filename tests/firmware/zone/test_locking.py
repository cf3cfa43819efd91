"""Routes: their flanks, overlaps and direction, their cancellation, overruns, and turning back."""

import pytest

from firmware.protocols import reasons
from tests.firmware.zone.lines import (
    authority,
    braked,
    diamond,
    fork,
    front_m,
    plain,
    route,
    slip_site,
    start,
    status,
)
from tests.scenes import TWO_TOWNS, train


def lie(scene, turnout):
    return scene.said("points", turnout)[-1]


def test_a_route_sets_the_points_on_its_flank_and_needs_them_detected():
    scene = start(TWO_TOWNS, train("T1", "up-west", 200, "up-main", driver="waiting", depart_s=9))
    scene.do("move-points", turnout="P2", lie="reverse")
    scene.wait(5)
    assert lie(scene, "P2") == "reverse"
    scene.wait(6)
    assert (lie(scene, "P2"), authority(scene, "T1")) == (
        "normal",
        "authority to up-east 1k682: full reach",
    )
    scene.do("move-points", turnout="P2", lie="reverse")
    scene.do("fail-points", turnout="P2")
    scene.wait(1)
    assert scene.said("command", "P2", "reason")[-1] == reasons.POINTS_LOCKED
    assert authority(scene, "T1") == "authority to up-west 0k360: points not set"


@pytest.mark.parametrize(("overlap_m", "locked"), [(0, True), (80, False)])
def test_an_overlap_holds_the_junction_beyond_a_route(overlap_m, locked):
    site = fork() + route("in", 340, "main", direction="falling", overlap_m=overlap_m)
    waits = train("T1", "main", 420, "in", direction="falling", must_arrive=False)
    scene = start(site, waits, train("T2", "line", 200, "to-branch", depart_s=3), wait=6)
    assert bool(scene.said("route", "T2")) == locked
    scene.wait_for(lambda: scene.said("route", "T2"), 30)  # It is released once T1 has stopped.
    assert locked or front_m(scene, "T1") < 380
    assert scene.violations == []


def test_a_route_ends_sooner_while_its_overlaps_points_are_undetected():
    site = fork() + route("up", 280, overlap_m=80)
    scene = start(site, train("T1", "line", 100, "up", driver="waiting"))
    assert authority(scene, "T1") == "authority to line 0k270: end of route"
    scene.do("fail-points", turnout="P1", for_s=2)
    scene.wait(1)
    # The overlap's 80 m and the margin of 10 now lie before the route's end, to the next metre.
    assert authority(scene, "T1") in [
        f"authority to line 0k{at_m}: points not set" for at_m in (189, 190)
    ]
    scene.wait(2)
    assert authority(scene, "T1") == "authority to line 0k270: end of route"


def test_the_next_route_swings_an_overlap():
    site = fork() + route("up", 280, overlap_m=80)
    scene = start(site, train("T1", "line", 200, "up", "to-branch"))
    scene.wait_for(lambda: scene.trains["T1"].place[0].name == "branch", 30)
    assert (braked(scene), scene.violations) == ([], [])


def test_single_track_is_locked_in_one_direction_beyond_a_routes_end():
    site = (
        plain(200, 400, 600, 900)
        + route("half", 300)
        + route("other-half", 500, direction="falling")
    )
    trains = (
        train("T1", "line", 100, "half"),
        train("T2", "line", 800, "other-half", direction="falling"),
    )
    assert start(site, *trains).said("route") == []


def test_a_cancelled_route_is_held_until_the_train_is_sure_to_stop():
    out = train("T2", "main", 400, "from-main", direction="falling", depart_s=600)
    scene = start(fork(), train("T1", "line", 60, "to-branch"), out, wait=7)
    scene.do("drop", "T1", link="network", for_s=1.5)
    scene.do("cancel-route", train="T1")
    scene.wait(0.6)
    scene.do("move-points", turnout="P1", lie="normal")
    scene.wait(2)
    scene.do("move-points", turnout="P1", lie="normal")
    scene.wait(20)
    assert scene.said("command", "P1", "reason") == [reasons.POINTS_LOCKED, reasons.ACCEPTED]
    assert lie(scene, "P1") == "normal"
    assert front_m(scene, "T1") < 280
    assert (braked(scene), scene.violations) == ([], [])


def test_a_route_cancelled_too_late_stays_locked_under_the_train():
    scene = start(fork(), train("T1", "line", 100, "to-branch"))
    scene.wait_for(lambda: front_m(scene, "T1") > 240)
    scene.do("cancel-route", train="T1")
    scene.wait(1)
    scene.do("move-points", turnout="P1", lie="normal")
    scene.wait(8)
    assert scene.said("command", "P1", "reason") == [reasons.POINTS_LOCKED]
    assert (scene.trains["T1"].place[0].name, scene.violations) == ("branch", [])


def test_an_overrun_withdraws_the_authority_that_it_threatens():
    site = fork() + route("in", 340, "main", direction="falling")
    runaway = train("T1", "main", 500, "in", direction="falling", driver="reckless")
    scene = start(site, runaway, train("T2", "line", 50, "to-branch", driver="waiting"), wait=7)
    assert authority(scene, "T2").startswith("authority to branch")
    scene.do("train-fault", train="T1", fault="weak-brake", share=0.6)
    scene.wait_for(lambda: status(scene, "T1").alarm == reasons.OVERRUN, 30)
    scene.wait(0.3)
    assert front_m(scene, "T1") > 330  # It has yet to foul the points.
    assert authority(scene, "T2").startswith("authority to line")


def test_an_authority_ends_short_of_a_crossing_that_another_train_may_foul():
    """It has no points to fail, and the two trains share no track."""
    site = diamond()
    site += route("over", 300, "a1", "a2") + route("in", 180, "b2", direction="falling")
    runaway = train("T1", "b2", 270, "in", direction="falling", driver="reckless", depart_s=3)
    scene = start(site, runaway, train("T2", "a1", 50, "over", driver="waiting"))
    assert authority(scene, "T2").startswith("authority to a2")
    scene.do("train-fault", train="T1", fault="weak-brake", share=0.8)
    scene.wait_for(lambda: status(scene, "T1").alarm == reasons.OVERRUN, 30)
    scene.wait(0.5)
    assert front_m(scene, "T1") > 175  # It has yet to foul the crossing.
    assert scene.said("authority", "T2", "reason")[-1] == reasons.JUNCTION_TAKEN
    assert authority(scene, "T2").startswith(("authority to a1 0k114", "authority to a1 0k115"))


def test_all_trains_can_be_stopped_at_once():
    scene = start(
        plain(200, 900), train("T1", "line", 300, "on"), train("T2", "line", 100, "on"), wait=8
    )
    scene.do("stop-all", on=True)
    scene.wait(0.7)
    assert len(braked(scene)) == 2
    scene.wait(7)
    scene.do("stop-all", on=False)
    scene.wait_for(lambda: all(each.speed_m_s > 1 for each in scene.trains.values()), 6)
    assert scene.violations == []


def test_a_train_turns_back_and_is_routed_the_other_way():
    site = (
        fork()
        + route("in", 420, "line", "branch")
        + route("out", 200, "branch", "line", direction="falling")
    )
    scene = start(site, train("T1", "line", 250, "in", then=[{"routes": ["out"]}]))
    scene.wait_for(lambda: scene.judge.progress.arrived, 90)
    assert [text for text in scene.said("command", "T1") if "registered" in text] == [
        "registered at line 0k250"
    ]
    assert (braked(scene), scene.violations) == ([], [])


def test_a_train_that_changes_ends_unbidden_is_lost():
    scene = start(plain(200, 900), train("T1", "line", 300, "on", driver="waiting"))
    scene.signaller.step = lambda now_us: None
    scene.railway.cabs["T1"].change_ends()
    scene.wait(1.5)
    assert (status(scene, "T1").tracking, scene.said("mode", "T1")[-1]) == ("lost", "stand-by")


def test_a_slip_takes_one_train_at_a_time():
    site = slip_site() + route("ab", 300, "a1", "b2") + route("ba", 300, "b1", "a2")
    scene = start(site, train("T1", "a1", 100, "ab"), train("T2", "b1", 100, "ba"))
    scene.wait_for(lambda: len(scene.judge.progress.arrived) == 2, 70)
    assert [each.place[0].name for each in scene.trains.values()] == ["b2", "a2"]
    assert scene.violations == []


def test_a_single_slip_lacks_one_road():
    start(slip_site(single=True) + route("ab", 300, "a1", "b2"), wait=0)
    with pytest.raises(Exception, match="'b1' does not lead to 'a2'"):
        start(slip_site(single=True) + route("ba", 300, "b1", "a2"))


def test_a_train_held_short_of_a_station_still_calls_there():
    site = plain(200, 900) + route("calling", 900, stops=[{"track": "line", "at": 400}])
    scene = start(site, train("T1", "line", 168, "calling", depart_s=4), wait=1.5)
    scene.do("restrict", number=1, track="line", start=180, end=190, speed_km_h=0)
    scene.wait(6)
    scene.do("lift", number=1)
    scene.wait_for(lambda: front_m(scene, "T1") > 300)
    scene.wait_for(lambda: not scene.trains["T1"].speed_m_s, 60)
    assert 370 < front_m(scene, "T1") < 410
