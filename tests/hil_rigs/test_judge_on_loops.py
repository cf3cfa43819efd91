"""An authority names only its end, and on a loop that place is both behind a train and ahead."""

import pytest

from tests.firmware.zone.lines import fleet
from tests.odd_sites import BALLOON, RING
from tests.scenes import Scene, scenario, train


def on(site, *trains):
    return Scene(scenario(site + fleet(), *trains))


@pytest.mark.parametrize(
    ("site", "trains"),
    [
        (BALLOON, [train("T1", "neck", 250)]),
        (RING, [train("T1", "north", 200), train("T2", "south", 200)]),
        (RING, [train("T1", "north", 4), train("T2", "south", 200)]),
    ],
    ids=["balloon", "ring", "ring-at-a-joint"],
)
def test_a_train_with_no_route_is_not_taken_to_hold_the_whole_loop(site, trains):
    scene = on(site, *trains)
    scene.wait(1.5)
    assert -15 < scene.judge.authorities.ahead_m("T1") < 0
    assert scene.violations == []


def test_an_authority_that_does_lead_round_a_loop_is_still_judged():
    scene = on(RING, train("T1", "north", 200), train("T2", "south", 200))
    north, judge = scene.scenario.site.tracks["north"], scene.judge.authorities
    judge.given("T2", (north, 10))
    judge.given("T1", (north, 100))
    judge.check(0)
    assert (judge.ahead_m("T1"), scene.broken) == (900, {"authority-overlap"})


def test_a_train_that_sets_off_for_an_end_just_behind_it_overruns():
    scene = on(RING, train("T1", "north", 200))
    scene.judge.authorities.given("T1", (scene.scenario.site.tracks["north"], 195))
    scene.trains["T1"].front_m += 2
    scene.judge.authorities.check(0)
    assert scene.broken == {"overrun"}
