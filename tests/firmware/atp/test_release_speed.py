"""The release speed and its monitoring (SUBSET-026 3.13.9.4), for the train of round figures."""

import math
from fractions import Fraction

import pytest

from firmware.atp.brakes import OVER, OVER_EMERGENCY, OVER_SERVICE, OVER_WARNING, WITHIN
from firmware.atp.track import CALCULATED
from firmware.protocols import reasons
from firmware.protocols.radio import CEILING_MONITORING, RELEASE_MONITORING, TARGET_MONITORING
from tests.firmware.atp.round_train import Line, approached

END_MM = 100_000
TRIP_MM = 12_000 + END_MM // 10  # past the end, by the standard's formula


def line(overlap_mm=1_000_000, release_mm_s=10_000, end_mm=END_MM, **more):
    return Line(end=(end_mm, end_mm + overlap_mm, 0, release_mm_s), **more)


def inaccuracy_mm_s(speed_mm_s):
    """SUBSET-041 5.3.1.2: 2 km/h, and above 30 km/h a forty-seventh more, each rounded up."""
    return 556 + math.ceil(Fraction(max(speed_mm_s - 8333, 0), 47))


def stopping_mm(true_mm_s):
    """A second of power, 2 s more for the brake to come on, and then 1 m/s²."""
    cut_mm_s = true_mm_s + 1000
    return true_mm_s + 500 + 2 * cut_mm_s + math.ceil(Fraction(cut_mm_s**2, 2000))


def test_it_starts_where_the_estimated_front_passes_the_ends_service_limit():
    """From 10 m/s, that is 3 s and 40 m before it."""
    made = line()
    assert made.at(END_MM - 70_000 + 4000, 5000, doubt_mm=8000).monitoring == CEILING_MONITORING
    limits = made.at(END_MM - 70_000 + 4001, 5000, doubt_mm=8000)
    assert (approached(limits), limits.permitted_mm_s) == ((RELEASE_MONITORING, END_MM, 0), 10_000)


@pytest.mark.parametrize("release_mm_s", [1000, 8333, 8334, 8380, 8381, 20_000])
def test_it_starts_sooner_if_the_foremost_front_passes_the_danger_points(release_mm_s):
    made = line(1000, release_mm_s)
    before_mm = stopping_mm(release_mm_s + inaccuracy_mm_s(release_mm_s)) + 3 * release_mm_s
    start_mm = END_MM + 1000 - before_mm
    assert made.at(start_mm, 500, doubt_mm=8000).monitoring == CEILING_MONITORING
    assert made.at(start_mm + 1, 500, doubt_mm=8000).monitoring == RELEASE_MONITORING


def test_the_release_speed_has_no_margin_and_holds_beyond_the_end():
    made = line(1000)
    assert made.at(END_MM + 2000, 10_000).excess == WITHIN
    limits = made.at(END_MM + 2000, 10_001)
    assert (limits.excess, limits.cause) == (OVER_EMERGENCY, reasons.OVER_RELEASE)
    assert limits.monitoring == RELEASE_MONITORING


def test_a_lower_ceiling_lowers_the_release_speed():
    made = line()
    assert made.at(END_MM, 7000, cap=7000).permitted_mm_s == 7000
    assert made.at(END_MM, 7001, cap=7000).cause == reasons.OVER_RELEASE


def test_a_lower_limit_ahead_is_still_obeyed_at_the_release_speed():
    limits = line(speeds=[(END_MM, 20)]).at(END_MM - 1, 6000)
    assert (limits.excess, limits.cause) == (OVER, reasons.OVER_TARGET)
    assert (approached(limits), limits.permitted_mm_s) == ((RELEASE_MONITORING, END_MM, 0), 5555)


@pytest.mark.parametrize("overlap_mm", [0, 1_000_000])
def test_before_it_starts_no_less_is_shown_and_only_a_faster_train_is_braked(overlap_mm):
    """With a speed that may read so low that the danger point's emergency limit is passed."""
    made, at_mm = line(overlap_mm), END_MM - (70_000 if overlap_mm else 140_000)
    found = [made.at(at_mm, speed, under_mm_s=4000).excess for speed in (9999, 10_000, 10_001)]
    assert found == [WITHIN, OVER_WARNING, OVER_SERVICE if overlap_mm else OVER_EMERGENCY]
    assert (made.limits.monitoring, made.limits.permitted_mm_s) == (TARGET_MONITORING, 10_000)


