import pytest

from firmware.protocols import reasons
from tests.scenes import (
    SECOND_TRAIN,
    SIDING,
    TWO_TOWNS,
    Scene,
    gradient,
    long_line,
    scenario,
    smoke,
    toml,
    train,
)


def chainage_m(moving):
    track, offset_m = moving.place
    return track.start_m + offset_m


def test_a_follower_closes_up_within_one_section_and_stops_short():
    behind = train("T2", "up-east", 700, "up-main", driver="reckless", must_arrive=False)
    scene = Scene(scenario(TWO_TOWNS, train("T1", "up-east", 1100), behind))
    scene.wait(70)
    gap_m = chainage_m(scene.trains["T1"]) - 80 - chainage_m(scene.trains["T2"])
    assert 20 < gap_m < 45
    assert scene.violations == []


def test_an_authority_moves_with_the_train_ahead():
    ahead, behind = train("T1", "up-east", 800, "up-main"), train("T2", "up-east", 600, "up-main")
    scene = Scene(scenario(TWO_TOWNS, ahead, behind))
    for _ in range(4):
        scene.wait(5)
        end_m = chainage_m(scene.trains["T2"]) + scene.judge.authorities.ahead_m("T2")
        assert 20 < chainage_m(scene.trains["T1"]) - 80 - end_m < 45
    assert scene.violations == []


def test_a_route_against_another_train_waits():
    scene = Scene(
        scenario(
            TWO_TOWNS,
            train("T1", "up-west", 300, "up-to-down"),
            train("T2", "down-east", 900, "down-to-up", direction="falling"),
        )
    )
    scene.wait(20)
    assert scene.said("route") == []
    assert scene.trains["T1"].speed_m_s == scene.trains["T2"].speed_m_s == 0


def test_points_stay_locked_until_the_tail_has_cleared_them():
    scene = Scene(
        scenario(
            TWO_TOWNS,
            train("T1", "down-east", 650, "down-main", direction="falling"),
            train("T2", "up-west", 300, "up-to-down"),
        )
    )
    scene.wait_for(lambda: "not detected" in scene.said("points"))
    assert chainage_m(scene.trains["T1"]) + 80 < 500 - 40
    scene.wait_for(lambda: scene.trains["T2"].place[0].name == "down-east")
    assert scene.violations == []


def test_points_that_lose_detection_cut_the_authority_back():
    scene = Scene(smoke())
    scene.wait(3.8)
    assert scene.said("authority", key="reason")[-1] == reasons.ROUTE_END
    scene.do("fail-points", turnout="P1")
    scene.wait(0.5)
    assert scene.said("authority")[-1] == "authority to line 0k060: points not set"


def test_occupancy_that_no_train_explains_ends_an_authority():
    scene = Scene(scenario(TWO_TOWNS, train("T1", "up-east", 600, "up-main", driver="waiting")))
    scene.wait(4)
    scene.railway.plant.heads[scene.scenario.site.points["DP3"]].pass_wheel(81, -0.3, 0.3, 860)
    scene.wait(1)
    assert scene.section("U4") == "occupied"
    assert scene.said("authority")[-1] == "authority to up-east 1k180: section not proved free"


def test_a_silent_train_keeps_all_the_track_it_was_given():
    ahead = train("T1", "up-east", 800, "up-main", driver="waiting")
    scene = Scene(scenario(TWO_TOWNS, ahead, train("T2", "up-east", 600, "up-main")))
    scene.wait(4)
    scene.do("kill", "T1")
    scene.wait(40)
    assert chainage_m(scene.trains["T2"]) < 800 - 80 - 20
    assert scene.violations == []


def test_nobody_moves_while_a_train_is_unaccounted_for():
    scene = Scene(
        scenario(TWO_TOWNS, train("T1", "up-east", 600, "up-main"), train("T2", "up-east", 900))
    )
    scene.do("kill", "T2")
    scene.wait(10)
    assert scene.said("authority", "T1", "reason")[-1] == reasons.FLEET_UNKNOWN
    assert scene.trains["T1"].speed_m_s == 0


