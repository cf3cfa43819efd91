"""One contact's levels, in the capture's own unit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from host_tools.captures.source import Levels

# As depths: 0 is rest and 1 a typical wheel. The thresholds are the firmware's own, and go deeper
# only to stay clear of noise.
_COVERED_DEPTH = 0.3
_DEEPEST_COVERED = 0.6
_HYSTERESIS = 0.1
_WIDEST_HYSTERESIS = 0.25
_DEEPEST_MARK = 0.75
_LATE_COVERED_DEPTH = 0.46
_LATE_MARK_BEYOND = 0.04


@dataclass(frozen=True)
class Contact:
    name: str
    signal: int
    rest: float
    wheel: float | None = None  # None, as are the thresholds, if it shows no pulses
    covered: float | None = None  # It is covered from when it passes this,
    free: float | None = None  # until it comes back past this.
    noise: float = 0.0
    mark_depth: float = _DEEPEST_MARK  # The depth that the core asks of a wheel is at most this.

    @property
    def polarity(self) -> str | None:
        if self.wheel is None:
            return None
        return "dips" if self.wheel < self.rest else "peaks"

    def scaled(self, levels: Levels) -> Levels:
        """So that the threshold for free is 0, and that for covered is 1."""
        if self.covered is None or self.free is None:
            return np.full(len(levels), -1, np.float32)
        with np.errstate(over="ignore"):
            return (levels - np.float32(self.free)) * np.float32(1 / (self.covered - self.free))

    def covered_later(self) -> "Contact":
        """With its thresholds just short of the depth that the core asks of a wheel."""
        if self.wheel is None or self.covered is None or self.free is None:
            return self
        swing = self.wheel - self.rest
        depth = max((self.covered - self.rest) / swing, _LATE_COVERED_DEPTH)
        covered = self.rest + depth * swing
        return replace(
            self,
            covered=covered,
            free=covered + self.free - self.covered,
            mark_depth=depth + max(_LATE_MARK_BEYOND, self.noise / abs(swing)),
        )

    def scaled_depth(self, depth: float) -> float:
        if self.wheel is None:
            return math.copysign(math.inf, depth)
        level = self.rest + depth * (self.wheel - self.rest)
        return float(self.scaled(np.array([level], np.float32))[0])


def contact_between(
    name: str, signal: int, rest: float, wheel: float, noise: float, threshold: float | None = None
) -> Contact:
    swing = wheel - rest
    noise_depth = noise / abs(swing)
    gap = min(_HYSTERESIS + noise_depth, _WIDEST_HYSTERESIS)
    depth = min(max(_COVERED_DEPTH, gap + 2.5 * noise_depth), _DEEPEST_COVERED)
    if threshold is not None:
        depth = (threshold - rest) / swing
        gap = min(gap, depth / 2)
    return Contact(
        name, signal, rest, wheel, rest + depth * swing, rest + (depth - gap) * swing, noise
    )
