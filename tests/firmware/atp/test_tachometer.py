"""Readings that no wheel can give, and when a wheel that slid is trusted again."""

import pytest

from firmware.atp.tachometer import READING_BYTES, SLIDING, Tachometer
from firmware.native import Block, put_bits
from firmware.protocols import reasons
from firmware.vital.trip import Trip


class Wheel:
    """Of 10 mm a pulse, read every 80 ms."""

    def __init__(self):
        self.axle = Tachometer((10_000, 10_000, 2000, 3000), 80)
        self._count = self._now_us = 0

    def turn(self, pulses, cycles, period_us=80_000):
        reading = Block(READING_BYTES)
        for _ in range(cycles):
            self._count, self._now_us = self._count + pulses, self._now_us + period_us
            put_bits(reading.pointer, 0, 16, self._count & 0xFFFF)
            put_bits(reading.pointer, 16, 29, self._now_us)
            self.axle.update(reading)
        return self.axle


@pytest.mark.parametrize(
    ("sound", "faulty"),
    [
        ((3840, 2), (3841, 2)),  # more in one cycle than 160 m/s gives in three
        ((-3840, 2), (-3841, 2)),
        ((1279, 4), (1280, 4)),  # 160 m/s
        ((1, 4, 20_001), (1, 4, 20_000)),  # a clock that runs at a quarter of its rate
        ((1, 4, 159_999), (1, 4, 160_000)),  # or at twice it
    ],
)
def test_a_reading_that_no_train_could_give_is_a_failure(sound, faulty):
    Wheel().turn(*sound)
    with pytest.raises(Trip) as failure:
        Wheel().turn(*faulty)
    assert failure.value.reason == reasons.TACHOMETER_FAULT


@pytest.mark.parametrize("agrees", [False, True])
def test_a_wheel_that_locked_is_trusted_again_only_once_the_other_has_stood_too(agrees):
    wheel = Wheel()
    wheel.turn(80, 8)
    axle = wheel.turn(0, 20)
    for _ in range(7):
        assert axle.astray == SLIDING
        axle.settle(True, False, agrees)
    assert axle.astray == (0 if agrees else SLIDING)
