"""Modes, the cab's controls, and the checks on the train itself."""

import pytest

from firmware.atp import cab, onboard
from firmware.protocols.radio import Authority
from firmware.vital.link import ALIVE, NEWS
from hil_rigs.budgets.lone_train import authority
from tests.firmware.atp.lone import START_M, Lone, line
from tests.scenes import gradient


def test_in_stand_by_the_train_cannot_move():
    lone = Lone(driver="reckless", end_m=0)
    lone.run(5)
    assert (lone.mode, lone.shown, lone.km_h) == ("stand-by", "emergency: no authority", 0)


@pytest.mark.parametrize(
    ("button", "mode", "km_h"), [("start", "staff responsible", 40), ("shunt", "shunting", 30)]
)
def test_a_mode_with_no_authority_has_its_own_ceiling(button, mode, km_h):
    lone = Lone(end_m=0)
    lone.press(button)
    lone.run(30)
    assert lone.mode == mode
    assert km_h - 4 < lone.km_h < km_h
    lone.train.driver = "reckless"
    lone.until(lambda: lone.brake != "released")
    assert lone.km_h < km_h + 7


@pytest.mark.parametrize("button", ["start", "shunt"])
def test_supervision_is_not_lost_by_a_brush_or_on_the_move_or_with_two_buttons(button):
    lone = Lone(driver="waiting")
    lone.press(button, 1.8)
    lone.cab.press("acknowledge", 3)
    lone.press(button, 2.8)
    lone.run(1)
    lone.train.driver = "good"
    lone.reach(5).press(button)
    assert lone.mode == "full supervision"


def test_start_does_not_give_up_an_authority_from_the_zone():
    lone = Lone(driver="waiting")
    lone.press("start")
    assert lone.mode == "full supervision"


def test_a_button_that_is_stuck_does_nothing():
    lone = Lone(end_m=0)
    lone.atp.cab.__init__(cab.PINS, 80)
    lone.press("shunt", 10)
    assert lone.mode == "stand-by"


def test_staff_responsible_ends_at_its_distance():
    lone = Lone(line(atp={"staff_responsible_m": 300}), "reckless", end_m=0)
    lone.press("start")
    lone.run(90)
    assert 285 < lone.train.front_m - START_M < 300


def test_shunting_may_go_either_way_and_ends_in_stand_by():
    lone = Lone(driver="waiting", end_m=0)
    lone.cab.switch("reverser", True)
    lone.press("shunt")
    lone.train.driver = "good"
    lone.until(lambda: lone.train.front_m < START_M - 30)
    assert lone.brake == "released"
    lone.train.driver = "waiting"
    lone.come_to_rest()
    lone.press("shunt")
    assert lone.mode == "stand-by"


def on_sight(driver):
    lone = Lone().reach(10)
    lone.train.driver = driver
    Authority.on_sight.put(lone.radio.inbox, 1)
    lone.status = ALIVE | NEWS
    lone.step()
    assert (lone.mode, lone.alarm) == ("on sight", "acknowledge driving on sight")
    return lone


def test_on_sight_has_its_ceiling():
    lone = on_sight("good")
    lone.run(20)
    assert (lone.alarm, lone.brake, round(lone.km_h)) == ("none", "released", 27)


def test_on_sight_must_be_acknowledged():
    lone = on_sight("coasting")
    assert lone.until(lambda: lone.brake != "released") == pytest.approx(5, abs=0.15)
    assert lone.shown == "service: not acknowledged within 5 s"


def tripped():
    lone = Lone().reach(50)
    lone.grant(authority(int(lone.train.front_m) + 20) + lone.profiles())
    lone.train.driver = "coasting"
    lone.until(lambda: lone.mode == "trip")
    return lone


