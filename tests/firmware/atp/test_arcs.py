"""Curves and their limits to the millimetre, from V² = V0² + 2·A·d and SUBSET-026 3.13.9.3."""

import math
from fractions import Fraction
from random import Random

import pytest

from firmware.atp import target as kinds
from firmware.atp.brakes import Brakes
from firmware.atp.curve import Curve
from firmware.atp.target import EMERGENCY, INDICATION, PERMITTED, SERVICE, WARNING, Target
from firmware.native.trains import FAR
from tests.firmware.atp.round_train import image, steps

ONE_RATE = ((0, 1_000_000),)
TWO_RATES = ((0, 1_000_000), (10_000, 500_000))


def curve(rates=ONE_RATE, slopes=(0,), grip=(FAR,), arcs=10, through=(0, 0, 0)):
    made = Curve(rates, steps(*slopes), steps(*grip), arcs)
    made.build(*through)
    return made


def places_mm(made, *speeds_m_s):
    return [made.place_mm(1000 * speed) for speed in speeds_m_s]


@pytest.mark.parametrize(
    "halved",
    [
        {"rates": TWO_RATES},
        {"slopes": (-500_000, (-50_000, 0))},
        {"grip": (500_000, (-50_000, FAR))},
        {"slopes": (-500_000, (-50_000, 0), (0, -900_000)), "grip": (FAR, (0, 100_000))},
    ],
)
def test_a_new_arc_starts_where_the_brakes_the_gradient_or_the_grip_change(halved):
    """The last 50 m are at 1 m/s², and all before at half that. What lies beyond does not count."""
    made = curve(**halved)
    assert places_mm(made, 0, 4, 10, 20) == [0, -8000, -50_000, -350_000]
    speeds_mm_s = [made.approach_mm_s(at_mm, 0) for at_mm in (1, 0, -8000, -50_000, -350_000)]
    assert speeds_mm_s == [0, 0, 4000, 10_000, 20_000]


def test_places_and_speeds_are_rounded_toward_the_train():
    made = curve()
    assert (made.place_mm(1), made.place_mm(4001)) == (-1, -8005)
    assert (made.approach_mm_s(-1, 0), made.approach_mm_s(-7999, 0)) == (44, 3999)


@pytest.mark.parametrize(("speed_m_s", "at_m"), [(4, -20), (10, -80), (20, -410), (200, -40_550)])
def test_a_speed_of_approach_leaves_room_to_run_on_for_the_delay(speed_m_s, at_m):
    made = curve(TWO_RATES)
    assert made.approach_mm_s(1000 * at_m, 3000) == 1000 * speed_m_s
    assert made.approach_mm_s(1000 * at_m + 1, 3000) == 1000 * speed_m_s - 1


def test_the_delay_is_rounded_against_the_train_as_well():
    """At 1.000001 m/s², a second is worth 1001 mm/s."""
    made = curve(((0, 1_000_001),))
    assert made.approach_mm_s(-220_000, 1000) == math.isqrt(1001**2 + 440_000_440) - 1001


def test_a_speed_targets_curve_goes_on_beyond_it_to_its_foot():
    """Each arc beyond the target is cut short by up to a millimetre."""
    made = curve(TWO_RATES, through=(0, 20_000, 4000))
    assert places_mm(made, 0, 4, 10, 20, 30) == [341_998, 341_998, 299_998, -2, -500_002]
    assert [made.approach_mm_s(at_mm, 0) for at_mm in (341_998, 341_999)] == [4000, 0]


def test_beyond_a_target_at_a_step_of_the_brakes_the_slower_rate_holds():
    assert places_mm(curve(TWO_RATES, through=(0, 10_000, 4000)), 4, 10) == [41_999, -1]


@pytest.mark.parametrize(
    "halved", [{"slopes": (0, (150_000, -500_000))}, {"grip": (FAR, (150_000, 500_000))}]
)
def test_the_gradient_and_the_grip_count_beyond_a_speed_target_too(halved):
    made = curve(**halved, through=(0, 20_000, 4000))
    assert made.place_mm(4000) == 150_000 + 84_000 - 1
    assert -12 <= made.place_mm(20_000) < 0  # A speed at the change is rounded down by 1 mm/s.


def test_a_descent_that_starts_at_the_foot_does_not_move_it():
    made = curve(slopes=(0, (199_994, -990_000)), through=(0, 20_000, 100))
    assert made.place_mm(100) == 199_995 - 1


def test_the_speed_at_which_two_arcs_meet_is_placed_by_the_slower():
    """The gradient changes between 3999 mm/s, at 7996.0005 mm, and 4000."""
    assert curve(slopes=(-500_000, (-7999, 0))).place_mm(3999) == -7997


