"""One channel's reading of its sampler, when that misbehaves."""

from array import array
from types import SimpleNamespace

import pytest

from firmware.axle_counter.wheels import (
    FLAGS,
    INPUT_BYTES,
    SAW_DOUBT,
    SAW_FAILURE,
    WheelSensor,
)
from firmware.native import Block
from firmware.vital.image import DETECTION_POINT
from host_tools.wheel_settings import wheel_settings
from tests.firmware.axle_counter.lone import image_of

GAP, FULL = -1, 10**6


class Sampler:
    """Of a free head."""

    def __init__(self):
        self._waiting = []
        self._reading = Block(INPUT_BYTES)
        levels = {"levels": [tuple(wheel_settings(3000, 1000, check_stuck=False))]}
        hal, image = SimpleNamespace(samples=self), image_of(DETECTION_POINT, levels)
        self._sensor = WheelSensor(hal, image, self._reading, INPUT_BYTES)

    def read_into(self, levels):
        pairs = min(self._waiting.pop(0), len(levels) // 2) if self._waiting else 0
        levels[:] = array("H", [3000]) * len(levels)
        return pairs

    def flags_after(self, *blocks):
        """One cycle, in which the port has blocks of so many pairs to give."""
        self._waiting += blocks
        self._sensor.read()
        return self._reading.data[FLAGS]


@pytest.mark.parametrize(
    ("blocks", "flags"),
    [([2500], 0), ([FULL] * 3, 0), ([FULL] * 4, SAW_DOUBT), ([GAP, 2500], SAW_DOUBT)],
)
def test_a_gap_or_a_backlog_is_a_doubt_and_a_late_cycle_is_not(blocks, flags):
    sampler = Sampler()
    assert (sampler.flags_after(*blocks), sampler.flags_after(2500)) == (flags, 0)


def test_a_sampler_fails_in_its_third_empty_cycle_and_until_it_gives_again():
    sampler = Sampler()
    assert [sampler.flags_after() for _ in range(300)] == [0, 0] + [SAW_FAILURE] * 298
    assert (sampler.flags_after(1), sampler.flags_after()) == (0, 0)