def test_a_trip_holds_until_it_is_acknowledged_at_a_stand():
    lone = tripped()
    lone.press("acknowledge", 0.4)
    lone.come_to_rest()
    lone.grant(authority(6000) + lone.profiles())
    lone.press("start")
    assert (lone.mode, lone.shown) == ("trip", "emergency: passed the end of its authority")
    lone.press("acknowledge", 0.4)
    assert (lone.mode, lone.brake) == ("post trip", "service")
    lone.grant(authority(6000) + lone.profiles())
    lone.run(0.2)
    assert (lone.mode, lone.brake) == ("full supervision", "released")


def test_after_a_trip_by_radio_it_may_not_set_back():
    lone = tripped()
    lone.come_to_rest()
    lone.press("acknowledge", 0.4)
    stood_m = lone.train.front_m
    lone.cab.switch("reverser", True)
    lone.train.driver = "reckless"
    lone.run(10)
    assert (lone.mode, lone.train.front_m) == ("post trip", stood_m)


@pytest.mark.parametrize(
    ("reaction", "mode", "brake"),
    [
        ("emergency-brake", "full supervision", "emergency"),
        ("service-brake", "full supervision", "service"),
        ("trip", "trip", "emergency"),
    ],
)
def test_radio_silence(reaction, mode, brake):
    lone = Lone(line(atp={"radio_silence": reaction})).reach(50)
    lone.status = 0
    lone.step()
    assert (lone.mode, lone.shown) == (mode, f"{brake}: the radio fell silent")
    lone.come_to_rest()
    lone.run(5)
    assert (lone.km_h, lone.atp.track.authorised) == (0, False)


@pytest.mark.parametrize(
    ("driver", "presses", "trips"),
    [("good", False, False), ("reckless", True, True), ("coasting", False, True)],
)
def test_a_stop_ahead_is_acknowledged_with_brake_and_button_within_5_s(driver, presses, trips):
    lone = Lone(line(atp={"acknowledge_stops": True}), end_m=900).reach(60)
    lone.train.driver = driver
    lone.until(lambda: lone.alarm == "stop ahead: brake and acknowledge")
    assert not lone.atp.pins[onboard.QUIET]
    if presses:
        lone.cab.press("acknowledge")
    lone.run(4.8)
    assert lone.mode == "full supervision"
    lone.run(0.3)
    assert lone.mode == ("trip" if trips else "full supervision")


def test_under_taiwan_railways_rules_traction_returns_only_through_off():
    lone = Lone(line(atp={"profile": "taiwan-railways"}, traction_m_s2=0.3, speed_km_h=30))
    lone.cab.show = lambda *shown: None
    lone.train.driver = "reckless"
    lone.until(lambda: lone.alarm == "acknowledge the brake")
    lone.press("acknowledge", 0.3)
    assert lone.shown == "traction cut: the handle must pass through off"
    lone.train.driver = "coasting"
    lone.run(0.2)
    assert lone.brake == "released"


def test_rolling_back_is_stopped_and_stays_so_until_acknowledged():
    lone = Lone(line(gradient_permille=30), "coasting")
    lone.run(20)
    assert (lone.km_h, lone.shown) == (0, "emergency: rolled against the reverser")
    assert 2 < START_M - lone.train.front_m < 3.5
    lone.press("acknowledge", 0.2)
    assert lone.brake == "released"


def test_it_cannot_reverse_under_an_authority():
    lone = Lone(driver="waiting")
    lone.cab.switch("reverser", True)
    lone.run(1)
    lone.train.driver = "reckless"
    lone.run(10)
    assert (lone.train.front_m, lone.brake) == (START_M, "service")


@pytest.mark.parametrize("driver", ["coasting", "waiting"])
def test_traction_that_will_not_let_go_is_cut_by_the_breaker(driver):
    """Nishi-Kamakura: the traction software ignored the handle, and the brakes could not win."""
    lone = Lone(line(service_brake_m_s2=0.7)).reach(40)
    lone.train.faults["stuck-traction"] = 1
    lone.train.driver = driver
    assert lone.until(lambda: not lone.train.line_breaker.energised) < 2.5
    assert lone.shown == "emergency: acceleration that nobody commanded"
    lone.come_to_rest()
    lone.run(10)
    assert (lone.km_h, lone.alarm) == (0, "acceleration that nobody commanded")


