"""Puts lives on one timeline, and says of each how, and how well. docs/logs.md has the order."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from statistics import fmean, linear_regression

from host_tools.logs.label import COUNTERS, ONBOARD
from host_tools.logs.lives import Clock, Life, Mark
from host_tools.logs.ring import is_start

DRIFT = 200e-6  # assumed: the most that two crystals part by
_MOST_PAIRS = 4096
_FIT_EVENTS = 4


@dataclass(frozen=True)
class Match:
    """`other`'s time is `offset_s` plus `life`'s, times one plus `drift`."""

    life: Life
    other: Life
    offset_s: float
    drift: float
    within_s: float
    marks: frozenset[Mark]  # those of `other` that it rests on


def align(recorders: list[list[Life]], given_s: dict[Life, float]) -> float:
    """Sets each life's clock. Returns the time, since 1970, of the timeline's zero; or 0."""
    lives = [life for some in recorders for life in some]
    links = _Links(recorders)
    read = {some[-1]: clock for some in recorders if some and (clock := _by_reading(some[-1]))}
    dated = [clock.offset_s for life, clock in read.items() if not life.recorder.label.run]
    zero_s = math.floor(min(dated, default=0))
    seeds = {life: replace(c, offset_s=c.offset_s - zero_s) for life, c in read.items()}
    for life, offset_s in given_s.items():
        life.clock = Clock(offset_s, how="given", within_s=0)
    links.spread(seeds | {life: life.clock for life in given_s})
    # What is left has no tie to those. The best connected goes first, to carry the others.
    firsts = [life for life in lives if not life.index and life.recorder.label.role != "limiter"]
    for life in sorted(firsts, key=lambda life: (not is_start(life.first), -links.count(life))):
        links.spread({life: Clock(how="power-up")})
    for some in sorted(recorders, key=lambda some: any(_is_limiter(life) for life in some)):
        for life in some:
            if life not in links.fixed:
                before = some[life.index - 1 : life.index] if life.index else _atp(life, recorders)
                after_s = max((each.clock.time_s(each.last_s) for each in before), default=0)
                links.spread({life: Clock(after_s, how="order")})
    return zero_s


def _is_limiter(life: Life) -> bool:
    return life.recorder.label.role == "limiter"


def _atp(limiter: Life, recorders: list[list[Life]]) -> list[Life]:
    train = limiter.recorder.label.train
    return [s[0] for s in recorders if s and s[0].recorder.label.controller == train]


def _by_reading(life: Life) -> Clock | None:
    reading = life.recorder.label.clock
    if reading is None or reading.reads_s < life.last_s - 1:
        return None
    within_s = reading.within_s + DRIFT / 2 * (reading.reads_s - life.first.time_s)
    return Clock(reading.at_s - reading.reads_s, how="reading", within_s=within_s)


class _Links:
    def __init__(self, recorders: list[list[Life]]) -> None:
        self.fixed: set[Life] = set()
        self._twins: dict[Life, list[Match]] = defaultdict(list)
        self._others: dict[Life, list[Match]] = defaultdict(list)
        for ours, theirs, twins in _pairs([some for some in recorders if some]):
            for match in _matches(ours, theirs, twins):
                links = self._twins if twins else self._others
                links[match.other].append(match)
                rate = 1 / (1 + match.drift)
                back = (-match.offset_s * rate, rate - 1, match.within_s, match.marks)
                links[match.life].append(Match(match.other, match.life, *back))

    def count(self, life: Life) -> int:
        return len(self._others[life])

    def spread(self, seeds: dict[Life, Clock]) -> None:
        """By the path of least doubt, but a controller's channels always stay together."""
        order = count()
        waiting = [(c.within_s or 0, next(order), life, c) for life, c in seeds.items()]
        waiting.sort()
        while waiting:
            doubt_s, _, life, clock = heappop(waiting)
            if life in self.fixed:
                continue
            self.fixed.add(life)
            life.clock = clock = life.clock if life.clock.how == "given" else clock
            doubt_s = max(doubt_s, clock.within_s or 0)
            for how, matches in (("channel", self._twins[life]), ("events", self._others[life])):
                for match in matches:
                    rank = -1 if how == "channel" else doubt_s + match.within_s
                    heappush(waiting, (rank, next(order), match.life, _through(match, clock, how)))


def _through(match: Match, clock: Clock, how: str) -> Clock:
    drift = (1 + match.drift) * (1 + clock.drift) - 1
    # Beyond a life that is itself only assumed, the doubt is that against it.
    within_s = (clock.within_s or 0) + match.within_s
    return Clock(clock.time_s(match.offset_s), drift, how, within_s, match.other, len(match.marks))