def test_registration_is_refused_where_the_axle_counter_shows_clear():
    scene = Scene(smoke())
    scene.signaller.step = lambda now_us: None
    scene.wait(3)
    scene.do("confirm-restrictions")
    answers = []
    site = scene.scenario.site
    for track, offset_m in (("main", 80), ("line", 10), ("line", 58), ("line", 58)):
        scene.desk.register(site.trains["T1"], site.tracks[track], offset_m, 1, answers.append)
        scene.wait(1)
    assert answers == [
        reasons.PLACE_NOT_OCCUPIED,
        reasons.PLACE_OFF_TRACK,
        reasons.ACCEPTED,
        reasons.TRAIN_NOT_HELD,
    ]


def test_no_route_is_locked_over_a_train_that_is_not_yet_registered():
    ahead = train("T1", "line", 20, "to-main")
    behind = train("T2", "line", -60, "to-siding")
    scene = Scene(scenario(long_line() + SECOND_TRAIN, ahead, behind))
    scene.wait(6)
    scene.do("drive", train="T2", driver="waiting")
    scene.wait_for(lambda: scene.trains["T2"].speed_m_s == 0)
    scene.do("restart", "zone")  # T2 can be registered at once, and T1 only when it has stopped.
    scene.do("drive", train="T2", driver="good")
    scene.wait(80)
    assert set(scene.judge.progress.arrived) == {"T1", "T2"}
    assert scene.violations == []


def test_a_train_is_not_stopped_by_the_section_under_its_own_tail():
    site = SIDING.replace("at = 105", "at = 90", 1)  # DP2 stands inside the fouling zone.
    site += "[[route]]\n" + toml(
        {"name": "out", "tracks": ["main", "line"], "direction": "falling", "to": 10}
    )
    scene = Scene(scenario(site, train("T1", "main", 130, "out", direction="falling")))
    scene.wait(45)
    assert scene.violations == []
    assert "T1" in scene.judge.progress.arrived


def test_a_train_that_rolls_back_stays_inside_its_envelope():
    brakes = {"service_brake_m_s2": 0.6, "emergency_brake_m_s2": 0.8, "traction_m_s2": 0.5}
    site = long_line(gradient_permille=30, service_delay_s=12, emergency_delay_s=8, **brakes)
    site += SECOND_TRAIN + "[[route]]\n"
    site += toml({"name": "up", "tracks": ["line"], "direction": "rising", "to": -500})
    ahead = train("T1", "line", -600, "up", driver="reckless")
    scene = Scene(scenario(site, ahead, train("T2", "line", -660, "up", driver="reckless")))
    scene.wait(120)
    assert scene.violations == []


@pytest.mark.parametrize(("gap_m", "moves"), [(10, False), (40, True)])
def test_a_train_sets_off_up_a_climb_only_with_room_to_roll_back(gap_m, moves):
    """At 0.29 m/s2 it rolls 21 m before this brake bites, and 12 m after."""
    brakes = {"service_brake_m_s2": 0.6, "emergency_brake_m_s2": 0.8, "traction_m_s2": 0.5}
    site = long_line(gradient_permille=30, service_delay_s=12, emergency_delay_s=8, **brakes)
    behind = train("T2", "line", -620 - gap_m, driver="waiting")
    scene = Scene(
        scenario(
            site + SECOND_TRAIN, train("T1", "line", -600, "to-main", driver="reckless"), behind
        )
    )
    scene.wait(3.5)
    assert (scene.trains["T1"].speed_m_s > 0) == moves
    scene.do("kill", "T1.A")
    scene.wait(20)
    assert (scene.trains["T1"].place[1] < 398) == moves
    assert scene.violations == []


def test_a_long_train_gets_over_many_changes_of_gradient():
    site = long_line(cars=20) + "".join(gradient(at, at + 25, 2) for at in range(-900, -300, 50))
    scene = Scene(scenario(site, train("T1", "line", -580, "to-main")))
    scene.wait(60)
    assert scene.trains["T1"].speed_m_s > 0