@pytest.mark.parametrize(("loss", "found"), [(0, False), (0.25, False), (0.6, True)])
def test_a_brake_that_is_too_weak_is_found(loss, found):
    lone = Lone(line(atp={"radio_silence": "service-brake"})).reach(100)
    lone.train.faults["weak-brake"] = loss
    lone.train.driver = "coasting"
    lone.status = 0
    lone.run(8)
    assert (lone.shown == "emergency: braking is too weak") == found


@pytest.mark.parametrize("permille", [-35, 35])
def test_coasting_over_hills_is_not_taken_for_a_fault(permille):
    hills = gradient(-5500, -5400, permille) + gradient(-5400, -5200, -permille)
    lone = Lone(line(hills)).reach(70)
    lone.train.driver = "coasting"
    lone.until(lambda: lone.train.front_m > 1000 or lone.brake != "released")
    assert lone.brake == "released"


def test_a_gap_between_handle_positions_never_releases_the_brake():
    lone = Lone().reach(80)
    lone.train.driver = "waiting"
    lone.run(1)
    lone.train.faults["handle-gap"] = 1
    for _ in range(30):
        before_m_s = lone.train.speed_m_s
        lone.step()
        assert before_m_s - lone.train.speed_m_s >= 1.2 * 0.08 - 1e-9
    assert lone.shown == "emergency: the handle is at emergency, or between positions"


def test_low_air_shows_as_the_cause_of_its_traction_cut():
    lone = Lone().reach(40)
    lone.train.faults["low-air"] = 1
    lone.run(0.2)
    assert (lone.shown, lone.atp.pins[onboard.QUIET]) == ("traction cut: low air pressure", 0)
    lone.train.faults.clear()
    lone.run(0.2)
    assert (lone.brake, lone.atp.pins[onboard.QUIET]) == ("released", 1)


def test_failed_equipment_is_shown_and_must_be_accepted_before_leaving():
    site = line().replace("cars = 1", "cars = 1\nmonitors_equipment = true")
    lone = Lone(site, end_m=0)
    lone.train.faults["regeneration"] = 1
    lone.step()
    lone.grant(authority(6000) + lone.profiles())
    lone.press("shunt")
    assert (lone.mode, lone.alarm) == ("stand-by", "the regenerative brake is cut out")
    lone.press("acknowledge", 0.4)
    lone.reach(20).train.faults |= {"compressor": 1, "air-reserve": 1}
    lone.run(0.2)
    assert lone.alarm.startswith("stop the train")


def test_on_slippery_rail_the_curves_assume_less():
    ends_m = []
    for slippery in (False, True):
        lone = Lone(driver="reckless", end_m=2000)
        lone.cab.switch("slippery", slippery)
        lone.reach(100).train.driver = "coasting"
        lone.until(lambda lone=lone: lone.brake != "released")
        ends_m.append(2000 - lone.train.front_m)
    more_m = (100 / 3.6 + 0.9) ** 2 / 2 * (1 / 0.7 - 1 / 1.2)
    assert ends_m[1] - ends_m[0] == pytest.approx(more_m, rel=0.05)


def test_a_stop_ahead_is_not_hidden_by_an_order_that_awaits_acknowledgement():
    lone = Lone(line(atp={"acknowledge_stops": True})).reach(25)
    lone.train.driver = "coasting"
    Authority.on_sight.put(lone.radio.inbox, 1)
    lone.status = ALIVE | NEWS
    lone.run(1)
    lone.grant(authority(int(lone.train.front_m) + 120) + lone.profiles())
    lone.run(0.2)
    assert lone.alarm == "stop ahead: brake and acknowledge"
