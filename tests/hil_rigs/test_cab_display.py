"""What the monitor tells the driver and the signaller about a train."""

import re

import pytest
from rich.console import Console

from firmware.protocols import reasons
from hil_rigs.monitor.view import View
from tests.firmware.zone.lines import plain, start, status
from tests.scenes import train

RESTORE = "T1: the ATP is isolated, so it is not the cause: stop and switch it back in"


@pytest.fixture
def scene():
    return start(plain(200, 900, trains=1), train("T1", "line", 100, "on", driver="waiting"))


def shown(scene):
    view = View("", scene.observer, list(scene.railway.nodes), scene.railway.plant)
    view.now_us = scene.scheduler.now_us
    console = Console(width=120)
    with console.capture() as capture:
        console.print(view)
    return capture.get().partition("Events")[0]


def isolate(scene):
    scene.do("switch", train="T1", switch="isolation", on=True)


def test_each_cut_and_brake_is_shown_with_its_own_cause(scene):
    scene.do("train-fault", train="T1", fault="low-air")
    scene.wait(0.5)
    assert "T1: traction cut: low air pressure" in shown(scene)
    assert RESTORE not in shown(scene)
    scene.do("stop", train="T1", on=True)
    scene.wait(1)
    assert "T1: emergency brake: the signaller has ordered it to stop" in shown(scene)
    assert "T1: alarm: low air pressure" in shown(scene)


def test_isolation_stays_shown_and_a_cut_that_goes_on_asks_for_the_atp_back(scene):
    isolate(scene)
    scene.wait(4)
    assert re.search(r"T1 .* isolation ", shown(scene))
    assert RESTORE not in shown(scene)
    scene.do("train-fault", train="T1", fault="low-air")
    scene.wait(0.5)
    assert re.search(r"T1 .* isolation ", shown(scene))
    assert "traction cut: low air pressure" in shown(scene)
    assert RESTORE in shown(scene)


def test_the_signaller_has_the_alarm_of_an_isolation_within_2_s(scene):
    isolate(scene)
    scene.wait_for(lambda: status(scene, "T1").alarm == reasons.ATP_ISOLATED, 2)
    assert "zone: T1, alarm: its ATP is isolated" in shown(scene)


@pytest.mark.parametrize(
    ("action", "node", "keys", "fails"),
    [
        ("unplug", "T1", {"link": "network"}, False),
        ("switch", None, {"train": "T1", "switch": "isolation", "on": True}, False),
        ("corrupt-memory", "T1.A", {}, True),
    ],
)
def test_only_an_atp_that_has_halted_is_called_a_failure(scene, action, node, keys, fails):
    scene.do(action, node, **keys)
    scene.wait(4)
    assert ("failure" in shown(scene)) == fails


def test_it_shows_whether_the_zone_is_tracking_each_train(scene):
    assert re.search(r"T1 +line 0k100 +tracked +full supervision .* line 0k\d+", shown(scene))
    isolate(scene)
    scene.wait(3)
    assert re.search(r"T1 +line 0k100 +lost +isolation .* none", shown(scene))
    scene.do("kill", "zone")
    scene.wait(2)
    assert re.search(r"T1 +line 0k100 +unknown ", shown(scene))


def test_an_isolated_train_still_shows_its_speed(scene):
    isolate(scene)
    scene.do("drive", train="T1", driver="good")
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s * 3.6 > 20)
    assert 17 <= int(re.search(r"isolation +(\d+) +60", shown(scene))[1]) <= 21
