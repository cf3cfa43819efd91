"""Faults of the train's own equipment, under the ATP and under the limiter."""

import pytest

from firmware.atp import onboard
from hil_rigs.operation import Operation
from tests.firmware.atp.lone import START_M, Lone, line
from tests.scenes import Scene, scenario, train

STOP = "stop the train: a compressor is off and the air is running low"


def monitored(**keys):
    return line(**keys).replace("cars = 1", "cars = 1\nmonitors_equipment = true")


@pytest.mark.parametrize("isolated", [False, True])
def test_a_compressor_off_with_little_air_is_an_instruction_to_stop(isolated):
    scene = Scene(scenario(monitored(), train("T1", "line", -900, driver="waiting")))
    scene.wait(1)
    if isolated:
        scene.do("switch", train="T1", switch="isolation", on=True)
    alarms = []
    for fault in ("regeneration", "compressor", "air-reserve", "low-air"):
        scene.do("train-fault", train="T1", fault=fault)
        scene.wait(0.7)
        alarms.append(Operation(scene).train("T1").alarm)
    assert alarms == ["the regenerative brake is cut out", "a compressor is off", STOP, STOP]
    assert (Operation(scene).train("T1").mode == "isolation") == isolated


@pytest.mark.parametrize("fault", ["compressor", "regeneration"])
def test_a_train_with_a_fault_stays_put_until_the_driver_has_accepted_it(fault):
    lone = Lone(monitored(), "reckless", end_m=0)
    lone.train.faults[fault] = 1
    lone.step()
    lone.press("start")
    lone.run(3)
    assert (lone.mode, lone.train.front_m, lone.atp.pins[onboard.QUIET]) == ("stand-by", START_M, 0)
    lone.press("acknowledge", 0.4)
    lone.press("start")
    assert (lone.reach(5).mode, lone.atp.pins[onboard.QUIET]) == ("staff responsible", 0)


def test_a_lasting_fault_hides_neither_low_air_nor_a_brake_to_acknowledge():
    lone = Lone(monitored(atp={"profile": "taiwan-railways"}, traction_m_s2=0.3, speed_km_h=30))
    lone.reach(5).train.faults |= {"regeneration": 1, "low-air": 1}
    lone.run(0.2)
    assert lone.alarm == "low air pressure"
    del lone.train.faults["low-air"]
    lone.train.driver = "reckless"
    lone.until(lambda: lone.alarm == "acknowledge the brake", 60)
