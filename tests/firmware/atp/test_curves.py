import json
import math
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.atp import target as kinds
from firmware.atp.curve import Curve
from firmware.atp.steps import Steps
from firmware.native.trains import FAR, braking_mm, scale, speed_before
from host_tools.curves.cases import Case, Row, load_cases
from host_tools.curves.limits import Limits
from host_tools.site import conversion_model
from tests.firmware.atp.reference import Reference, case

seeded = settings(derandomize=True, max_examples=200, deadline=None)


def assert_close(found_m, expected_m, what):
    assert -0.3 <= found_m - expected_m <= 1 + abs(expected_m) / 1000, what


def test_every_reference_value_is_met(etcs_vectors):
    written = json.loads(etcs_vectors.read_text())["cases"]
    checked = 0
    for loaded, expected in zip(load_cases(etcs_vectors), written, strict=True):
        limits = Limits(loaded)
        for row, values in zip(loaded.rows, expected["rows"], strict=True):
            found = limits.at(row)
            found["I_v340"] = found["I"] - 4 * row.v_mps
            for name in values.keys() - {"v_mps", "v_ura_mps"}:
                assert_close(found[name], values[name], (loaded.id, row, name))
                checked += 1
    assert checked > 6000


def random_case(rng):
    def steps(count):
        return [[v, rng.uniform(0.7, 1.5)] for v in [0, *sorted(rng.sample(range(5, 90), count))]]

    kind, count = rng.choice(("svl", "eoa", "eoa_svl", "speed")), rng.randrange(7)
    made = case(
        kind,
        rng.uniform(0, 60) if kind == "speed" else 0,
        [[at, rng.uniform(-35, 35)] for at in sorted(rng.sample(range(6000), rng.randrange(20)))],
        length_m=rng.uniform(20, 900),
        rotating_mass_pct=rng.choice((None, rng.randrange(2, 16))),
        t_traction_cut_off_s=rng.uniform(0, 8),
        traction_cut_off_interface=rng.random() < 0.5,
        service_brake_interface=rng.random() < 0.7,
        a_brake_emergency=steps(count),
        kdry=[rng.uniform(0.8, 1) for _ in range(count + 1)],
        kwet=[rng.uniform(0.8, 1) for _ in range(count + 1)],
        a_brake_service=steps(rng.randrange(7)),
        t_brake_emergency_s=rng.uniform(0, 15),
        t_brake_service_s=rng.uniform(0, 20),
    )
    made["national"] |= {"m_nvavadh": rng.randrange(21) / 20, "a_maxredadh": rng.uniform(0.5, 1)}
    starts = rng.sample(range(5500), rng.randrange(3))
    made["track"]["reduced_adhesion"] = [[at, at + rng.uniform(0, 900)] for at in starts]
    made["state"]["a_est_mps2"] = rng.uniform(-1, 1.2)
    return made


@pytest.mark.parametrize("seed", range(4))
def test_random_trains_and_gradients_agree_with_floating_point(seed):
    rng = Random(seed)
    for _ in range(100):
        made = random_case(rng)
        limits, reference = Limits(Case.model_validate(made)), Reference(made)
        for _ in range(5):
            v, ura = made["target"]["speed_mps"] + rng.uniform(0, 70), rng.uniform(0, 3)
            found, expected = limits.at(Row(v_mps=v, v_ura_mps=ura)), reference.limits(v, ura)
            assert found.keys() == expected.keys()
            for name in expected:
                assert_close(found[name], expected[name], (made, v, name))


def test_the_permitted_speed_is_the_one_whose_p_limit_is_there():
    rng = Random(5)
    for _ in range(100):
        made = random_case(rng)
        made["target"]["kind"] = made["target"]["kind"].removeprefix("eoa_")
        (target,) = Limits(Case.model_validate(made))._targets
        v = made["target"]["speed_mps"] + rng.uniform(0.1, 50)
        before_m = Reference(made).limits(v, 0.5)["P"]
        assert v - 0.03 <= target.permitted_mm_s(round(-1000 * before_m), 500) / 1000 <= v + 0.005


