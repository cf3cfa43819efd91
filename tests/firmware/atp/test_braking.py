"""When the ATP brakes, when it must not, and what else happens while it does."""

import pytest

from firmware.atp import onboard
from firmware.protocols.radio import Authority
from firmware.vital.link import ALIVE, NEWS
from tests.firmware.atp.lone import Lone, line
from tests.scenes import Scene, gradient, long_line, scenario, siding, toml, train

LINE_START_M = -6000


def limit(start_m, end_m, km_h):
    ends = {"start": LINE_START_M + start_m, "end": LINE_START_M + end_m}
    return "[[speed_limit]]\n" + toml({"track": "line", **ends, "speed_km_h": km_h})


def test_under_taiwan_railways_rules_alarm_traction_cut_and_brake_come_together_at_3_km_h_over():
    site = line(atp={"profile": "taiwan-railways"}, traction_m_s2=0.1, speed_km_h=30)
    lone = Lone(site, "reckless", wheels_mm=(760, 760))
    lines = (onboard.QUIET, onboard.TRACTION_ENABLE, onboard.SERVICE_RELEASE)
    lone.reach(5).until(lambda: not all(lone.atp.pins[pin] for pin in lines))
    assert [lone.atp.pins[pin] for pin in lines] == [0, 0, 0]
    assert lone.km_h == pytest.approx(33, abs=0.3)


def test_of_limits_that_overlap_the_lowest_holds_from_the_front_to_the_tail():
    limits = [(400, 900, 60), (500, 600, 30), (550, 700, 45)]
    lone = Lone(line("".join(limit(*each) for each in limits)))
    fastest = {}
    while lone.train.front_m < 1100:
        lone.step()
        under = [v for a, b, v in limits if a <= lone.train.front_m and lone.train.rear_m <= b]
        km_h = min(under, default=130)
        fastest[km_h] = max(fastest.get(km_h, 0), lone.km_h)
    assert all(km_h - 5 < fastest[km_h] <= km_h for km_h in (30, 45, 60))
    assert fastest[130] > 70


@pytest.mark.long
def test_a_turnouts_limit_is_kept_at_full_power():
    """The limit starts at the toe, and 7.5 km/h more bring the emergency brake."""
    scene = Scene(scenario(long_line(), train("T1", "line", -120, "to-siding", driver="reckless")))
    moving, siding_km_h = scene.trains["T1"], scene.scenario.site.file.track[2].speed_km_h
    scene.wait_for(lambda: moving.speed_m_s * 3.6 > siding_km_h + 15)
    scene.wait_for(lambda: moving.place[0].name == "siding")
    assert 10 < moving.speed_m_s * 3.6 < siding_km_h + 7.5
    assert scene.violations == []


def test_a_train_that_follows_its_display_up_to_a_curve_is_not_braked():
    """Kashima: 65 km/h at the top of 76 m of 32 per mille (RA2007-3-1, 2.2.3)."""
    climb = gradient(LINE_START_M + 924, LINE_START_M + 1000, 32)
    lone = Lone(line(limit(1000, 1200, 65) + climb, speed_km_h=90)).reach(80)
    lone.until(lambda: lone.train.front_m > 1000 or lone.brake != "released")
    assert (lone.brake, 58 < lone.km_h <= 65) == ("released", True)


@pytest.mark.parametrize(("dry_factor", "stops_short"), [(0.7, True), (1, False)])
def test_brakes_that_have_lost_30_percent_stop_in_time_if_the_site_allows_for_it(
    dry_factor, stops_short
):
    site = line(emergency_brake_m_s2=1.2).replace("cars = 1", f"cars = 1\n{dry_factor = }")
    lone = Lone(site, "reckless", end_m=1200)
    lone.train.faults["weak-brake"] = 0.3
    lone.reach(80).come_to_rest()
    lone.run(30)
    assert (1150 < lone.train.front_m < 1200) == stops_short
    assert lone.train.front_m > 1150


def test_the_drivers_emergency_brake_opens_the_breaker_and_the_checks_go_on():
    lone = Lone().reach(80)
    lone.train.faults |= {"handle-gap": 1, "stuck-traction": 1, "weak-brake": 0.6}
    lone.run(0.5)
    assert lone.shown == "emergency: the handle is at emergency, or between positions"
    assert not lone.train.line_breaker.energised
    lone.run(8)
    assert (lone.alarm, lone.atp.pins[onboard.QUIET]) == ("braking is too weak", 0)
    lone.come_to_rest()


def test_stuck_traction_loses_its_power_even_with_both_channels_stalled():
    """This traction is stronger than the brakes, so only the breaker can stop the train."""
    site = siding(traction_m_s2=1.6)
    scene = Scene(scenario(site, train("T1", "line", 58, "to-main")))
    moving = scene.trains["T1"]
    scene.wait_for(lambda: moving.speed_m_s > 2)
    scene.do("train-fault", train="T1", fault="stuck-traction")
    scene.do("freeze", "T1")
    scene.wait(0.2)
    assert not (moving.line_breaker.energised or moving.traction_cut.energised)
    scene.wait(4)
    assert moving.speed_m_s == 0


@pytest.mark.parametrize("driver", ["good", "coasting"])
def test_a_station_stop_warns_before_it_brakes_and_only_if_too_fast(driver):
    lone = Lone()
    Authority.station_dm.put(lone.radio.inbox, 7000)
    lone.status = ALIVE | NEWS
    lone.reach(70).train.driver = driver
    lone.until(lambda: not lone.atp.pins[onboard.QUIET] or not lone.km_h)
    assert (lone.km_h > 0, lone.atp.pins[onboard.SERVICE_RELEASE]) == (driver == "coasting", 1)
    lone.until(lambda: not lone.atp.pins[onboard.SERVICE_RELEASE] or not lone.km_h)
    assert (lone.shown == "service: too fast for the station stop") == (driver == "coasting")
    lone.until(lambda: not lone.km_h)
    assert 680 < lone.train.front_m < 710
