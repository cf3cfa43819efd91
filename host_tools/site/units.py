"""Turns a file's figures into the firmware's integers, rounding the way that the caller says."""

import math
from fractions import Fraction


def exact(figure: float) -> Fraction:
    """The decimal that was written: as floats, 1.1 * 3 is more than 3.3 and would round up."""
    return Fraction(repr(figure))


def milli_up(figure: float) -> int:
    return math.ceil(exact(figure) * 1000)


def milli_down(figure: float) -> int:
    return math.floor(exact(figure) * 1000)
