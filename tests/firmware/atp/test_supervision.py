"""What is supervised where, for the train of round figures under a line speed of 25 m/s."""

import pytest

from firmware.atp.brakes import OVER, OVER_EMERGENCY, OVER_SERVICE, OVER_WARNING, WITHIN
from firmware.atp.target import Target
from firmware.native.trains import FAR
from firmware.protocols import reasons
from firmware.protocols.radio import CEILING_MONITORING, TARGET_MONITORING
from firmware.vital.state import State
from tests.firmware.atp.round_train import LENGTH_MM, Line, approached

AT_MM = 5_000_000
# From 20 m/s, how far before each kind of target its I, P, W, SBI and EBI lie. See test_arcs.py.
STOP_MM = (603_000, 423_000, 383_000, 343_000, 283_000)
END_MM = (480_000, 300_000, 260_000, 220_000)
SLOWER_MM = (589_876, 389_876, 349_876, 309_876, 229_876)  # for 45 km/h


def station(at_mm=AT_MM - 5000, **more):
    line = Line(**more)
    line.track.station_mm = at_mm
    return line


@pytest.fixture
def built(monkeypatch):
    """The place of each target whose curve is built."""
    places_mm, prepare = [], Target.prepare

    def noted(target, *pulls_um_s2):
        places_mm.append(target.at_mm)
        prepare(target, *pulls_um_s2)

    monkeypatch.setattr(Target, "prepare", noted)
    return places_mm


def test_before_it_has_supervised_anything_it_shows_nothing():
    limits = Line().limits
    assert (approached(limits), limits.permitted_mm_s) == ((CEILING_MONITORING, 0, 0), 0)
    assert (limits.excess, limits.cause, limits.slope_um_s2) == (WITHIN, reasons.NONE, 0)


def test_the_channels_compare_from_the_start_all_that_supervision_comes_to_hold():
    line = station(speeds=[(AT_MM, 45)], end=(AT_MM, AT_MM + 50_000, 0, 5000))
    at_first = State(line.limits).names
    assert State(line.at(AT_MM - 1000)).names == at_first


def test_the_ceiling_is_the_lowest_of_the_lines_the_trains_and_the_modes():
    line = Line([(1000, 300)])
    for at_mm, cap, ceiling_mm_s in ((0, FAR, 25_000), (0, 1, 1), (AT_MM, FAR, 50_000)):
        limits = line.at(at_mm, 0, cap=cap)
        assert limits.permitted_mm_s == limits.ceiling_mm_s == ceiling_mm_s
        assert limits.emergency_mm_s == ceiling_mm_s + 3000


def test_the_ceilings_emergency_brake_allows_for_a_speed_that_reads_low():
    line = Line()
    assert line.at(0, 25_000, under_mm_s=3000).excess == WITHIN
    limits = line.at(0, 25_000, under_mm_s=3001)
    assert (limits.excess, limits.cause) == (OVER_EMERGENCY, reasons.OVER_CEILING)
    assert limits.monitoring == CEILING_MONITORING


@pytest.mark.parametrize(
    ("stretch", "name", "outside", "within"),
    [
        ({"speeds": [(AT_MM, 45), (AT_MM + 50_000, 90)]}, "ceiling_mm_s", 25_000, 12_500),
        ({"gradients": [(AT_MM, -10), (AT_MM + 50_000, 0)]}, "slope_um_s2", 0, -98_100),
    ],
)
def test_a_limit_or_a_descent_holds_from_when_the_front_may_be_in_until_the_tail_is_surely_out(
    stretch, name, outside, within
):
    line, clear_mm = Line(**stretch), AT_MM + 50_000 + LENGTH_MM + 30_000
    fronts_mm = (AT_MM - 1, AT_MM, clear_mm - 1, clear_mm)
    found = [getattr(line.at(at_mm, doubt_mm=30_000), name) for at_mm in fronts_mm]
    assert found == [outside, within, within, outside]


# The line, its limits, how far the front that they go by is behind the foremost, and the cause
TARGETS = {
    "lower speed": (lambda: Line([(AT_MM, 45)]), SLOWER_MM, 0, reasons.OVER_TARGET),
    "limit of authority": (
        lambda: Line(end=(AT_MM, AT_MM, 12_500, 0)),
        SLOWER_MM,
        0,
        reasons.OVER_TARGET,
    ),
    "danger point": (lambda: Line(end=(AT_MM, AT_MM, 0, 0)), STOP_MM, 0, reasons.OVER_AUTHORITY),
    "end": (lambda: Line(end=(AT_MM, 2 * AT_MM, 0, 0)), END_MM, 4000, reasons.OVER_AUTHORITY),
    "station": (station, STOP_MM, 4000, reasons.OVER_STATION),
    "closed track": (lambda: Line([(AT_MM, 0)]), STOP_MM, 0, reasons.TOO_STEEP),
    "steep descent": (
        lambda: Line(gradients=[(AT_MM, -101)], end=(AT_MM + 1, AT_MM + 1, 0, 10_000)),
        STOP_MM,
        0,
        reasons.TOO_STEEP,
    ),
}


