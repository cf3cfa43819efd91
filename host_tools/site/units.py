"""Turns a file's figures into the firmware's integers, rounding the way that the caller says."""

import math
from fractions import Fraction
from functools import lru_cache

GRAVITY_M_S2 = 9.81


def exact(figure: float) -> Fraction:
    """The decimal that was written: as floats, 1.1 * 3 is more than 3.3 and would round up."""
    return Fraction(repr(figure))


def milli_up(figure: float) -> int:
    return math.ceil(exact(figure) * 1000)


def milli_down(figure: float) -> int:
    return math.floor(exact(figure) * 1000)


def millionths(figure: float) -> int:
    """Rounded down, once a float's own error is out of the way."""
    return math.floor(round(figure * 1e6, 3))


def thousandths_up(figure: float) -> int:
    return -(millionths(-figure) // 1000)


def millimetres(metres: float) -> int:
    return round(metres * 1000)


@lru_cache
def millimetres_a_second(km_h: float) -> int:
    return math.floor(exact(km_h) * 1_000_000 / 3600)


def speed_steps(km_h: float) -> int:
    """Of 5 km/h, as ETCS packets carry it."""
    return math.floor(km_h / 5)
