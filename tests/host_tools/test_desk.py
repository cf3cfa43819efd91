"""The order in which the desk sends what the signaller asks for."""

import pytest

from firmware.protocols import reasons
from tests.firmware.zone.lines import fork, start
from tests.scenes import train


@pytest.fixture
def scene():
    return start(fork(), train("T1", "line", 100, "to-branch"))


def test_a_stop_goes_before_other_commands_but_not_before_the_release_that_it_follows(scene):
    desk, stopped, answers = scene.desk, scene.observer.site.trains["T1"], []

    def told(what):
        return lambda answer: answers.append((what, answer))

    desk.order_train(stopped, "on-sight", False, told("another"))
    desk.order_train(stopped, "stop", False, told("release"))
    desk.order_train(stopped, "stop", True, told("stop"))
    scene.wait_for(lambda: len(answers) == 3, 5)
    assert desk.status(stopped).stopped
    assert answers == [(what, reasons.ACCEPTED) for what in ("release", "stop", "another")]


def test_a_stop_of_all_trains_is_not_undone_by_an_earlier_release(scene):
    answers = []
    for on in (False, True):
        scene.desk.stop_all(on, answers.append)
    scene.wait_for(lambda: len(answers) == 2, 5)
    assert scene.channel("zone").controller.restrictions.stops_all
