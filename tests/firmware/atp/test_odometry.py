import pytest

from firmware.protocols import reasons
from firmware.vital.trip import Trip
from hil_rigs.budgets import driving
from tests.firmware.atp.lone import Lone, line


def run_holding_the_truth(lone, seconds):
    track, odometry = lone.atp.track, lone.atp.odometry
    for _ in range(round(seconds / 0.08)):
        front_mm, speed_mm_s = 1000 * lone.train.front_m, 1000 * lone.train.speed_m_s
        lone.step()
        assert track.least_mm <= front_mm <= track.most_mm
        assert not odometry.reckoning or speed_mm_s <= odometry.speed_mm_s + lone.atp.under_mm_s


@pytest.mark.parametrize("wheel_mm", [774, 785, 794, 811, 860])
@pytest.mark.parametrize("error", [-0.005, 0.005])
def test_the_speed_shown_is_within_its_bound_for_every_wheel(wheel_mm, error):
    """Amagasaki's tachometer, and its speedometer's 2.7 km/h. The bound is 0.5 km/h and 0.5 %."""
    site = line(wheel_mm=wheel_mm, pulses_per_turn=90, wheel_tolerance_percent=0.5)
    lone = Lone(site, wheels_mm=[wheel_mm * (1 + error)] * 2)
    for km_h in (20, 70, 120):
        lone.train.driver = "reckless"
        lone.reach(km_h).train.driver = "coasting"
        lone.run(0.5)
        for _ in range(20):
            lone.step()
            assert abs(lone.atp.odometry.speed_mm_s * 0.0036 - lone.km_h) < 0.5 + 0.005 * lone.km_h


@pytest.mark.parametrize("share", [0.01, 0.03, 0.1, 0.5])
@pytest.mark.parametrize("fault", ["slip", "slide"])
def test_one_axle_may_lose_its_grip_by_any_amount(fault, share):
    lone = Lone(driver="reckless").reach(80)
    lone.train.driver = "reckless" if fault == "slip" else "waiting"
    lone.train.axles[1].faults[fault] = share
    run_holding_the_truth(lone, 5)
    lone.train.axles[1].faults.clear()
    run_holding_the_truth(lone, 2)
    assert not lone.atp.odometry.axles[1].astray


@pytest.mark.parametrize("share", [0.08, 0.3, 0.9])
@pytest.mark.parametrize("fault", ["slip", "slide"])
def test_both_may_lose_it_sharply(fault, share):
    lone = Lone(driver="reckless").reach(70)
    lone.train.driver = "reckless" if fault == "slip" else "waiting"
    for axle in lone.train.axles:
        axle.faults[fault] = share
    run_holding_the_truth(lone, 4)
    assert lone.atp.odometry.reckoning
    for axle in lone.train.axles:
        axle.faults.clear()
    run_holding_the_truth(lone, 2)
    assert not lone.atp.odometry.reckoning


def test_wheels_that_go_straight_from_a_slip_to_a_slide_are_not_taken_to_have_recovered():
    lone = Lone(driver="reckless").reach(70)
    for axle in lone.train.axles:
        axle.faults = {"slip": 0.3, "slide": 0.3}
    run_holding_the_truth(lone, 2)
    lone.train.driver = "waiting"
    run_holding_the_truth(lone, 25)
    assert lone.atp.odometry.standing


@pytest.mark.parametrize(
    ("dead", "from_km_h"), [((0,), 0), ((1,), 0), ((0,), 60), ((1,), 60), ((0, 1), 60)]
)
def test_a_dead_tachometer_is_a_failure(dead, from_km_h):
    lone = Lone().reach(from_km_h)
    for side in dead:
        lone.train.axles[side].faults["dead-tachometer"] = 1
    lone.step()
    with pytest.raises(Trip) as tripped:
        run_holding_the_truth(lone, 2.2)
    assert tripped.value.reason == reasons.TACHOMETER_FAULT


def test_a_train_whose_tachometers_both_died_at_a_stand_does_not_run_away():
    lone = Lone(driver="waiting")
    for axle in lone.train.axles:
        axle.faults["dead-tachometer"] = 1
    lone.train.driver = "reckless"
    lone.run(15)
    assert lone.shown.startswith("emergency: no wheel turns under power")
    assert lone.km_h == 0
    # At most 5 s at 1.2 m/s2 give 15 m and 6 m/s, from which it stops in 3 + 12 m.
    assert 0 < lone.train.run_m < 30


def test_a_train_that_barely_starts_is_not_taken_for_one_with_dead_tachometers():
    lone = Lone(line(traction_m_s2=0.05))
    lone.run(10)
    assert (lone.brake, lone.km_h > 1) == ("released", True)


def test_wheels_at_opposite_ends_of_their_tolerance_are_no_failure():
    lone = Lone(line(wheel_tolerance_percent=5), wheels_mm=(0.951 * 760, 1.049 * 760))
    lone.step()
    run_holding_the_truth(lone, 60)
    assert (lone.km_h > 110, lone.brake) == (True, "released")


@pytest.mark.matrix
@pytest.mark.parametrize("seed", [*range(8), 120, 131, 281])
def test_random_trains_never_overrun_and_are_never_braked_needlessly(seed):
    assert [outcome.failure for outcome in driving.both_ways(seed)] == ["", ""]


def test_a_crawl_does_not_free_an_emergency_brake_that_has_yet_to_come_on(monkeypatch):
    """A freight train at full power on a climb, whose brake takes 3.6 s."""
    released_m_s, step = [], driving.LoneTrain.step

    def watched(lone):
        braked, speed_m_s = not lone.train.emergency_brake.energised, lone.train.speed_m_s
        step(lone)
        if braked and lone.train.emergency_brake.energised:
            released_m_s.append(speed_m_s)

    monkeypatch.setattr(driving.LoneTrain, "step", watched)
    assert driving.drive(545, "reckless").failure == ""
    assert len(released_m_s) > 10
    assert not any(released_m_s)


def test_those_runs_would_find_an_atp_that_flatters_its_brakes(monkeypatch):
    from firmware.atp import curve

    braking_mm = curve.braking_mm
    monkeypatch.setattr(curve, "braking_mm", lambda *arguments: braking_mm(*arguments) * 2 // 3)
    assert any(driving.drive(seed, "reckless").failure for seed in range(8))
