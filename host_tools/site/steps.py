"""What holds along a track, as steps that do not depend on how the file wrote them."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from host_tools.site.model import CATEGORIES, Track

T = TypeVar("T")
Step = tuple[float, float, T]  # from, to, and what holds there


def merged(steps: Iterable[Step[T]]) -> list[Step[T]]:
    found: list[Step[T]] = []
    for from_m, to_m, value in steps:
        if found and found[-1][1:] == (from_m, value):
            from_m = found.pop()[0]
        found.append((from_m, to_m, value))
    return found


def speeds_for(track: Track, category: str) -> list[Step[float]]:
    """The lowest of the limits that overlap holds."""
    length_m, limits = track.length_m, track.limits_for(category)
    waiting = sorted(limits, reverse=True)
    holding = [(track.speed_km_h, length_m)]
    steps = []
    for from_m, to_m in pairwise(sorted({0, length_m, *(at for s in limits for at in s[:2])})):
        while waiting and waiting[-1][0] <= from_m:
            _, until_m, value = waiting.pop()
            heapq.heappush(holding, (value, until_m))
        while holding[0][1] <= from_m:
            heapq.heappop(holding)
        steps.append((from_m, to_m, holding[0][0]))
    return merged(steps)


def filled(length_m: float, usual: T, stretches: Iterable[Step[T]]) -> list[Step[T]]:
    """For stretches that do not overlap."""
    steps, at_m = [], 0.0
    for stretch in sorted(stretches, key=lambda stretch: stretch[0]):
        steps += [(at_m, stretch[0], usual), stretch]
        at_m = stretch[1]
    return merged(step for step in [*steps, (at_m, length_m, usual)] if step[0] < step[1])


def together(*profiles: Sequence[Step[Any]]) -> Iterator[Step[tuple[Any, ...]]]:
    """The values of several profiles, over the stretch that they all cover."""
    places = [0] * len(profiles)
    while all(n < len(profile) for n, profile in zip(places, profiles, strict=True)):
        steps = [profile[n] for n, profile in zip(places, profiles, strict=True)]
        from_m, to_m = max(step[0] for step in steps), min(step[1] for step in steps)
        if from_m < to_m:
            yield from_m, to_m, tuple(step[2] for step in steps)
        places = [n + (step[1] == to_m) for n, step in zip(places, steps, strict=True)]


def category_speeds(track: Track) -> list[Step[tuple[float, ...]]]:
    """The speed in force for each of `CATEGORIES`."""
    return list(together(*(speeds_for(track, category) for category in CATEGORIES)))