def test_the_conversion_model_gives_the_era_tools_figures():
    """For 180 %, freight G and 700 m."""
    (_, below), (limit_m_s, above), *_ = conversion_model.decelerations(180)
    assert (below, limit_m_s * 3.6, above) == pytest.approx((1.426, 155.545, 1.09182), rel=1e-5)
    (_, service), (limit_m_s, _), *_ = conversion_model.decelerations(135)
    assert (service, limit_m_s * 3.6) == pytest.approx((1.0885, 137.525), rel=1e-5)
    assert conversion_model.build_up_s("freight-g", 700) == pytest.approx((14.45, 22.39, 1.16))


def test_no_speed_can_be_braked_through_a_descent_that_is_too_steep():
    """From the target back to it there are 300 m, less the train: enough for 14.1 m/s."""
    limits = Limits(Case.model_validate(case(gradients=[[4000, -120], [4700, 0]])))
    assert limits.at(Row(v_mps=14))["EBD"] == pytest.approx(98, abs=0.01)
    assert limits.at(Row(v_mps=14.2)) is None


def flat(value):
    steps = Steps(40)
    steps.values[0] = value
    return steps


def test_with_too_few_arcs_a_curve_only_comes_earlier():
    rng, slopes = Random(1), flat(0)
    for at_mm in range(-3_000_000, 0, 100_000):
        slopes.set_from(at_mm, rng.randrange(-300_000, 300_000))
    whole, coarse = (
        Curve(((0, 900_000), (20_000, 700_000)), slopes, flat(FAR), n) for n in (40, 4)
    )
    for curve in (whole, coarse):
        curve.build(0, 0, 0)
    gaps_mm = [whole.place_mm(v) - coarse.place_mm(v) for v in range(0, 70_000, 500)]
    assert min(gaps_mm) == gaps_mm[10] == 0 < gaps_mm[-1]


def test_a_curve_is_built_again_only_when_its_target_moves():
    (target,) = Limits(Case.model_validate(case()))._targets
    assert target.kind == kinds.STOP
    target.aim(0, 0)
    assert target.words
    target.aim(1, 0)
    assert not target.words


@seeded
@given(st.integers(-(2**30), 2**30), st.integers(0, 2**30), st.integers(1, 2**30))
def test_scale_rounds_up_and_stops_at_far(value, factor, divisor):
    exact = math.ceil(Fraction(value * factor, divisor))
    assert scale(value, factor, divisor) == min(max(exact, -FAR), FAR)


@seeded
@given(st.integers(0, 250_000), st.integers(0, 250_000), st.integers(1, 5_000_000))
def test_a_braking_distance_rounds_up(slow, fast, rate):
    exact = math.ceil(Fraction(500 * (fast**2 - slow**2), rate))
    assert braking_mm(slow, fast, rate) == min(max(exact, 0), FAR)


@seeded
@given(st.integers(0, 250_000), st.integers(0, 5_000_000), st.integers(-(2**29), 2**29))
def test_a_speed_rounds_down(speed, rate, distance):
    square = math.floor(speed**2 + Fraction(rate * distance, 500))
    assert speed_before(speed, rate, distance) == math.isqrt(max(square, 0))


def values(steps, places):
    return [steps.values[steps.index(at)] for at in places]


STRETCHES = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 30), st.integers(0, 9)))


@seeded
@given(STRETCHES, st.integers(1, 8))
def test_steps_hold_the_lowest_of_all_or_with_no_room_something_lower(stretches, places):
    roomy, cramped = Steps(2 * len(stretches) + 1), Steps(places)
    for steps in (roomy, cramped):
        steps.values[0] = 10
        for start, length, value in stretches:
            steps.lower(start, start + length, value)
    line = range(-2, 95)
    lowest = [min([10] + [v for lo, n, v in stretches if lo <= at < lo + n]) for at in line]
    assert values(roomy, line) == lowest
    assert all(found <= low for found, low in zip(values(cramped, line), lowest, strict=True))


@seeded
@given(STRETCHES, st.integers(0, 20), st.integers(0, 12), st.integers(-30, 0))
def test_a_shift_in_doubt_takes_the_lowest_that_could_be_there(stretches, least, doubt, behind):
    steps = Steps(2 * len(stretches) + 1)
    steps.values[0] = 10
    for start, length, value in stretches:
        steps.lower(start, start + length, value)
    line = range(behind, 95)
    lowest = [min(values(steps, range(at + least, at + least + doubt + 1))) for at in line]
    steps.shift(least, least + doubt, behind)
    assert all(found <= low for found, low in zip(values(steps, line), lowest, strict=True))
    assert doubt or values(steps, line) == lowest
