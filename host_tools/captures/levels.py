"""Finds the two levels that each signal moves between, or that it only has noise.

Which of the two is rest is a matter for both contacts together: see states.py.
"""

import math
from dataclasses import dataclass

import numpy as np

from host_tools.captures.recording import Recording
from host_tools.captures.source import Levels, Times

_BINS = 8192
_CLEAR_OF_NOISE = 5.5  # deviations, which noise that lasts two samples does not reach in a day
_FLICKER_STEPS = 3.5  # of a converter's last bit
_FAINT = 0.05  # of the level itself
_GATE = 0.2  # of the furthest swing: the least that is taken for a pulse
_FULL_WEIGHT_S = 0.02  # A pulse this long has a whole vote, so spikes and long outages have few.
# A sine wave spends a third of its time in the middle half of its range, and drift a half.
_RESTLESS_MIDDLE = 0.31
_RESTLESS_MIDDLE_OF_FEW = 0.42
_RESTLESS_MIDDLE_IF_FAINT = 0.2


@dataclass(frozen=True)
class Swing:
    usual: float  # where the signal spends most time
    other: float | None  # None if it shows no pulses
    noise: float  # as a standard deviation
    restless: bool = False  # It moves widely, but like hum or drift, with no level to rest at.


def find_swings(recording: Recording, settle_s: float) -> list[Swing]:
    window = max(2, min(math.ceil(settle_s / recording.step_s - 0.01), 64))
    hold_s = max(settle_s, 1.5 * recording.step_s)
    surveys = [
        _Survey(window, hold_s, recording.source.full_scale) for _ in recording.source.signals
    ]
    for stage in (_Survey.take_range, _Survey.take_spread, _Survey.take_pulses):
        for block in recording.blocks("Finding the levels"):
            for survey, levels in zip(surveys, block.levels, strict=True):
                stage(survey, levels, block.dwells_s)
        for survey in surveys:
            survey.end_stage()
    return [survey.swing() for survey in surveys]


class _Pulses:
    """The heights of a signal's excursions one way from its usual level."""

    def __init__(self, reach: float, noise: float) -> None:
        self.reach = reach
        self.count = 0
        self.votes = np.zeros(_BINS)
        self._gate = max(_GATE * reach, _CLEAR_OF_NOISE * noise)
        self._open = (0.0, 0.0)  # the height and length so far of the one in progress

    def take(self, heights: Levels, dwells_s: Times) -> None:
        inside = heights > self._gate / 2
        if self.reach <= self._gate or not (self._open[0] or inside.any()):
            return
        starts = np.flatnonzero(np.diff(inside, prepend=~inside[0]))
        peaks = np.maximum.reduceat(heights, starts).astype(np.float64)
        lengths_s = np.add.reduceat(dwells_s, starts)
        if inside[0]:
            peaks[0] = max(peaks[0], self._open[0])
            lengths_s[0] += self._open[1]
            self._open = (0.0, 0.0)
        self.close()
        if inside[-1]:
            self._open = (peaks[-1], lengths_s[-1])
            peaks, lengths_s = peaks[:-1], lengths_s[:-1]
        self._vote(peaks, lengths_s)

    def close(self) -> None:
        self._vote(np.array(self._open[:1]), np.array(self._open[1:]))
        self._open = (0.0, 0.0)

    def _vote(self, peaks: Times, lengths_s: Times) -> None:
        high = peaks > self._gate
        bins = np.minimum(peaks[high] / self.reach * _BINS, _BINS - 1).astype(np.intp)
        np.add.at(self.votes, bins, np.minimum(lengths_s[high], _FULL_WEIGHT_S))
        self.count += len(bins)

    def height(self) -> float:
        return (_quantile(self.votes, 0.5) + 1) / _BINS * self.reach

    def weight(self) -> float:
        return float(self.votes.sum()) * self.height() ** 2


