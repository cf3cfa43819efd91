"""A counting head's two contacts. This is a model: its shape and sizes are assumed.

A flange is a disc that hangs below the rail top. A contact's level falls with the depth of
flange above it, which along the rail is very nearly a parabola.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hil_rigs.plant.sensor_faults import spoil

PAIRS_A_SECOND = 50_000
CONTACTS_M = (-0.05, 0.05)  # so contact 1 comes first in rising chainage
FLANGE_M = 0.028
REACH_M = 0.3  # beyond this, no wheel is felt

_NOISE = 0.01  # of the rest level, either way
_NOISE_PAIRS = 1 << 14  # also the most that can be asked for at once
_KEPT_STEPS = 20
_RUN_LEVELS = 16  # between rest and a wheel


def flange_reach_m(wheel_mm: float) -> float:
    """Half the chord of flange that is below the rail top."""
    return math.sqrt(wheel_mm / 1000 * FLANGE_M + FLANGE_M**2)


class Head:
    def __init__(self, rest_level: int, wheel_level: int, step_us: int, seed: int) -> None:
        self._rest_level = rest_level
        self._dip = rest_level - wheel_level
        self._step_pairs = step_us * PAIRS_A_SECOND // 1_000_000
        noise = np.random.default_rng(seed).uniform(-_NOISE, _NOISE, (_NOISE_PAIRS, 2))
        self._free = np.tile(rest_level * (1 + noise), (2, 1)).astype(np.uint16)
        self._free_levels = self._free.reshape(-1).data
        # Both are written out as pairs, since numpy is slow to broadcast over rows of two.
        self._shares = np.repeat(np.arange(self._step_pairs), 2).reshape(-1, 2) / self._step_pairs
        self._contacts_m = np.tile(CONTACTS_M, (self._step_pairs, 1))
        self._dips: dict[int, NDArray[np.uint16]] = {}  # by step, where there is a wheel
        self._busy_until_pair = 0
        self.fault: tuple[str, int] | None = None  # its kind, and the pair at which it began

    def pass_wheel(self, step: int, from_m: float, to_m: float, wheel_mm: float) -> None:
        """During a step, a wheel moves between two offsets from the head."""
        wheel_m = from_m + (to_m - from_m) * self._shares
        across = (wheel_m - self._contacts_m) / flange_reach_m(wheel_mm)
        dips = (self._dip * np.maximum(1 - across * across, 0)).astype(np.uint16)
        self._dips[step] = np.maximum(self._dips.get(step, dips), dips)
        self._busy_until_pair = (step + 1) * self._step_pairs
        if len(self._dips) > _KEPT_STEPS:
            del self._dips[min(self._dips)]

    def waveform(self, first_pair: int, pairs: int) -> memoryview:
        levels = self._sound_waveform(first_pair, pairs)
        if self.fault is None or not pairs:
            return levels
        return self.spoiled(np.array(levels).reshape(-1, 2), first_pair).reshape(-1).data

    def spoiled(self, levels: NDArray[np.uint16], pair: int) -> NDArray[np.uint16]:
        if self.fault is None:
            return levels
        age_s = max(pair - self.fault[1], 0) / PAIRS_A_SECOND
        return spoil(self.fault[0], levels, self._rest_level, self._rest_level - self._dip, age_s)

    def _sound_waveform(self, first_pair: int, pairs: int) -> memoryview:
        at = first_pair % _NOISE_PAIRS
        if first_pair >= self._busy_until_pair:
            return self._free_levels[2 * at : 2 * (at + pairs)]
        levels = self._free[at : at + pairs].copy()
        size = self._step_pairs
        for step in range(first_pair // size, (first_pair + pairs - 1) // size + 1):
            if step in self._dips:
                start = step * size - first_pair
                dips = self._dips[step][max(-start, 0) : pairs - start]
                levels[max(start, 0) : start + size] -= dips
        return levels.reshape(-1).data

    def runs(self, step: int) -> list[tuple[int, int, int]]:
        """A step as runs of pairs and levels: coarse, to fit a serial line.

        The only noise is one count on every other step, without which a contact looks stuck.
        """
        rest_level = self._rest_level + step % 2
        if step not in self._dips:
            return [(self._step_pairs, rest_level, rest_level)]
        coarse = np.rint(self._dips[step] * (_RUN_LEVELS / self._dip)).astype(int)
        starts = np.flatnonzero(np.diff(coarse, axis=0, prepend=-1).any(axis=1))
        levels = rest_level - coarse[starts] * self._dip // _RUN_LEVELS
        pairs = np.diff(starts, append=self._step_pairs)
        return [(n, *pair) for n, pair in zip(pairs.tolist(), levels.tolist(), strict=True)]