def test_a_step_of_the_brakes_is_not_overshot_where_the_gradient_changes_too():
    """5.1 mm to 101 mm/s, and 3.4 mm more to 109 at a quarter of the rate."""
    made = curve(((0, 1_000_000), (101, 500_000)), (-250_000, (-6, 0)))
    assert made.place_mm(109) == -6 - 4


def test_a_curve_drops_straight_to_its_foot_where_the_train_could_not_brake():
    made = curve(slopes=(0, (150_000, -990_001)), through=(0, 20_000, 4000))
    assert places_mm(made, 4, 10, 20) == [150_000, 150_000, 0]
    weakest = curve(slopes=(0, (150_000, -990_000)), through=(0, 20_000, 4000))
    assert weakest.place_mm(4000) == 150_000 + 4_200_000 - 1


def test_a_curve_that_runs_off_the_far_end_of_the_track_has_its_foot_there():
    made = curve(through=(FAR - 150_000, 20_000, 4000))
    assert places_mm(made, 4, 10, 20) == [FAR, FAR, FAR - 150_000]


def test_less_than_a_hundredth_of_a_metre_a_second_squared_is_no_braking():
    weakest = curve(slopes=(0, (-1_100_000, -990_000), (-50_000, 0)))
    assert places_mm(weakest, 10, 11, 13) == [-50_000, -1_100_000, -1_124_000]
    none = curve(slopes=(0, (-60_000, -990_001), (-50_000, 0)))
    assert (none.place_mm(10_000), none.place_mm(10_001)) == (-50_000, -FAR)
    assert none.approach_mm_s(-5_000_000, 1000) == 10_000


@pytest.mark.parametrize("at_mm", [-FAR, -FAR + 1000, -1000, 1000])
def test_a_place_that_is_out_of_reach_is_never_nearer_than_far(at_mm):
    made = curve(((0, 10_000),), through=(at_mm, 0, 0))
    assert (made.place_mm(0), made.place_mm(100_000)) == (at_mm, -FAR)
    assert made.place_mm(1000) == max(at_mm - 50_000, -FAR)


@pytest.mark.parametrize(
    "worst",
    [
        {"rates": ((0, 1_000_000), (10_000, 800_000), (30_000, 500_000), (40_000, 900_000))},
        {"rates": ((0, 400_000), (10_000, 500_000)), "slopes": (0, (-50_000, 600_000))},
        {"slopes": (0, (-900_000, -500_000), (-800_000, 100_000), (-50_000, 0))},
        {"grip": (FAR, (-900_000, 500_000), (-800_000, 2_000_000), (-50_000, FAR))},
    ],
)
def test_the_last_arc_takes_the_worst_rate_of_all_that_lies_before_it(worst):
    assert places_mm(curve(**worst, arcs=2), 10, 20) == [-50_000, -350_000]


@pytest.mark.parametrize(("from_mm", "run_m"), [(0, 50), (-1, 100)])
@pytest.mark.parametrize(
    ("name", "good", "poor"), [("slopes", 0, -500_000), ("grip", FAR, 500_000)]
)
def test_the_last_arc_takes_no_account_of_what_lies_after_it(from_mm, run_m, name, good, poor):
    made = curve(**{name: (good, (from_mm, poor))}, arcs=1)
    assert made.place_mm(10_000) == -1000 * run_m


def test_a_curve_takes_only_the_arcs_that_it_needs():
    """Each costs a board time in every cycle."""
    assert [curve(rates).words for rates in (ONE_RATE, TWO_RATES)] == [3, 6]
    assert curve(((0, 10_000),)).words == curve(slopes=(-1_000_000,)).words == 3
    assert curve(((0, 10_000),), through=(-1000, 0, 0)).words == 3
    assert curve(slopes=(0, (-40_000_000, 1))).words == 3


def exact_speed_mm_s(rates, slopes, grip, at_mm):
    """Of a curve that stops at 0, by adding up energy metre by metre."""
    square = 0
    for here_mm in range(-1000, at_mm - 1, -1000):
        left_mm = Fraction(1000)
        while left_mm:
            step = max(n for n, (speed, _) in enumerate(rates) if speed**2 <= square)
            rate = min(rates[step][1], grip.least(here_mm, here_mm))
            per_mm = Fraction(rate + slopes.least(here_mm, here_mm), 500)
            room = rates[step + 1][0] ** 2 - square if step + 1 < len(rates) else math.inf
            run_mm = min(left_mm, room / per_mm)
            square, left_mm = square + run_mm * per_mm, left_mm - run_mm
    return math.sqrt(square)