@pytest.mark.parametrize("name", TARGETS)
def test_each_limit_before_a_target_acts_once_it_is_passed(name):
    make, befores_mm, behind_mm, cause = TARGETS[name]
    line = make()
    indication_mm, *others_mm = (AT_MM - before_mm + behind_mm for before_mm in befores_mm)
    assert line.at(indication_mm, doubt_mm=8000).monitoring == CEILING_MONITORING
    limits = line.at(indication_mm + 1, doubt_mm=8000)
    assert approached(limits) == (TARGET_MONITORING, AT_MM, 12_500 * (befores_mm == SLOWER_MM))
    assert line.at(others_mm[0], doubt_mm=8000).permitted_mm_s == 20_000
    for excess, limit_mm in enumerate(others_mm):
        assert line.across(limit_mm, doubt_mm=8000) == [excess, excess + 1]
        assert limits.cause == cause


def test_a_speed_that_may_read_low_brings_the_limits_forward_and_lowers_what_is_shown():
    """From 21 m/s: 21.5 m under power, 44 m at 22 m/s, and 242 m to stop."""
    line = Line(end=(AT_MM, AT_MM, 0, 0))
    assert line.across(AT_MM - 307_500, under_mm_s=1000) == [OVER_SERVICE, OVER_EMERGENCY]
    assert line.at(AT_MM - 307_500 - 140_000, under_mm_s=1000).permitted_mm_s == 19_000
    assert line.at(AT_MM, under_mm_s=1000).permitted_mm_s == 0


def test_at_a_lower_limit_its_own_speed_is_shown_and_its_own_margins_decide():
    line = Line([(AT_MM, 45)])
    limits = line.at(AT_MM - 1, 12_500, under_mm_s=3000)
    assert (limits.excess, limits.permitted_mm_s) == (WITHIN, 12_500)
    assert limits.monitoring == CEILING_MONITORING
    assert line.at(AT_MM - 1, 12_501).excess == OVER
    assert line.at(AT_MM - 1, 12_500, under_mm_s=3001).excess == OVER_EMERGENCY


@pytest.mark.parametrize(
    ("permille", "before_mm"),
    [
        (-50, 20_746 + 43_963 + 495_575),  # It gains 1.491 m/s, then 0.981, and brakes at 0.5095.
        (50, 20_500 + 42_000 + 147_937),  # It gains 1 m/s, as on the level, and brakes at 1.4905.
    ],
)
def test_the_train_is_taken_to_gain_speed_on_a_descent_but_not_to_lose_it_on_a_climb(
    permille, before_mm
):
    line = Line(gradients=[(-FAR, permille)], end=(AT_MM, AT_MM, 0, 0))
    assert line.across(AT_MM - before_mm) == [OVER_SERVICE, OVER_EMERGENCY]


@pytest.mark.parametrize(
    ("from_mm", "excess"), [(AT_MM, OVER_SERVICE), (AT_MM - 1, OVER_EMERGENCY)]
)
def test_a_descent_counts_if_any_of_it_lies_before_the_target(from_mm, excess):
    line = Line(gradients=[(from_mm, -50)], end=(AT_MM, AT_MM, 0, 0))
    assert line.at(AT_MM - STOP_MM[-1] - 1000).excess == excess


@pytest.mark.parametrize(
    ("name", "more_mm"), [("lower speed", 121_875), ("danger point", 220_500), ("station", 220_500)]
)
def test_slippery_rail_halves_the_rate_for_as_long_as_it_is_selected(name, more_mm):
    make, befores_mm, *_ = TARGETS[name]
    line, limit_mm = make(), AT_MM - befores_mm[-1]
    for slippery in (False, True, False):
        found = line.across(limit_mm - more_mm * slippery, slippery=slippery)
        assert found == [OVER_SERVICE, OVER_EMERGENCY]


def test_the_end_of_authoritys_curve_heeds_a_new_gradient_but_not_slippery_rail():
    line = Line(end=(AT_MM, 2 * AT_MM, 0, 0))
    assert line.across(AT_MM - END_MM[-1], slippery=True) == [OVER_WARNING, OVER_SERVICE]
    line.track.gradients.set_from(-FAR, -10)
    line.track.changed = True
    before_mm = 60_000 + 173_627  # at 1.1519 m/s²
    assert line.across(AT_MM - before_mm, slippery=True) == [OVER_WARNING, OVER_SERVICE]


