from random import Random

import numpy as np
import pytest

from hil_rigs.judge.conflicts import Conflicts
from hil_rigs.plant.head import Head
from hil_rigs.plant.plant import STEP_US, Plant
from host_tools.site.load import load_site
from tests.scenes import TWO_TOWNS, scenario

SITE = scenario(TWO_TOWNS).site


class Lone:
    """One train on the plant, with its train lines worked by hand."""

    def __init__(self, track, offset_m, direction=1):
        self.plant = Plant(SITE, Random(1))
        self.train = self.plant.place(SITE.trains["T1"], SITE.tracks[track], offset_m, direction)
        self.now_us = 0
        self.lines(True)

    def lines(self, energised):
        train = self.train
        for line in (
            train.emergency_brake,
            train.service_brake,
            train.traction_cut,
            train.line_breaker,
        ):
            line.set(energised, self.now_us)

    def run(self, seconds, driver="reckless"):
        self.train.driver = driver
        for _ in range(round(seconds * 1e6 / STEP_US)):
            self.plant.step(self.now_us)
            self.now_us += STEP_US


def test_stopping_distance_is_the_textbook_sum():
    lone = Lone("up-east", 100)
    lone.run(20)
    assert (lone.train.speed_m_s, lone.train.front_m) == pytest.approx((18, 100 + 180))
    lone.lines(False)
    lone.run(30)
    # Half a second of power, half a second of coasting, then 1.15 m/s2
    expected_m = (18 + 18.45) / 2 * 0.5 + 18.45 * 0.5 + 18.45**2 / (2 * 1.15)
    assert lone.train.front_m - 280 == pytest.approx(expected_m, abs=0.01)


@pytest.mark.parametrize(("direction", "pull"), [(1, 1), (-1, -1)])
def test_a_descent_pulls_by_its_sine(direction, pull):
    lone = Lone("up-east", 1400, direction)
    lone.run(5)
    assert lone.train.speed_m_s == pytest.approx(5 * (0.9 + pull * 9.81 * 0.010 / 1.08))


def test_wheels_follow_the_points():
    straight, turning = Lone("up-west", 300), Lone("up-west", 300)
    for machine in turning.plant.machines.values():
        machine.drive = 1
    for lone in (straight, turning):
        lone.run(25)
    assert (straight.train.where, turning.train.where) == ("up-east 0k581", "down-east 0k581")


def test_a_buffer_stop_stops():
    lone = Lone("up-west", 100, -1)
    lone.run(20)
    assert (lone.train.hit_buffer, lone.train.where) == (True, "up-west 0k000")


def test_contact_1_dips_first_for_the_width_of_the_flange():
    head = Head(3000, 1000, STEP_US, seed=1)
    head.pass_wheel(0, -0.5, 0.5, 860)
    levels = np.array(head.waveform(0, 2500)).reshape(-1, 2)
    metres = np.linspace(-0.5, 0.5, 2500, endpoint=False)
    chord_m = 2 * (0.458**2 - 0.430**2) ** 0.5
    for contact, middle_m in enumerate((-0.05, 0.05)):
        half_down = metres[levels[:, contact] < 2000]
        assert half_down.mean() == pytest.approx(middle_m, abs=0.002)
        assert np.ptp(half_down) == pytest.approx(chord_m / 2**0.5, abs=0.005)
    pieces = [head.waveform(first, pairs).tolist() for first, pairs in ((0, 1001), (1001, 1499))]
    assert pieces[0] + pieces[1] == levels.reshape(-1).tolist()


def test_trains_foul_each_other_at_a_turnout_and_a_crossing(request):
    main, branch = SITE.tracks["up-east"], SITE.tracks["crossover"]
    conflicts = Conflicts(SITE)
    assert list(conflicts.among({"a": [(main, 39, 119)], "b": [(branch, 20, 50)]})) == [
        ("a", "b", "P1")
    ]
    assert not list(conflicts.among({"a": [(main, 41, 121)], "b": [(branch, 20, 50)]}))

    site = load_site(request.config.rootpath / "tests/host_tools/site/junction.toml")
    crossing = next(j for j in site.junctions.values() if j.kind == "crossing")
    one, other = (crossing.ports[port][0] for port in ("a1", "b2"))
    stretches = {"a": [(one, 0, one.length_m)], "b": [(other, 0, other.length_m)]}
    assert ("a", "b", crossing.name) in Conflicts(site).among(stretches)
