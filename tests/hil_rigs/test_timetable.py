"""The timetable, the drill, and `rush-hour`."""

import pytest

from hil_rigs.drill.pairs import shipped_pairs
from hil_rigs.drill.trial import Case, run_case
from hil_rigs.scenario.load import load_scenario
from host_tools.errors import InputError
from tests.firmware.zone.lines import braked, fork, front_m, plain, route, start
from tests.scenes import TWO_TOWNS, Scene, scenario, siding, train


@pytest.mark.parametrize(
    ("keys", "least_s", "leaves_s"), [({"dwell_s": 6}, 6, 0), ({"calls_s": [50]}, 0, 50)]
)
def test_a_train_waits_at_a_stop_for_its_dwell_and_its_booked_time(keys, least_s, leaves_s):
    site = plain(300, 900) + route("calling", 900, stops=[{"track": "line", "at": 130}])
    scene = start(site, train("T1", "line", 60, "calling", **keys))
    scene.wait_for(lambda: front_m(scene, "T1") > 100 and not scene.trains["T1"].speed_m_s)
    due_s = max(scene.scheduler.now_us / 1e6 + least_s, leaves_s)
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s)
    assert due_s <= scene.scheduler.now_us / 1e6 < due_s + 1


@pytest.mark.parametrize(
    ("site", "entry", "words"),
    [
        (
            TWO_TOWNS,
            train("T1", "up-west", 300, "up-main", then=[{"routes": ["down-main"]}]),
            "two_cabs",
        ),
        (
            fork(),
            train("T1", "line", 99, "to-main", then=[{"routes": ["from-branch"]}]),
            "does not go on",
        ),
        (fork(), train("T1", "line", 99, "to-main", equipped=False), "with no routes"),
    ],
    ids=["one cab", "wrong road", "unequipped"],
)
def test_a_timetable_that_cannot_be_run_is_refused(site, entry, words):
    with pytest.raises(InputError, match=words):
        scenario(site, entry)


def test_the_drill_finds_the_conflicts_that_the_plans_show():
    """Each metro terminus has four routes, of which one arrival and one departure are parallel."""
    found = {str(pair) for pair in shipped_pairs()}
    assert sum(name.startswith("metro") for name in found) == 2 * (6 - 1)
    assert {name for name in found if not name.startswith("metro")} == {
        "central: 2-out and 1-in",
        "siding: to-main and to-siding",
        "two-towns: up-main and up-to-down",
        "two-towns: up-main and down-to-up",
        "two-towns: up-to-down and down-main",
        "two-towns: up-to-down and down-to-up",
        "two-towns: down-main and down-to-up",
    }


@pytest.mark.long
def test_the_drill_passes_with_two_trains_merging_on_one_cycles_requests():
    merging = next(p for p in shipped_pairs() if p.routes == ("west-1-out", "west-2-out"))
    outcome = run_case(Case(merging, None, 0, 2))
    assert (outcome.faults, [unit for _, unit in outcome.switch_overs]) == ([], list("CABC"))


@pytest.mark.long
@pytest.mark.timeout(400)
def test_rush_hour():
    scene = Scene(load_scenario("rush-hour"))
    scene.run_until(150)
    scene.observer.authorities.clear()
    scene.wait(3)
    assert len(scene.observer.authorities) == 34
    assert scene.observer.roles["ZC1-C"] == "active"
    scene.run_until(scene.scenario.file.duration_s)
    result = scene.finish()
    assert (result.violations, len(result.arrived_s), braked(scene)) == ([], 34, [])
    assert scene.observer.roles["ZC1-A"] == "hot standby"
    assert max(e["time_s"] for e in scene.events if e["text"].startswith("registered")) < 10


def test_staff_register_trains_late_enough_for_slow_resets():
    """Or the zone would suspect the train's section once its neighbour cleared, and lose it."""
    site = siding(reset_lead_ms=5000, clear_delay_ms=1000)
    scene = Scene(scenario(site, train("T1", "line", 30, "to-main")))
    scene.wait(12)
    assert scene.said("mode", "T1") == ["stand-by", "full supervision"]
    assert (scene.trains["T1"].speed_m_s > 1, scene.violations) == (True, [])
