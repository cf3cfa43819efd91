"""Compares the speeds and gradients that are held for a stretch with the source's, end to end."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from host_tools.files.lines import Where
from host_tools.readback.figures import Findings, unlike
from host_tools.readback.plan import CATEGORIES, Span

Held = Sequence[tuple[int, int]]  # each a start in mm, and the value from there. The first is at 0.
Describe = Callable[[int, int], str]  # names a stretch


class Mismatch(NamedTuple):
    from_mm: int
    to_mm: int
    held: int
    given: float
    where: Where


def mismatches(
    held: Held, given: Sequence[Span], to_mm: int, step: int = 1, grain_mm: int = 1
) -> list[Mismatch]:
    """Each grain must hold the lowest value that the source has in it, down to a whole step."""
    cuts_mm = {to_mm, *(at_mm for at_mm, _ in held)}
    for span in given:
        cuts_mm.add(span.from_mm - span.from_mm % grain_mm)
        cuts_mm.add(span.from_mm + -span.from_mm % grain_mm)
    starts_mm, given_mm = [at_mm for at_mm, _ in held], [span.from_mm for span in given]
    found: list[Mismatch] = []
    for low_mm, high_mm in pairwise(sorted(mm for mm in cuts_mm if 0 <= mm <= to_mm)):
        value = held[bisect_right(starts_mm, low_mm) - 1][1]
        over = given[bisect_right(given_mm, low_mm) - 1 : bisect_right(given_mm, high_mm - 1)]
        _, _, lowest, where = min(over, key=itemgetter(2))
        if value != step * math.floor(lowest / step):
            goes_on = found and found[-1][1:] == (low_mm, value, lowest, where)
            from_mm = found.pop().from_mm if goes_on else low_mm
            found.append(Mismatch(from_mm, high_mm, value, lowest, where))
    return found


def speed_findings(by_category: dict[int, list[Mismatch]], describe: Describe) -> Findings:
    """What is wrong for every category is said once."""
    suffering: dict[Mismatch, list[str]] = {}
    for category, found in by_category.items():
        for mismatch in found:
            suffering.setdefault(mismatch, []).append(CATEGORIES[category])
    for (from_mm, to_mm, held, given, where), names in suffering.items():
        whose = "" if len(names) == len(CATEGORIES) else f" for {' and '.join(names)} trains"
        what = f"the limit{whose} {describe(from_mm, to_mm)}"
        yield unlike(what, where, f"{held} km/h", f"{given:g} km/h")


def gradient_findings(found: list[Mismatch], whose: str, describe: Describe) -> Findings:
    for from_mm, to_mm, held, given, where in found:
        what = f"the gradient{whose} {describe(from_mm, to_mm)}"
        yield unlike(what, where, _slope(held), _slope(given))


def _slope(permille: float) -> str:
    return (
        f"{abs(permille):g} per mille {'up' if permille > 0 else 'down'}" if permille else "level"
    )