@pytest.mark.parametrize("seed", range(4))
def test_over_any_track_a_curve_is_just_below_the_true_one(seed):
    rng = Random(seed)

    def changes(least, most):
        places_m = sorted(rng.sample(range(-50, 5), 4))
        return (most, *((1000 * at, rng.randrange(least, most)) for at in places_m))

    rates = tuple((speed, rng.randrange(600_000, 1_500_000)) for speed in (0, 3000, 5000, 8000))
    slopes, grip = changes(-300_000, 300_000), changes(500_000, 1_400_000)
    made = curve(rates, slopes, grip, arcs=20)
    for at_mm in (-5000, -20_000, -60_000):
        true_mm_s = exact_speed_mm_s(rates, steps(*slopes), steps(*grip), at_mm)
        assert true_mm_s - 10 < made.approach_mm_s(at_mm, 0) <= true_mm_s
        assert at_mm - 150 < made.place_mm(math.ceil(true_mm_s)) <= at_mm


def target(kind, speed_mm_s=0, pull_um_s2=1_000_000, drift_um_s2=500_000):
    made = Target(kind, Brakes(image()), steps(0), steps(FAR), 4)
    made.aim(0, speed_mm_s)
    made.prepare(pull_um_s2, drift_um_s2)
    return made


def limits_mm(made, speed_mm_s, under_mm_s=0):
    made.locate(speed_mm_s, under_mm_s)
    return [made.limits_mm[limit] for limit in (EMERGENCY, SERVICE, WARNING, PERMITTED, INDICATION)]


def test_the_limits_before_a_supervised_location():
    """From 21 m/s: 21.5 m under power, 45 m drifting from 22 to 23 m/s, and 264.5 m to stop."""
    made = target(kinds.STOP)
    assert limits_mm(made, 20_000, 1000) == [-331_000, -391_000, -431_000, -471_000, -651_000]
    assert [made.permitted_mm_s(at_mm, 1000) for at_mm in (-471_000, -470_999)] == [20_000, 19_999]
    assert made.permitted_mm_s(0, 1000) == 0


def test_the_limits_before_an_end_of_authority_go_by_the_service_brake_and_the_estimate():
    """160 m to stop from 20 m/s."""
    made = target(kinds.END_OF_AUTHORITY)
    assert limits_mm(made, 20_000, 1000) == [FAR, -220_000, -260_000, -300_000, -480_000]
    assert [made.permitted_mm_s(at_mm, 1000) for at_mm in (-300_000, -299_999)] == [20_000, 19_999]


def test_the_limits_before_a_lower_speed():
    """From 21 m/s: 44 m under power, 71.25 m drifting, and 215.625 m from 24.5 to 13 m/s."""
    made = target(kinds.SPEED, 10_000)
    assert limits_mm(made, 20_000, 1000) == [-330_876, -410_876, -450_876, -490_876, -690_876]
    assert [made.permitted_mm_s(at_mm, 1000) for at_mm in (-490_876, -490_875)] == [20_000, 19_999]
    assert made.permitted_mm_s(0, 1000) == 10_000


def test_a_train_that_is_slower_than_a_target_is_taken_to_run_at_its_speed():
    """20 m in 2 s, 32.25 m drifting to 11.5 m/s, which the curve has 18.375 m past the target."""
    assert limits_mm(target(kinds.SPEED, 10_000), 5000)[0] == 18_375 - 1 - 52_250


def test_the_slowest_speed_target_still_has_the_delays_of_one():
    made = target(kinds.SPEED, 1, 0, 0)
    emergency_mm, service_mm, *_ = limits_mm(made, 3001)
    assert (emergency_mm, service_mm) == (-1 - 5 * 3001, -1 - 9 * 3001)
    assert made.permitted_mm_s(-1 - 13 * 3001, 0) == 3001
    assert limits_mm(target(kinds.SPEED, 1), 0)[0] == 4502 - 6125 - 2000 - 8250


def test_what_a_train_may_gain_before_its_brakes_act_is_rounded_up():
    def emergency_mm(*pulls_um_s2):
        return limits_mm(target(kinds.STOP, 0, *pulls_um_s2), 20_000)[0]

    assert emergency_mm(1_000_001, 0) == emergency_mm(1_001_000, 0) < emergency_mm(1_000_000, 0)
    assert emergency_mm(0, 1_000_001) == emergency_mm(0, 1_000_500) < emergency_mm(0, 1_000_000)


def test_until_it_is_aimed_a_target_is_a_stop_far_away_with_no_curve():
    made = Target(kinds.STOP, Brakes(image()), steps(0), steps(FAR), 4)
    assert (made.at_mm, made.speed_mm_s, made.words) == (FAR, 0, 0)


@pytest.mark.parametrize(("at_mm", "speed_mm_s"), [(0, 10_000), (1, 10_000), (0, 9999)])
def test_a_curve_is_kept_only_for_the_same_place_and_speed(at_mm, speed_mm_s):
    made = target(kinds.SPEED, 10_000)
    made.aim(at_mm, speed_mm_s)
    assert (made.at_mm, made.speed_mm_s) == (at_mm, speed_mm_s)
    assert bool(made.words) == ((at_mm, speed_mm_s) == (0, 10_000))
