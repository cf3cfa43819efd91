"""What the train knows of the track, when its origin moves or it has no room for more."""

import pytest

from tests.firmware.atp.round_train import Line, steps


@pytest.mark.parametrize(("value", "kept"), [(3, 3), (8, 5)])
def test_a_profile_with_no_room_for_another_step_keeps_the_lower_value_from_the_last(value, kept):
    full = steps(9, (1000, 5))
    full.set_from(2000, value)
    assert [full.least(at_mm, at_mm) for at_mm in (999, 1000, 2000)] == [9, kept, kept]


@pytest.mark.parametrize(("front_mm", "end_mm"), [(201_000, 190_000), (201_001, 890_000)])
def test_a_section_timer_keeps_its_places_on_the_safe_side_when_the_origin_moves(front_mm, end_mm):
    """By 99 to 110 m. It is stopped at 300 m, or else cuts the authority back to there."""
    track = Line(end=(1_000_000, 1_000_000, 0, 0)).track
    track.timer_ms, track.timer_stop_mm, track.timer_end_mm = 80, 300_000, 300_000
    track.move_origin(99_000, 110_000, -1)
    track.least_mm = front_mm
    track.run_timer(80)
    assert (track.end_mm, track.timer_ms) == (end_mm, 0)
