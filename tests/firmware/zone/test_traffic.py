from firmware.protocols import reasons
from tests.scenes import TWO_TOWNS, Scene, scenario, smoke, train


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
    scene.railway.step_plant = lambda: scene.railway.plant.step(scene.scheduler.now_us)
    scene.railway._detection[:] = b"\0\0"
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
    answers = []
    site = scene.scenario.site
    for track, offset_m in (("main", 80), ("line", 10), ("line", 58), ("line", 58)):
        scene.desk.register(site.trains["T1"], site.tracks[track], offset_m, 1, answers.append)
    scene.wait(4)
    assert answers == [
        reasons.PLACE_NOT_OCCUPIED,
        reasons.PLACE_OFF_TRACK,
        reasons.ACCEPTED,
        reasons.TRAIN_NOT_HELD,
    ]