@pytest.mark.parametrize("moved", [(-1000, 0), (0, -1000)])
def test_the_end_and_the_danger_point_are_each_followed_when_they_move(moved):
    line = Line(end=(AT_MM, AT_MM + 123_000, 0, 0))  # Both have their SBI at the same place.
    assert line.at(AT_MM - END_MM[-1]).excess == OVER_WARNING
    line.track.set_end(AT_MM + moved[0], AT_MM + 123_000 + moved[1], 0, 0)
    assert line.across(AT_MM - END_MM[-1] - 1000) == [OVER_WARNING, OVER_SERVICE]


def test_a_limit_of_authority_is_no_stop_but_closed_track_beyond_it_is():
    end = (AT_MM - 500_000, AT_MM - 400_000, 25_000, 0)
    assert Line(end=end).at(AT_MM - 400_000).monitoring == CEILING_MONITORING
    line = Line([(AT_MM, 0)], end=end)
    assert line.across(AT_MM - STOP_MM[1]) == [WITHIN, OVER]


def test_track_that_is_closed_only_from_the_danger_point_is_not_the_cause():
    limits = Line([(AT_MM, 0)], end=(AT_MM, AT_MM, 0, 0)).at(AT_MM - 1000)
    assert limits.cause == reasons.OVER_AUTHORITY


@pytest.mark.parametrize(
    ("mark_mm", "cause"), [(AT_MM - 1, reasons.OVER_STATION), (AT_MM, reasons.OVER_AUTHORITY)]
)
def test_a_station_stop_counts_only_short_of_the_danger_point(mark_mm, cause):
    assert station(mark_mm, end=(AT_MM, AT_MM, 0, 0)).at(AT_MM).cause == cause


def test_no_speed_is_permitted_5_m_past_a_station_mark():
    limits = station().at(AT_MM, 0)
    assert (limits.permitted_mm_s, limits.excess) == (0, OVER_EMERGENCY)


def test_with_no_release_speed_even_a_train_that_stands_is_held_close_to_the_danger_point():
    """A second of power, then 2 s at 1 m/s, then the brake: 3 m in all."""
    assert Line(end=(AT_MM, AT_MM, 0, 0)).across(AT_MM - 3000, 0) == [WITHIN, OVER_EMERGENCY]


def test_a_worse_excess_of_the_ceiling_keeps_its_cause_and_so_does_an_equal_one():
    line = Line(end=(AT_MM, AT_MM, 0, 0))
    for before_mm in STOP_MM[1:4]:
        limits = line.at(AT_MM - before_mm + 1, cap=17_999)
        assert (limits.excess, limits.cause) == (OVER_SERVICE, reasons.OVER_CEILING)


@pytest.mark.parametrize(
    ("end_mm", "shown"),
    [(AT_MM + 33_125, (AT_MM + 33_125, 0)), (AT_MM + 34_000, (AT_MM, 12_500))],
)
def test_of_two_targets_the_one_that_permits_less_is_shown_and_on_a_tie_the_stop(end_mm, shown):
    limits = Line([(AT_MM, 45)], end=(end_mm - 1, end_mm, 0, 0)).at(AT_MM - SLOWER_MM[1] - 1)
    assert (approached(limits), limits.permitted_mm_s) == ((TARGET_MONITORING, *shown), 20_000)


def test_a_target_is_shown_from_its_indication_even_while_the_ceiling_is_lower():
    limits = Line(end=(AT_MM, AT_MM, 0, 0)).at(AT_MM - STOP_MM[0] + 1, cap=20_000)
    assert (approached(limits), limits.permitted_mm_s) == ((TARGET_MONITORING, AT_MM, 0), 20_000)


def test_a_target_stays_shown_to_a_train_that_slows_until_it_is_gone():
    line = Line(end=(AT_MM, AT_MM, 0, 0))
    found = [line.at(AT_MM - 500_000, speed).monitoring for speed in (1000, 20_000, 1000, 1000)]
    assert found == [CEILING_MONITORING, *[TARGET_MONITORING] * 3]
    for end_mm in (AT_MM + 1, AT_MM):
        line.track.set_end(end_mm, end_mm, 0, 0)
        assert line.at(AT_MM - 500_000, 1000).monitoring == CEILING_MONITORING