class _Survey:
    """One signal, over three passes: its range, the time it spends at each level, its pulses."""

    def __init__(self, window: int, hold_s: float, full_scale: float) -> None:
        self._window = window
        self._hold_s = hold_s
        self._full_scale = full_scale
        self._before: Levels | None = None
        self._low, self._high = math.inf, -math.inf  # that it held, so without spikes
        self._values: set[float] = set()  # until there are more than two
        self._step = math.inf  # its smallest change
        self._time_s = np.zeros(_BINS)
        self._sums = np.zeros(_BINS)
        self._usual = 0.0
        self._noise = 0.0
        self._pulses: dict[int, _Pulses] = {}

    def take_range(self, levels: Levels, dwells_s: Times) -> None:
        floors, ceilings = self._held(levels, dwells_s)
        self._low = min(self._low, float(ceilings.min()))
        self._high = max(self._high, float(floors.max()))
        if len(self._values) <= 2:
            self._values.update(np.unique(levels)[:3].tolist())
        changes = np.abs(np.diff(levels))
        self._step = min(self._step, float(changes.min(where=changes > 0, initial=np.inf)))

    def take_spread(self, levels: Levels, dwells_s: Times) -> None:
        if self._high > self._low:
            floor, width = self._bins()
            inside = np.clip(levels.astype(np.float64), floor, floor + (_BINS - 0.5) * width)
            bins = ((inside - floor) / width).astype(np.intp)
            self._time_s += np.bincount(bins, dwells_s, _BINS)
            self._sums += np.bincount(bins, dwells_s * inside, _BINS)

    def take_pulses(self, levels: Levels, dwells_s: Times) -> None:
        if self._pulses and len(self._values) > 2:
            floors, ceilings = self._held(levels, dwells_s)
            self._pulses[1].take(floors - np.float32(self._usual), dwells_s)
            self._pulses[-1].take(np.float32(self._usual) - ceilings, dwells_s)

    def end_stage(self) -> None:
        self._before = None
        if len(self._values) <= 2:
            self._low, self._high = min(self._values), max(self._values)
        for pulses in self._pulses.values():
            pulses.close()
        if self._time_s.any() and not self._pulses:
            self._find_usual()

    def _held(self, levels: Levels, dwells_s: Times) -> tuple[Levels, Levels]:
        """The levels that the signal has stayed above and below for a window of rows."""
        if self._before is None:
            self._before = np.full(self._window - 1, np.median(levels[: 2 * self._window + 1]))
        joined = np.concatenate([self._before, levels], dtype=np.float32)
        self._before = joined[len(levels) :]
        floors, ceilings = levels.copy(), levels.copy()
        for shift in range(self._window - 1):
            np.minimum(floors, joined[shift : shift + len(levels)], out=floors)
            np.maximum(ceilings, joined[shift : shift + len(levels)], out=ceilings)
        lasting = np.flatnonzero(dwells_s >= self._hold_s)
        floors[lasting] = ceilings[lasting] = levels[lasting]
        return floors, ceilings

    def _find_usual(self) -> None:
        """The middle of the narrowest band with a quarter of the time, and the noise there."""
        below_s = np.concatenate([[0.0], np.cumsum(self._time_s)])
        ends = np.searchsorted(below_s, below_s[:-1] + below_s[-1] / 4)
        starts = np.flatnonzero(ends <= _BINS)
        shares = (below_s[ends[starts]] - below_s[starts]) / below_s[-1]
        start = int(np.argmin(ends[starts] - starts - shares))
        centre = start + _quantile(self._time_s[start : ends[start]], 0.5)
        self._usual = self._level_at(centre)
        _, bin_width = self._bins()
        # Each measure can only be too high: the first with the time shared between two levels,
        # the second with pulses both ways.
        by_density = 0.4 * ((ends[start] - start) * bin_width + self._step) / shares[start]
        sides = (self._time_s[centre:].copy(), self._time_s[centre::-1].copy())
        for side in sides:
            side[0] /= 2
        reaches = (self._high - self._usual, self._usual - self._low)
        by_spread = _quantile(sides[reaches[1] < reaches[0]], 0.68) * bin_width
        self._noise = float(min(by_density, by_spread))
        self._pulses = {1: _Pulses(reaches[0], self._noise), -1: _Pulses(reaches[1], self._noise)}

    def _bins(self) -> tuple[float, float]:
        """Their floor and width. They reach past the levels held, as the tails of noise do."""
        span = self._high - self._low
        return self._low - span, 3 * span / _BINS

    def _level_at(self, place: int) -> float:
        return float(self._sums[place] / self._time_s[place])

    def _band(self, start: float, end: float) -> slice:
        floor, width = self._bins()
        first, last = sorted((level - floor) / width for level in (start, end))
        return slice(max(0, int(first)), max(0, int(last) + 1))

    def swing(self) -> Swing:
        if not self._pulses:
            return Swing((self._low + self._high) / 2, None, 0.0)
        usual = self._usual
        still = Swing(usual, None, self._noise)
        size = max(abs(usual), self._full_scale)
        if len(self._values) == 2:
            faint = self._high - self._low < _FAINT / 2 * size
            return (
                still
                if faint
                else Swing(usual, max(self._values, key=lambda v: abs(v - usual)), 0.0)
            )
        way = max(self._pulses, key=lambda way: self._pulses[way].weight())
        pulses = self._pulses[way]
        if not pulses.votes.any():
            return still
        height = pulses.height()
        faint = height < _FAINT * size
        if height < _FLICKER_STEPS * self._step and (faint or self._pulses[-way].count):
            return still
        middle = self._time_s[self._band(usual + way * height / 4, usual + way * height * 3 / 4)]
        most = _RESTLESS_MIDDLE if pulses.count > 2 else _RESTLESS_MIDDLE_OF_FEW
        if middle.sum() > (_RESTLESS_MIDDLE_IF_FAINT if faint else most) * self._time_s.sum():
            return Swing(usual, None, self._noise, restless=not faint)
        # A peak rides on the noise, and the level is the middle of what lies near it.
        top = self._band(usual + way * height * 0.7, usual + way * height * 1.2)
        if not self._time_s[top].any():
            return Swing(usual, usual + way * height, self._noise)
        return Swing(
            usual, self._level_at(top.start + _quantile(self._time_s[top], 0.5)), self._noise
        )


def _quantile(weights: Times, share: float) -> int:
    totals = np.cumsum(weights)
    return int(np.searchsorted(totals, share * totals[-1]))
