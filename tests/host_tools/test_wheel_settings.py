import numpy as np
import pytest

from hil_rigs.plant.head import Head
from host_tools.errors import InputError
from host_tools.wheel_settings import calibrate, wheel_settings


def dummy_wheel():
    head = Head(3000, 1000, 100_000, seed=1)
    head.pass_wheel(0, -0.4, 0.4, 860)
    return np.array(head.waveform(0, 5000)).reshape(-1, 2)


def test_calibration_finds_the_levels_despite_spikes():
    levels = dummy_wheel()
    levels[100:102], levels[4000] = 0, 0xFFFF
    assert calibrate(levels) == pytest.approx((3000, 1000), abs=30)
    assert calibrate(levels.reshape(-1).data) == calibrate(levels)


def test_calibration_on_logic_levels():
    assert calibrate((dummy_wheel() > 2000).astype(int)) == (1, 0)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda levels: levels[:800], "contact 1 shows no wheel"),
        (lambda levels: levels * (1, 0), "contact 2 shows no wheel"),
        (lambda levels: levels + np.array((0, 500)), "rest too far apart"),
        (lambda levels: np.maximum(levels, (0, 2000)), "too unequally"),
        (lambda levels: levels[:3], "at least 8"),
        (lambda levels: levels.reshape(-1)[1:], "whole pairs"),
    ],
)
def test_a_poor_calibration_is_refused(spoil, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(spoil(dummy_wheel()))


@pytest.mark.parametrize(
    "wrong",
    [
        {"wheel_level": 3000},
        {"rest_level": 70_000},
        {"pairs_a_second": 99},
        {"pairs_a_second": float("nan")},
        {"free_percent": 40},
        {"lowest_level": 1001},
        {"settle_pairs": 0},
        {"burst_pairs": 1},
        {"phases": (5, 5)},
    ],
)
def test_unusable_settings_are_refused(wrong):
    with pytest.raises(InputError):
        wheel_settings(**{"rest_level": 3000, "wheel_level": 1000} | wrong)