def test_there_is_none_before_track_that_is_closed_short_of_the_danger_point():
    limits = line(speeds=[(END_MM + 1000, 0)]).at(END_MM, 1000)
    assert (limits.excess, limits.cause) == (OVER_EMERGENCY, reasons.TOO_STEEP)
    assert limits.permitted_mm_s == 0


def test_it_ends_when_an_authority_no_longer_gives_one():
    made = line(0)
    assert made.at(END_MM, 1000).excess == WITHIN
    made.track.set_end(END_MM, END_MM, 0, 0)
    assert made.at(END_MM, 1000).excess == OVER_EMERGENCY


def test_its_start_moves_with_the_end():
    made = line()
    assert made.at(END_MM - 1000, 1000).monitoring == RELEASE_MONITORING
    made.track.set_end(END_MM + 69_000, END_MM + 1_000_000, 0, 10_000)
    assert made.at(END_MM - 1000, 1000).monitoring == CEILING_MONITORING


def overlap_for(release_mm_s, trip_mm, under_mm_s=0):
    """The shortest that holds a train which is tripped at that speed, and reacts in a second."""
    true_mm_s = release_mm_s + max(inaccuracy_mm_s(release_mm_s), under_mm_s)
    return trip_mm + true_mm_s + stopping_mm(true_mm_s)


def released_mm_s(overlap_mm, end_mm=END_MM, doubt_mm=0, under_mm_s=0):
    made = line(overlap_mm, CALCULATED, end_mm, speeds=[(-10_000_000, 180)])
    return made.at(end_mm + doubt_mm, 0, doubt_mm, under_mm_s).permitted_mm_s


@pytest.mark.parametrize(
    ("release_mm_s", "trip_mm", "case"),
    [
        (256, TRIP_MM, {}),
        (8192, TRIP_MM, {}),
        (16_640, TRIP_MM, {}),
        (32_512, TRIP_MM, {}),
        (8192, TRIP_MM, {"end_mm": -END_MM}),
        (8192, TRIP_MM, {"under_mm_s": 2000}),
        (8192, 2000 + 40_000 + 5000, {"doubt_mm": 40_000}),  # the antenna, the doubt, and 5 m more
    ],
)
def test_a_calculated_one_is_the_most_that_the_overlap_holds_in_steps_under_1_km_h(
    release_mm_s, trip_mm, case
):
    overlap_mm = overlap_for(release_mm_s, trip_mm, case.get("under_mm_s", 0))
    assert released_mm_s(overlap_mm, **case) == release_mm_s
    assert released_mm_s(overlap_mm - 1, **case) == release_mm_s - 256


def test_however_long_the_overlap_it_stays_below_118_km_h():
    assert released_mm_s(10_000_000) == 32_512


def test_it_is_calculated_again_when_the_doubt_has_grown_by_5_m():
    made = line(overlap_for(8192, 47_000), CALCULATED)
    found = [made.at(END_MM, 0, doubt_mm).permitted_mm_s for doubt_mm in (40_000, 44_999, 45_000)]
    assert found == [8192, 8192, 7680]


def test_it_is_calculated_again_for_slippery_rail():
    """There are 85 m. At half the rate, 5.888 m/s needs 83.7 m and the next step 88.6 m."""
    made = line(overlap_for(8192, TRIP_MM), CALCULATED)
    assert made.at(END_MM, 0).permitted_mm_s == 8192
    assert made.at(END_MM, 0, slippery=True).permitted_mm_s == 5888


def test_under_a_lower_ceiling_it_starts_where_that_speed_would():
    """From 5 m/s, that is 3 s and 10 m before the end. Until then the ceiling has its margins."""
    made = line()
    made.at(END_MM - 80_000, 5000)
    assert made.at(END_MM - 60_000, 5001, cap=5000).excess == OVER
    assert made.at(END_MM - 25_000, 4000, cap=5000).monitoring != RELEASE_MONITORING
    assert made.at(END_MM - 24_999, 4000, cap=5000).monitoring == RELEASE_MONITORING
