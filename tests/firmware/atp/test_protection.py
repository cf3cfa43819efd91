"""The ATP among the other controllers, with both of its channels running."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.signaller import LOST
from hil_rigs.operation import Operation
from host_tools.errors import InputError
from host_tools.records import read_records
from tests.scenes import (
    BRANCH_LINE,
    SIDING,
    TWO_TOWNS,
    Scene,
    gradient,
    long_line,
    scenario,
    smoke,
    toml,
    train,
    with_atp,
)


@pytest.mark.long
def test_a_reckless_driver_is_slowed_for_the_curve_until_the_tail_clears():
    scene = Scene(scenario(TWO_TOWNS, train("T1", "up-east", 600, "up-main", driver="reckless")))
    scene.wait(95)
    samples = [event for event in scene.events if event["kind"] == "position"]
    in_curve = [s["speed_km_h"] for s in samples if 1300 < s["front_m"] < 1550 + 80]
    assert 70 < max(in_curve) < 70 + 7.5 + 2
    assert max(s["speed_km_h"] for s in samples if s["front_m"] < 1300) > 95
    assert samples[-1]["speed_km_h"] > 85
    assert scene.violations == []


@pytest.mark.matrix
@pytest.mark.parametrize("permille", [-35, 0, 35])
def test_a_reckless_driver_is_stopped_short_of_the_end(permille):
    site = SIDING.replace("gradient_permille = 0", f"gradient_permille = {permille}")
    scene = Scene(scenario(site, train("T1", "line", 58, "to-main", driver="reckless")))
    scene.wait(60)
    track, offset_m = scene.trains["T1"].place
    assert 165 < track.start_m + offset_m < 180
    assert scene.violations == []


@pytest.mark.matrix
@pytest.mark.parametrize("seed", range(5))
def test_the_emergency_brake_follows_its_limit_within_150_ms(seed):
    """With the service brake and traction cut disconnected, as if they had failed."""
    site = SIDING.replace("end = 200", "end = 900").replace("to = 190", "to = 890")
    scene = Scene(scenario(site, train("T1", "line", 58, "to-main", driver="reckless")), seed)
    moving = scene.trains["T1"]
    moving.service_brake.share_acting = moving.traction_cut.share_acting = lambda *_: 0
    scene.wait_for(lambda: moving.speed_m_s > 15)
    scene.wait_for(lambda: not moving.emergency_brake.energised)
    assert 60 + 3 < moving.speed_m_s * 3.6 < 60 + 7.5 + 3.6 * 1.2 * 0.15
    assert not moving.traction_cut.energised


def test_radio_silence_brakes_at_the_time_out():
    scene = Scene(smoke())
    scene.wait(5)
    scene.do("unplug", "T1.A", link="network")
    scene.wait(2.5)
    assert scene.trains["T1"].emergency_brake.energised
    scene.wait(0.65)
    assert not scene.trains["T1"].emergency_brake.energised
    scene.do("replug", "T1.A", link="network")
    scene.wait_for(lambda: scene.judge.progress.arrived, 40)
    assert scene.violations == []


@pytest.mark.long
def test_a_train_is_stopped_gently_short_of_a_descent_that_is_too_steep():
    site = long_line(service_brake_m_s2=0.4) + gradient(-200, -190, -40)
    scene = Scene(scenario(site, train("T1", "line", -900, "to-main")))
    scene.wait(110)
    assert scene.violations == []
    assert scene.trains["T1"].place[1] < 800


def test_a_site_is_refused_if_a_train_could_run_away_on_it():
    """70 per mille pulls at 0.687 m/s2."""
    site = long_line(gradient_permille=-70, service_brake_m_s2=0.4, emergency_brake_m_s2=0.7)
    with pytest.raises(InputError, match=r"emergency_brake_m_s2: cannot stop .* takes 0\.74"):
        scenario(site)


def running(site=None, driver="good", **keys):
    scene = Scene(
        scenario(site or long_line(**keys), train("T1", "line", -900, "to-main", driver=driver))
    )
    scene.cab = lambda: Operation(scene).train("T1")
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 8)
    return scene


def zone_knows(scene):
    status = scene.desk.status(scene.scenario.site.trains["T1"])
    return status.tracking, status.mode


def test_a_dead_tachometer_is_failure_mode():
    scene = running()
    scene.do("train-fault", train="T1", fault="dead-tachometer", axle="B")
    scene.wait(1.6)
    assert reasons.TACHOMETER_FAULT in scene.observer.halted.values()
    assert (scene.cab().mode, scene.cab().brake) == ("failure", "emergency")


def test_isolation_starts_only_from_a_stand_and_leaves_a_limiter_display_and_recorder():
    scene = running(driver="reckless", speed_km_h=80)
    moving = scene.trains["T1"]
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.wait(2)
    assert (scene.cab().brake, scene.cab().cause) == (
        "emergency",
        "isolation starts only from a stand",
    )
    assert zone_knows(scene) == ("lost", "isolation")
    scene.wait_for(lambda: not moving.speed_m_s)
    scene.wait_for(lambda: moving.speed_m_s > 16)
    assert scene.cab().permitted_km_h == pytest.approx(60, abs=0.01)
    scene.wait_for(lambda: scene.cab().brake != "released", 5)
    assert 64 < moving.speed_m_s * 3.6 < 67
    scene.wait(6)
    records = read_records(scene.railway.limiters["T1"][1].board.journal.data)
    assert max(r.value >> 15 for r in records if r.reason == reasons.MOTION) in range(64, 70)
    zone_records = read_records(scene.railway.nodes["zone"][0].board.journal.data)
    assert [r.value for r in zone_records if r.reason == reasons.TRAIN_MODE][-1] == 10
    assert scene.violations == []


def test_the_limiter_works_when_the_atp_has_failed_and_the_atp_can_be_brought_back():
    scene = running()
    scene.do("corrupt-memory", "T1.A")
    scene.wait_for(lambda: not scene.trains["T1"].speed_m_s)
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 5, 10)
    scene.do("switch", train="T1", switch="isolation", on=False)
    scene.wait_for(lambda: scene.cab().mode == "full supervision", 20)
    scene.wait_for(lambda: scene.judge.progress.arrived)
    assert scene.violations == []


def test_shunting_needs_the_signallers_leave_and_is_told_apart_from_isolation():
    scene = Scene(scenario(long_line(), train("T1", "line", -900, depart_s=8)))
    scene.wait(1)
    scene.do("press", train="T1", button="shunt")
    scene.wait(3)
    assert zone_knows(scene) == ("tracked", "full supervision")
    scene.do("allow-shunting", train="T1", on=True)
    scene.wait(0.5)
    scene.do("press", train="T1", button="shunt")
    scene.wait(8)
    assert zone_knows(scene) == ("lost", "shunting")
    assert scene.violations == []


def test_the_signaller_can_put_a_train_on_sight():
    scene = Scene(scenario(long_line(), train("T1", "line", -900, "to-main", depart_s=3)))
    scene.wait(2)
    scene.do("on-sight", train="T1", on=True)
    scene.wait(15)
    assert scene.trains["T1"].speed_m_s * 3.6 == pytest.approx(27, abs=0.5)
    scene.do("on-sight", train="T1", on=False)
    scene.wait(2)
    assert scene.said("mode")[-2:] == ["on sight", "full supervision"]
    assert scene.violations == []


@pytest.mark.parametrize("driver", ["good", "reckless"])
def test_a_train_is_stopped_at_its_station_and_then_goes_on(driver):
    """Itami: the signal ahead was clear, and nothing but a voice guarded the platform."""
    site = long_line().replace(
        'name = "to-main"', 'name = "to-main"\nstops = [{ track = "line", at = -600 }]'
    )
    scene = running(site, driver)
    moving = scene.trains["T1"]
    scene.wait_for(lambda: moving.speed_m_s < 0.01)
    assert moving.place[1] - 1000 == pytest.approx(-600, abs=8)
    assert (reasons.OVER_STATION in scene.said("brake", key="reason")) == (driver == "reckless")
    scene.wait_for(lambda: moving.speed_m_s > 8, 12)
    assert "trip" not in scene.said("mode")
    assert scene.violations == []


@pytest.mark.parametrize(("category", "km_h"), [("passenger", 57), ("freight-p", 37)])
def test_a_limit_may_be_for_one_category_of_train(category, km_h):
    limit = {"track": "line", "start": -1000, "end": 0, "speed_km_h": 40, "only_for": ["freight-p"]}
    scene = running(long_line(category=category) + "[[speed_limit]]\n" + toml(limit))
    scene.wait(12)
    assert scene.trains["T1"].speed_m_s * 3.6 == pytest.approx(km_h, abs=0.5)


def test_a_lambda_train_keeps_to_its_own_curves():
    site = long_line().replace("cars = 1", "cars = 1\nbrake_percentage = 100")
    scene = running(site, "reckless")
    scene.wait_for(lambda: scene.cab().cause == "too fast for the end of its authority")
    # 0.7 * 0.9 * 0.826 m/s2, after 5.5 s
    assert 180 - scene.cab().front_m > (scene.cab().speed_km_h / 3.6) ** 2 / (2 * 0.52) + 70
    assert scene.violations == []


def test_a_train_that_has_rolled_back_must_be_registered_again():
    scene = Scene(
        scenario(
            long_line(gradient_permille=30), train("T1", "line", -900, "to-main", driver="coasting")
        )
    )
    scene.wait(14)
    assert [text[:10] for text in scene.said("command")].count("registered") == 2
    assert scene.said("brake", key="reason")[-1] == reasons.ROLLED_AWAY
    assert scene.violations == []


def test_with_the_service_brake_for_silence_the_judge_is_satisfied():
    scene = running(with_atp(long_line(), radio_silence="service-brake"))
    scene.do("unplug", "T1", link="network")
    scene.wait(25)
    assert scene.trains["T1"].speed_m_s == 0
    assert scene.violations == []


def test_the_zone_loses_a_train_that_left_its_track_while_the_radio_was_out():
    scene = Scene(scenario(SIDING, train("T1", "line", 58, must_arrive=False)))
    moving = scene.trains["T1"]
    scene.wait_for(lambda: "full supervision" in scene.said("mode"))
    scene.do("unplug", "T1", link="network")
    scene.wait(3.2)
    scene.do("press", train="T1", button="start")
    scene.wait_for(lambda: moving.speed_m_s > 3.5)
    moving.driver = "waiting"
    scene.wait(4)
    scene.do("replug", "T1", link="network")
    scene.wait_for(lambda: scene.channel("zone").controller.trains[0].tracking == LOST, 2)


@pytest.mark.long
def test_a_heavy_train_that_is_held_short_of_its_mark_has_made_its_stop():
    keys = {"category": "freight-g", "traction_m_s2": 0.3, "gradient_permille": -30}
    site = long_line(**keys).replace("cars = 1", "cars = 1\nbrake_percentage = 100")
    stop = 'name = "to-main"\nstops = [{ track = "line", at = -700 }]'
    journey = train("T1", "line", -900, "to-main")
    scene = Scene(scenario(site.replace('name = "to-main"', stop), journey))
    moving = scene.trains["T1"]
    scene.wait_for(lambda: moving.place[1] > 150 and not moving.speed_m_s, 200)
    assert moving.place[1] < 300 - 35
    scene.wait_for(lambda: moving.place[1] > 320, 60)
    assert scene.violations == []


def test_a_site_is_refused_if_a_train_could_never_find_its_first_balise():
    """A percentage of 50 gives 0.451 m/s2, and 0.7 * 0.9 of that is 0.28."""
    site = BRANCH_LINE.replace("= -10", "= -30") + "brake_percentage = 50\n"
    with pytest.raises(InputError, match=r"could never set off: its curves allow 0\.2"):
        scenario(site)
