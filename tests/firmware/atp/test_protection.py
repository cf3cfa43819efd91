import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.atp.braking import approach_speed_mm_s
from firmware.protocols import reasons
from firmware.vital.wrap import since
from host_tools.errors import InputError
from tests.scenes import SIDING, TWO_TOWNS, Scene, gradient, long_line, scenario, smoke, train


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.integers(0, 10_000_000),
    st.integers(0, 80_000),
    st.integers(50, 1500),
    st.integers(0, 20_000),
)
def test_the_curve_is_just_under_the_exact_one(distance_mm, target_mm_s, rate_mm_s2, delay_ms):
    lag_mm_s = rate_mm_s2 * delay_ms / 1000
    exact = math.sqrt(lag_mm_s**2 + target_mm_s**2 + 2 * rate_mm_s2 * distance_mm) - lag_mm_s
    coarse = math.sqrt(lag_mm_s**2 + target_mm_s**2 + 2 * rate_mm_s2 * max(distance_mm - 100, 0))
    found = approach_speed_mm_s(distance_mm, target_mm_s, rate_mm_s2, delay_ms)
    assert coarse - lag_mm_s - 30 <= found <= exact


@pytest.mark.parametrize("seed", range(3))
def test_the_odometer_bounds_hold_the_true_distance(seed):
    scene = Scene(smoke(), seed)
    scene.wait(2)
    moving, odometry = scene.trains["T1"], scene.channel("T1").controller.odometry
    start = (moving.front_m, odometry.least_mm, odometry.most_mm)
    scene.wait(15)
    scene.do("drive", train="T1", driver="waiting")
    scene.wait(8)
    run_mm, pulse_mm = (moving.front_m - start[0]) * 1000, math.pi * 760 / 200
    assert run_mm > 50_000
    assert since(odometry.least_mm, start[1]) - pulse_mm <= run_mm
    assert run_mm <= since(odometry.most_mm, start[2]) + pulse_mm


def test_a_reckless_driver_is_slowed_for_the_curve_until_the_tail_clears():
    scene = Scene(scenario(TWO_TOWNS, train("T1", "up-east", 600, "up-main", driver="reckless")))
    scene.wait(70)
    samples = [event for event in scene.events if event["kind"] == "position"]
    in_curve = [s["speed_km_h"] for s in samples if 1300 < s["front_m"] < 1550 + 80]
    assert 65 < min(in_curve) <= max(in_curve) < 70 + 7.5
    assert max(s["speed_km_h"] for s in samples if s["front_m"] < 1300) > 95
    assert samples[-1]["speed_km_h"] > 85
    assert scene.violations == []


@pytest.mark.parametrize("permille", [-35, 0, 35])
def test_a_reckless_driver_is_stopped_short_of_the_end(permille):
    site = SIDING.replace("gradient_permille = 0", f"gradient_permille = {permille}")
    scene = Scene(scenario(site, train("T1", "line", 58, "to-main", driver="reckless")))
    scene.wait(60)
    track, offset_m = scene.trains["T1"].place
    assert 165 < track.start_m + offset_m < 180
    assert scene.violations == []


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


def test_a_dead_tachometer_halts_the_atp():
    scene = Scene(smoke())
    scene.wait(6)
    pulses = scene.railway.nodes["T1"][1].board.pulses
    stuck = pulses.count_at(scene.scheduler.now_us)
    pulses.count_at = lambda time_us: stuck
    scene.wait(1)
    assert reasons.TACHOMETER_FAULT in scene.observer.halted.values()


def test_rolling_back_is_stopped():
    site = SIDING.replace("gradient_permille = 0", "gradient_permille = 30")
    scene = Scene(scenario(site, train("T1", "line", 58, "to-main", driver="waiting")))
    moving = scene.trains["T1"]
    scene.wait(4)
    forces = moving._forces
    moving.driver = "reckless"
    moving._forces = lambda *times: (0, forces(*times)[1])  # The motors have failed.
    scene.wait(15)
    assert moving.speed_m_s == 0
    assert 55 < moving.place[1] < 57
    assert scene.said("brake", key="reason")[-1] == reasons.ROLLED_BACK


def test_wheels_at_opposite_ends_of_their_tolerance_do_not_halt_the_atp():
    scene = Scene(
        scenario(long_line(wheel_tolerance_percent=5), train("T1", "line", -900, "to-main"))
    )
    nominal_m = math.pi * 0.760 / 200
    scene.trains["T1"]._pulse_m = [0.951 * nominal_m, 1.049 * nominal_m]
    scene.wait(25)
    assert scene.said("halt") == []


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
