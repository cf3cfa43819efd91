"""What a train's records say of its cab and its progress."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware.vital.wrap import MASK
from host_tools.records import Record

_UNIT_M = 1.024
_UNITS = 1 << 15
AT_POWER_UP = (MASK - 49_999 >> 10) % _UNITS  # what every odometer first reads

BRAKES = ("released", "traction cut", "service brake", "emergency brake")
HANDLES = ("power", "off", "brake", "emergency")


class Shown(NamedTuple):
    mode: int
    brake: int
    alarm: int
    cause: int


class Motion(NamedTuple):
    mode: int
    brake: int
    reversing: bool
    standing: bool
    handle: int
    speed_km_h: int
    reading: int


def shown_in(record: Record) -> Shown:
    return Shown(record.subject >> 2, record.subject & 3, record.value >> 8, record.value & 0xFF)


def motion_in(record: Record) -> Motion:
    state, (speed_km_h, reading) = record.subject, divmod(record.value, _UNITS)
    return Motion(
        state >> 6, state >> 4 & 3, bool(state & 8), bool(state & 4), state & 3, speed_km_h, reading
    )


def moved_m(before: int, reading: int) -> float:
    """Between two readings of an odometer, which comes round every 33 km."""
    return ((reading - before + _UNITS // 2) % _UNITS - _UNITS // 2) * _UNIT_M


@dataclass(frozen=True)
class Fix:
    time_s: float
    run_m: float
    speed_m_s: float


def between(before: Fix, after: Fix, time_s: float) -> Fix:
    """On the cubic that meets both in distance and in speed."""
    span_s = after.time_s - before.time_s
    if span_s <= 0:
        return after
    x = min(max((time_s - before.time_s) / span_s, 0), 1)
    bend_m = span_s * x * (1 - x) * ((1 - x) * before.speed_m_s - x * after.speed_m_s)
    run_m = before.run_m + (after.run_m - before.run_m) * x * x * (3 - 2 * x) + bend_m
    return Fix(time_s, run_m, before.speed_m_s + x * (after.speed_m_s - before.speed_m_s))


def passing(before: Fix, after: Fix, run_m: float) -> Fix:
    early_s, late_s = before.time_s, after.time_s
    for _ in range(16):
        fix = between(before, after, (early_s + late_s) / 2)
        early_s, late_s = (fix.time_s, late_s) if fix.run_m < run_m else (early_s, fix.time_s)
    return fix
