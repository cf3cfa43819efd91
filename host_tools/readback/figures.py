"""What a word of an image may hold, and how to say that it holds something else."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from host_tools.files.lines import Where

Number = int | float | Fraction
Row = tuple[int, ...]
Finding = tuple[Where, str]  # The text follows the name of the controller or group.
Findings = Iterator[Finding]


class Unit(NamedTuple):
    name: str
    words: Number  # to one of it
    noise: float = 1e-6  # of a word: more than a float's error

    def show(self, word: Number) -> str:
        return f"{float(word / self.words):.7g} {self.name}".rstrip()


PLAIN = Unit("", 1)
MM = Unit("m", 1000)
MS = Unit("s", 1000)
MM_S = Unit("km/h", Fraction(2500, 9))
MM_S2 = Unit("m/s2", 1000)
UM_S2 = Unit("m/s2", 1_000_000, noise=1e-3)


class Figure(NamedTuple):
    what: str
    where: Where
    true: Number  # in the word's unit, before rounding
    least: int
    most: int
    unit: Unit


def written(figure: float) -> Fraction:
    """The decimal in the file. A figure worked out from these alone has one right rounding."""
    return Fraction(str(figure))


def exactly(what: str, where: Where, word: int, unit: Unit = PLAIN) -> Figure:
    return Figure(what, where, word, word, word, unit)


def down(what: str, where: Where, value: Number, unit: Unit = PLAIN) -> Figure:
    true = value * unit.words
    least = math.floor(true - unit.noise if isinstance(true, float) else true)
    return Figure(what, where, true, least, math.floor(true + unit.noise), unit)


def up(what: str, where: Where, value: Number, unit: Unit = PLAIN) -> Figure:
    true = value * unit.words
    most = math.ceil(true + unit.noise if isinstance(true, float) else true)
    return Figure(what, where, true, math.ceil(true - unit.noise), most, unit)


def nearest(what: str, where: Where, value: Number, unit: Unit = PLAIN) -> Figure:
    """For a figure that has no safe side."""
    true, half = value * unit.words, 0.5 + unit.noise
    return Figure(what, where, true, math.ceil(true - half), math.floor(true + half), unit)


def unlike(what: str, where: Where, held: str, given: str) -> Finding:
    return where, f"holds {what} as {held}, but the source gives {given}"


def compare(words: Sequence[int], figures: Sequence[Figure]) -> Findings:
    for word, figure in zip(words, figures, strict=True):
        if not figure.least <= word <= figure.most:
            show = figure.unit.show
            yield unlike(figure.what, figure.where, show(word), show(figure.true))


def compare_lists(
    what: str, where: Where, held: Sequence[int], given: Sequence[int], name: Callable[[int], str]
) -> Findings:
    if tuple(held) != tuple(given):
        yield unlike(what, where, *(_listed(words, name) for words in (held, given)))


def _listed(words: Sequence[int], name: Callable[[int], str]) -> str:
    return f"[{', '.join(map(name, words[:40]))}{', ...' * (len(words) > 40)}]"


def namer(names: Sequence[str]) -> Callable[[int], str]:
    """For numbers that come from an image, and so may be anything."""
    return lambda number: names[number] if 0 <= number < len(names) else f"unknown {number}"