def test_only_a_limit_below_all_before_it_and_short_of_closed_track_gets_a_curve(built):
    speeds = [(200_000, 100), (210_000, 90), (400_000, 60), (410_000, 70), (600_000, 60)]
    Line([*speeds, (610_000, 45), (620_000, 0), (800_000, 20)]).at(0)
    assert built == [400_000, 610_000, 620_000]
    built.clear()
    Line([(400_000, 45), (500_000, 20)], [(500_000, -101)]).at(0)
    assert built == [400_000, 500_000]


@pytest.mark.parametrize(("count", "fourth_mm_s"), [(4, 13_888), (5, 12_500), (6, 11_111)])
def test_the_fourth_lower_limit_takes_the_speed_of_any_beyond_it(count, fourth_mm_s):
    places_mm = [AT_MM + n for n in range(3)] + [AT_MM + 3 + 400_000 * n for n in range(count - 3)]
    line = Line(zip(places_mm, (85, 80, 75, 50, 45, 40), strict=False))
    assert approached(line.at(AT_MM - 1)) == (TARGET_MONITORING, AT_MM + 3, fourth_mm_s)
    assert approached(line.at(AT_MM + 2)) == (TARGET_MONITORING, AT_MM + 3, 13_888)


def test_the_curve_that_stands_in_for_several_limits_is_not_built_again_each_cycle(built):
    line = Line([(AT_MM + n, 80 - 10 * n) for n in range(5)])
    for before_mm in (3000, 2000, 1000):
        line.at(AT_MM - before_mm)
    assert built == [AT_MM + n for n in range(4)]


def test_a_limit_that_is_withdrawn_is_no_longer_a_target():
    line = Line([(AT_MM, 45)])
    assert line.at(AT_MM - 1000).excess == OVER_EMERGENCY
    line.track.speeds.set_from(-FAR, 36)
    line.track.changed = True
    limits = line.at(AT_MM - 1000)
    assert (limits.excess, limits.monitoring) == (WITHIN, CEILING_MONITORING)


@pytest.mark.parametrize(
    ("gradients", "traction_um_s2", "near_mm"),
    [
        ([], 1_000_000, 450_000 + 24 * 30_000),
        ([(-FAR, 50)], 1_000_000, 450_000 + 24 * 30_000),
        ([(AT_MM, -101)], 1_000_000, 450_000 + 24 * 30_000),
        ([], 1_000_001, 450_031 + 24 * 30_001),
        ([(AT_MM - 1, -50), (AT_MM, -101)], 1_000_000, 1_033_560 + 24 * 32_453),
    ],
)
def test_a_curve_is_built_once_when_its_target_comes_near(
    built, gradients, traction_um_s2, near_mm
):
    """That is the run from the emergency brake's 28 m/s and what it may gain, after 24 s."""
    tables = {"supervision": [(50_000, traction_um_s2, 0)]}
    line = Line(gradients=gradients, end=(AT_MM, AT_MM, 0, 0), **tables)
    assert line.at(AT_MM - near_mm - 1, 28_000).monitoring == CEILING_MONITORING
    assert built == []
    assert line.at(AT_MM - near_mm, 28_000).monitoring == CEILING_MONITORING
    assert built == [AT_MM]
    line.at(AT_MM - 1000)
    assert built == [AT_MM]


def test_on_slippery_rail_a_target_comes_near_sooner_even_on_a_climb(built):
    line = Line(gradients=[(-FAR, 50)], end=(AT_MM, AT_MM, 0, 0))
    for past_mm, places_mm in ((-1, []), (0, [AT_MM])):
        line.at(AT_MM - 900_000 - 24 * 30_000 + past_mm, slippery=True)
        assert built == places_mm


def test_a_release_speed_needs_the_danger_points_curve_once_the_end_is_near(built):
    line = Line(end=(AT_MM, 2 * AT_MM, 0, 5000))
    for past_mm, places_mm in ((-1, []), (0, [AT_MM]), (1, [AT_MM, 2 * AT_MM])):
        line.at(AT_MM - 450_000 - 24 * 30_000 + past_mm)
        assert built == places_mm


@pytest.mark.parametrize(("changes", "exact"), [(8, True), (9, False)])
def test_a_curve_has_ten_arcs_and_the_last_takes_the_worst_gradient(changes, exact):
    """Close to the target, climbs of 1 to 9 per mille. Far behind the train, a descent."""
    climbs = [(AT_MM - LENGTH_MM - 1000 * (changes - n), n + 1) for n in range(changes)]
    line = Line(gradients=[(-FAR, -50), (0, 0), *climbs], end=(AT_MM, AT_MM, 0, 0))
    assert line.at(AT_MM - STOP_MM[-1]).excess == (OVER_SERVICE if exact else OVER_EMERGENCY)
