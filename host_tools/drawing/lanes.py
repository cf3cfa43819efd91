"""Stacks strands on lanes, with few lines crossing where the site has no crossing."""

import heapq
import random

import numpy as np
from numpy.typing import NDArray

from host_tools.drawing.strands import Strand

_CLEAR_PX = 45  # beyond each end, before another strand may share the lane
_CROSSING_COST = 100
_MOST_ANCHORS = 4
_MOST_TRIES = 40
_STRANDS_TRIED = 2000  # in all the tries for one site


def stack(strands: list[Strand]) -> dict[Strand, float]:
    """Each strand's lane, counted down the page. Unconnected parts lie one under another.

    A strand that cannot lie between the two that it joins ceases to be a crossover.
    """
    lanes: dict[Strand, float] = {}
    top = 0.0
    tries = min(_STRANDS_TRIED // len(strands), _MOST_TRIES)
    for root in sorted(strands, key=lambda strand: -strand.length_m):
        if root not in lanes:
            part = _best_stack(_by_importance(root), tries).lanes()
            shift = top - min(part.values())
            lanes |= {strand: lane + shift for strand, lane in part.items()}
            top = max(part.values()) + shift + 1.25
    return lanes


def _best_stack(strands: list[Strand], tries: int) -> "_Stack":
    """A strand put on the wrong side costs a crossing only later, so other sides are tried."""
    best = _Stack(strands, [0] * len(strands))
    chance = random.Random(0)  # A site always gets the same picture.
    for _ in range(tries):
        if not best.crossings:
            break
        leanings = [chance.choice((-2, 0, 0, 2)) for _ in strands]
        best = min(best, _Stack(strands, leanings), key=lambda s: (s.crossings, s.squeezes))
    return best


def _by_importance(root: Strand) -> list[Strand]:
    """Each touches an earlier one. Long lines, and the crossovers to them, go before sidings."""
    found, queue, seen = [], [(0.0, root.index, root)], {root}
    lengths_m: dict[Strand, float] = {}
    while queue:
        found.append(heapq.heappop(queue)[2])
        for _, other in found[-1].links:
            if other not in seen:
                seen.add(other)
                for line in other.joins or (other,):
                    if line not in lengths_m:
                        lengths_m[line] = line.length_m
                length_m = min(lengths_m[line] for line in other.joins or (other,))
                heapq.heappush(queue, (-length_m, other.index, other))
    return found


class _Stack:
    """Puts each strand in turn where it crosses least, in an order from top to bottom."""

    def __init__(self, strands: list[Strand], leanings: list[int]) -> None:
        """A strand with a positive leaning would rather lie above the one that it leaves."""
        self.crossings = 0
        self.squeezes = 0.0
        self._strands = strands
        self._number = {strand: n for n, strand in enumerate(strands)}
        self._from_x = np.array([strand.pieces[0].left.x for strand in strands])
        self._to_x = np.array([strand.pieces[-1].right.x for strand in strands])
        self._ranks = np.zeros(len(strands), dtype=np.int64)
        links = [
            (n, self._number[other], node.x)
            for n, strand in enumerate(strands)
            for node, other in strand.links
            if self._number[other] < n
        ]
        self._link_later, self._link_earlier = (
            np.array([link[end] for link in links], dtype=np.int64) for end in (0, 1)
        )
        self._link_x = np.array([link[2] for link in links])
        for n in range(1, len(strands)):
            rank = self._best_rank(n, leanings[n])
            self._ranks[:n] += self._ranks[:n] >= rank
            self._ranks[n] = rank

    def _beside(self, n: int) -> NDArray[np.intp]:
        from_x, to_x = self._from_x[n] - _CLEAR_PX, self._to_x[n] + _CLEAR_PX
        return np.flatnonzero((self._from_x < to_x) & (self._to_x > from_x))

    def _best_rank(self, n: int, leaning: int) -> int:
        beside = self._beside(n)
        beside = beside[beside < n]
        ranks = self._ranks[beside]
        links = [link for link in self._strands[n].links if self._number[link[1]] < n]
        anchors = [int(self._ranks[self._number[other]]) for _, other in links]
        edges = {*anchors[:_MOST_ANCHORS], int(ranks.min()), int(ranks.max())}
        # Each choice lies half a rank from a strand's.
        choices = np.array(sorted({rank + half for rank in edges for half in (-0.5, 0.5)}))[:, None]
        spanned = (self._link_x > self._from_x[n]) & (self._link_x < self._to_x[n])
        spanned &= self._link_later < n
        one, two = self._ranks[self._link_later[spanned]], self._ranks[self._link_earlier[spanned]]
        crossings = ((one < choices) != (two < choices)).sum(axis=1)
        costs = np.zeros(len(choices))
        for (node, other), anchor in zip(links, anchors, strict=True):
            there = ranks[(self._from_x[beside] < node.x) & (self._to_x[beside] > node.x)]
            crossings += ((there - anchor) * (there - choices) < 0).sum(axis=1)
            # The outside of a formation is better than its middle.
            costs += ((ranks - choices) * (choices - anchor) > 0).any(axis=1)
            costs += abs(choices[:, 0] - anchor) / n / 100
            if node.kind in ("crossing", "slip"):
                for far in (s for at, s in other.links if at is node and self._number[s] < n):
                    side = self._ranks[self._number[far]] - anchor
                    crossings += 3 * ((choices[:, 0] - anchor) * side > 0)
        # Other things equal, a line that steps aside steps back, and a siding lies below.
        costs += 0.1 * ((choices[:, 0] > anchors[0]) == (anchors[0] > self._ranks[0]))
        best = np.argmin(
            costs + _CROSSING_COST * crossings + leaning * (choices[:, 0] > anchors[0])
        )
        self.crossings += crossings[best]
        self.squeezes += costs[best]
        return int(choices[best, 0] + 0.5)

    def lanes(self) -> dict[Strand, float]:
        ranks = self._ranks
        for n, strand in enumerate(self._strands):
            if strand.joins:
                one, two = (ranks[self._number[line]] for line in strand.joins)
                strand.joins = strand.joins if (one < ranks[n]) != (two < ranks[n]) else None
        room = np.array([0 if strand.joins else 0.5 for strand in self._strands])
        lanes = np.zeros(len(ranks))
        downward = [int(n) for n in np.argsort(ranks)]
        for n in downward:
            above = (beside := self._beside(n))[ranks[beside] < ranks[n]]
            lanes[n] = (lanes[above] + room[above]).max(initial=0) + room[n]
        for n in reversed(downward):
            pull = sum(
                np.sign(ranks[self._number[s]] - ranks[n]) for _, s in self._strands[n].links
            )
            below = (beside := self._beside(n))[ranks[beside] > ranks[n]]
            if pull >= 0 and len(below):
                lanes[n] = (lanes[below] - room[below]).min() - room[n]
        return dict(zip(self._strands, lanes.tolist(), strict=True))
