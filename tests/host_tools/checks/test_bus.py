"""The estimate of the bus's load, against the frames that the firmware really sends."""

import pytest

from hil_rigs.budgets.reference import plain_line, reference_scenario
from host_tools.checks.bus import bus_load
from tests.scenes import Scene


def measured_bit_s(scenario, after_s, seconds):
    scene, frames = Scene(scenario), []
    scene.wait(after_s)
    scene.railway.bus.taps.append(lambda *frame: frames.append(frame))
    scene.wait(seconds)
    return 160 * len(frames) / seconds


@pytest.mark.parametrize("timeout_ms", [250, 1000, 5000])
def test_at_rest(timeout_ms):
    scenario = plain_line(13, timeout_ms=timeout_ms)
    assert measured_bit_s(scenario, 2, 4) == pytest.approx(bus_load(scenario.site)[0], rel=0.03)


@pytest.mark.long
def test_under_trains_and_three_units():
    scenario = reference_scenario(8, staff_reset_sections=True)
    rest_bit_s, peak_bit_s = bus_load(scenario.site)
    assert 0.97 * rest_bit_s < measured_bit_s(scenario, 20, 10) < peak_bit_s