def _pairs(recorders: list[list[Life]]) -> Iterator[tuple[list[Life], list[Life], bool]]:
    """Those that may have seen the same events, and whether they are of one controller."""
    witnesses = defaultdict(list)
    for at, theirs in enumerate(recorders):
        if theirs[0].recorder.label.role in ("zone", *COUNTERS):
            for what in {mark.what for life in theirs for mark in life.shared}:
                witnesses[what].append(at)
    channels: dict[str, list[list[Life]]] = defaultdict(list)
    for ours in recorders:
        label = ours[0].recorder.label
        yield from ((ours, theirs, True) for theirs in channels[label.controller])
        channels[label.controller].append(ours)
        if label.role in ONBOARD:
            seen = {at for life in ours for mark in life.shared for at in witnesses[mark.what]}
            yield from ((ours, recorders[at], False) for at in sorted(seen))


def _matches(ours: list[Life], theirs: list[Life], twins: bool) -> list[Match]:
    """Only those that no other reading of the same events equals."""
    marked = [[life for life in some if life.own] for some in (ours, theirs)]
    found = [m for a in marked[0] for b in marked[1] if (m := _match(a, b, twins))]

    def merit(match: Match) -> tuple[int, int]:
        # Channels are restarted together, so lives that are alike pair off from the latest.
        apart = abs(len(ours) - match.life.index - len(theirs) + match.other.index)
        return len(match.marks), -apart if twins else 0

    def rivals(a: Match, b: Match) -> bool:
        if a.life is b.life:
            return twins or bool(_whats(a) & _whats(b))
        return a.other is b.other and (twins or bool(a.marks & b.marks))

    return [
        m for m in found if all(merit(m) > merit(n) for n in found if n is not m and rivals(m, n))
    ]


def _whats(match: Match) -> set[object]:
    return {mark.what for mark in match.marks}


def _match(life: Life, other: Life, twins: bool) -> Match | None:
    ours, theirs = (life.own, other.own) if twins else (life.shared, other.shared)
    pairs = _agreeing(_candidates(ours, theirs), 0 if twins else DRIFT)
    # Any train may have entered a section, so one such event proves nothing.
    if not pairs or (len(pairs) < 2 and pairs[0][0].what[0] == "enters"):
        return None
    times_s = [a.time_s for a, _ in pairs]
    gaps_s = [b.time_s - a.time_s for a, b in pairs]
    doubts_s = [a.within_s + b.within_s for a, b in pairs]
    marks = frozenset(b for _, b in pairs)
    if twins:  # They count the same cycles, and so do not drift apart.
        return Match(life, other, fmean(gaps_s), 0, doubts_s[0], marks)
    span_s, drift, free_drift = max(times_s) - min(times_s), 0.0, DRIFT
    if len(pairs) >= _FIT_EVENTS and span_s * DRIFT > 2 * max(doubts_s):
        drift = linear_regression(times_s, gaps_s).slope
        free_drift = 2 * max(doubts_s) / span_s
    gaps_s = [gap_s - drift * time_s for gap_s, time_s in zip(gaps_s, times_s, strict=True)]
    offset_s = fmean(gaps_s, [doubt_s**-2 for doubt_s in doubts_s])
    within_s = min(
        doubt_s
        + abs(gap_s - offset_s)
        + free_drift * max(time_s - life.first.time_s, life.last_s - time_s)
        for doubt_s, gap_s, time_s in zip(doubts_s, gaps_s, times_s, strict=True)
    )
    return Match(life, other, offset_s, drift, within_s, marks)


def _candidates(ours: Iterable[Mark], theirs: Iterable[Mark]) -> list[tuple[Mark, Mark]]:
    """Each pair that may be one event, by the gap between them. The rarest kinds tell the most."""
    kinds: dict[object, tuple[list[Mark], list[Mark]]] = defaultdict(lambda: ([], []))
    for side, marks in enumerate((ours, theirs)):
        for mark in marks:
            kinds[mark.what][side].append(mark)
    pairs: list[tuple[Mark, Mark]] = []
    for some, others in sorted(kinds.values(), key=lambda kind: len(kind[0]) * len(kind[1])):
        if others and len(pairs) < _MOST_PAIRS:
            step = len(some) * len(others) // _MOST_PAIRS + 1
            pairs += [(a, b) for a in some[::step] for b in others]
    return sorted(pairs, key=lambda pair: pair[1].time_s - pair[0].time_s)


def _agreeing(pairs: list[tuple[Mark, Mark]], drift: float) -> list[tuple[Mark, Mark]]:
    """The most that give one offset, unless as many give another."""
    if not pairs:
        return []
    gaps_s = [b.time_s - a.time_s for a, b in pairs]
    times_s = [a.time_s for a, _ in pairs]
    slack_s = drift * (max(times_s) - min(times_s))
    reach_s = slack_s + 2 * max(a.within_s + b.within_s for a, b in pairs)
    windows = [(bisect_right(gaps_s, gap_s + reach_s) - at, at) for at, gap_s in enumerate(gaps_s)]
    most, first = max(windows)
    if any(size == most and at + size <= first for size, at in windows):
        return []
    middle_s = gaps_s[first + most // 2]
    near = pairs[bisect_left(gaps_s, middle_s - reach_s) : bisect_right(gaps_s, middle_s + reach_s)]
    return [
        (a, b)
        for a, b in near
        if abs(b.time_s - a.time_s - middle_s) <= slack_s + 2 * (a.within_s + b.within_s)
    ]
