"""Overlapping stretches of one track, made into ones that do not overlap."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

from host_tools.layouts.layout import Stretch

T = TypeVar("T")


def edges(stretches: Iterable[Stretch[T]]) -> list[float]:
    return sorted({at_m for stretch in stretches for at_m in stretch[:2]})


def least(
    stretches: Iterable[Stretch[T]], edges_m: Sequence[float], key: Callable[[T], float]
) -> list[T | None]:
    """Between each edge and the next, the value with the least key."""
    waiting = sorted(stretches, key=lambda stretch: -stretch.from_m)
    begun: list[tuple[float, int, Stretch[T]]] = []
    values: list[T | None] = []
    for at_m in edges_m[:-1]:
        while waiting and waiting[-1].from_m <= at_m:
            stretch = waiting.pop()
            heapq.heappush(begun, (key(stretch.value), len(waiting), stretch))
        while begun and begun[0][2].to_m <= at_m:
            heapq.heappop(begun)
        values.append(begun[0][2].value if begun else None)
    return values


def runs(edges_m: Sequence[float], values: Sequence[T | None]) -> list[Stretch[T]]:
    """Neighbours of one value become one stretch."""
    stretches: list[Stretch[T]] = []
    for (from_m, to_m), value in zip(pairwise(edges_m), values, strict=True):
        if stretches and stretches[-1][1:] == (from_m, value):
            from_m = stretches.pop().from_m
        if value is not None:
            stretches.append(Stretch(from_m, to_m, value))
    return stretches


def overlap(stretches: Iterable[Stretch[T]]) -> bool:
    return any(b[0] < a[1] for a, b in pairwise(sorted(s[:2] for s in stretches)))
