"""Trials of one counting head by the thousand: what passes it, its signals, and the true count.

This is a model: every shape and size in it is assumed. docs/wheels.md lists them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil_rigs.plant.head import CONTACTS_M, PAIRS_A_SECOND

Floats = NDArray[np.float32]
Words = NDArray[np.uint16]

REST_PHASE = 20_000
WHEEL_PHASE = 24_000
SPACING_MM = round(1000 * (CONTACTS_M[1] - CONTACTS_M[0]))

_CLEAR_M = 0.3  # from the head's middle; no wheel is felt there
_BOGIE_M = 2.5
_FULL_SCALE = 4095
_NOISE_VALUES = 1 << 23
_SPIKES_A_PAIR = 1e-4
_BURST_MARGIN_PAIRS = 16  # so that what a burst causes falls within its own trial


@dataclass
class Trials:
    """A row for each trial, holding pairs of values. 1 is the signal of a nominal wheel."""

    dips: Floats
    shifts: Floats  # of phase
    net_axles: NDArray[np.int64]  # forward less reverse
    axles_each: int = 1
    speeds_m_s: NDArray[np.float64] | None = None  # where they are steady


@dataclass(frozen=True)
class Signals:
    rest_level: int  # as calibrated, which is a little off the truth
    wheel_level: int
    levels: Words
    phases: Words | None


class Passages:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        # Drawing every sample's noise afresh would take most of the time.
        self._noise = self._rng.standard_normal(_NOISE_VALUES, np.float32)

    def steady(self, count: int, least_km_h: float, most_km_h: float) -> Trials:
        places_m, directions, speeds_m_s = self._runs(count, least_km_h, most_km_h, _CLEAR_M)
        dips = self._wheels(places_m)
        return Trials(dips, dips, directions, speeds_m_s=speeds_m_s)

    def stops(self, count: int) -> Trials:
        """Each wheel brakes to a stand on or near the head, waits, and goes on or back."""
        rng = self._rng
        stand_m = rng.uniform(-0.25, 0.25, (count, 1))
        came, went = rng.choice((-1, 1), (2, count, 1))
        braking_m_s2, pulling_m_s2 = rng.uniform(0.8, 2.5), rng.uniform(0.8, 1.3)
        stand_s = (4 * _CLEAR_M / braking_m_s2) ** 0.5
        start_s = stand_s + rng.uniform(0, 1)
        end_s = start_s + (4 * _CLEAR_M / pulling_m_s2) ** 0.5
        times_s = np.arange(int(end_s * PAIRS_A_SECOND)) / PAIRS_A_SECOND
        places_m = stand_m - came * braking_m_s2 / 2 * np.maximum(stand_s - times_s, 0) ** 2
        places_m += went * pulling_m_s2 / 2 * np.maximum(times_s - start_s, 0) ** 2
        return self._wandering(places_m)

    def rocking(self, count: int) -> Trials:
        """Each wheel turns back up to five times, anywhere near the head."""
        rng = self._rng
        turns_m = rng.uniform(-0.2, 0.2, (count, int(rng.integers(3, 8))))
        turns_m[:, [0, -1]] = rng.choice((-_CLEAR_M, _CLEAR_M), (count, 2))
        eased = (1 - np.cos(np.linspace(0, np.pi, int(rng.uniform(0.3, 0.6) * PAIRS_A_SECOND)))) / 2
        places_m = turns_m[:, :-1, None] + np.diff(turns_m)[:, :, None] * eased
        return self._wandering(places_m.reshape(count, -1))

    def braked_bogies(self, count: int) -> Trials:
        """Two wheels, and between them a track brake that lowers the level but shifts no phase."""
        places_m, directions, _ = self._runs(count, 20, 500, _BOGIE_M / 2 + _CLEAR_M)
        shifts = self._wheels(np.abs(places_m) - np.float32(_BOGIE_M / 2))
        inside_m = self._each(count, 0.5, 0.65) - np.abs(places_m)
        brakes = np.clip(inside_m * 10 + 0.5, 0, 1) * self._each(count, 0.05, 1)
        return Trials(shifts + brakes, shifts, 2 * directions, axles_each=2)

    def bursts(self, count: int, least_ms: float, most_ms: float) -> Trials:
        """A fast wheel, which is the easiest to hide, and a burst somewhere near or on it."""
        places_m, directions, _ = self._runs(count, 100, 500, 3 * _CLEAR_M)
        shifts = self._wheels(places_m)
        pairs = shifts.shape[1] // 2
        length = int(self._rng.uniform(least_ms, most_ms) * PAIRS_A_SECOND / 1000)
        starts = self._rng.integers(0, pairs - length - _BURST_MARGIN_PAIRS, (count, 1))
        where = np.arange(count)[:, None], 2 * starts + np.arange(2 * length)
        dips = shifts.copy()
        dips[where] += self._burst(count, length)
        shifts[where] += self._burst(count, length)
        return Trials(dips, shifts, directions)

    def weak_contact(self, count: int) -> Trials:
        """One contact has lost from 40 % to all of its sensitivity."""
        trials = self.steady(count, 60, 500)
        trials.dips[:, int(self._rng.integers(2)) :: 2] *= self._each(count, 0, 0.6)
        return Trials(trials.dips, trials.shifts, trials.net_axles)

    def offset_contact(self, count: int) -> Trials:
        """Something lowers one contact by up to 35 % of a dip, for part of a wheel's run."""
        trials = self.steady(count, 10, 200)
        shares = np.linspace(0, 1, trials.dips.shape[1] // 2)
        there = (shares > self._each(count, 0, 0.3)) & (shares < self._each(count, 0.3, 0.95))
        dips = trials.dips.copy()
        contact = dips[:, int(self._rng.integers(2)) :: 2]
        np.maximum(contact, there * self._each(count, 0.1, 0.35), out=contact)
        return Trials(dips, trials.shifts, trials.net_axles)

    def sense(self, trials: Trials, with_phase: bool) -> Signals:
        """Through a head of its own, with its own gains, offsets, noise and spikes."""
        rng = self._rng
        rest_level = int(rng.uniform(2000, 3000))
        dip = int(rest_level * rng.uniform(0.3, 0.65))
        noise = rng.uniform(0.005, 0.04)
        levels = self._convert(trials.dips, rest_level, -dip, noise, _FULL_SCALE)
        spikes = rng.integers(0, levels.size - 2, rng.poisson(_SPIKES_A_PAIR * levels.size / 2))
        for struck in (spikes, spikes[::2] + 2):  # half of them last two pairs
            levels[struck] = rng.integers(0, _FULL_SCALE + 1, len(struck))
        phases = None
        if with_phase:
            phases = self._convert(
                trials.shifts, REST_PHASE, WHEEL_PHASE - REST_PHASE, noise, 0xFFFF
            )
        return Signals(rest_level, rest_level - dip, levels, phases)

    def _convert(self, signal: Floats, rest: int, swing: int, noise: float, most: int) -> Words:
        rng = self._rng
        gains = np.tile(rng.uniform(0.85, 1.1, 2).astype(np.float32), signal.shape[1] // 2)
        rests = np.tile(rng.uniform(-0.03, 0.03, 2).astype(np.float32), signal.shape[1] // 2)
        values = signal * (gains * swing)
        values += rests * swing + rest
        flat = values.reshape(-1)
        at = int(rng.integers(_NOISE_VALUES - flat.size))
        flat += self._noise[at : at + flat.size] * np.float32(noise * swing)
        return np.clip(flat, 0, most, out=flat).astype(np.uint16)

    def _each(self, count: int, least: float, most: float) -> Floats:
        return self._rng.uniform(least, most, (count, 1)).astype(np.float32)

    def _runs(
        self, count: int, least_km_h: float, most_km_h: float, clear_m: float
    ) -> tuple[Floats, NDArray[np.int64], NDArray[np.float64]]:
        """Steady runs from at least `clear_m` before the head to as far beyond it."""
        rng = self._rng
        # Like speeds go together, so that the rows are of one length.
        slowest_km_h = min(rng.uniform(least_km_h, most_km_h), most_km_h / 1.05)
        speeds_m_s = slowest_km_h / 3.6 * rng.uniform(1, 1.05, count)
        pairs = int(2 * clear_m / (slowest_km_h / 3.6) * PAIRS_A_SECOND) + 2
        directions = rng.choice((-1, 1), count)
        steps_m = (directions * speeds_m_s / PAIRS_A_SECOND).astype(np.float32)[:, None]
        places_m = np.repeat(np.arange(pairs, dtype=np.float32) - pairs // 2, 2) * steps_m
        places_m += steps_m * self._each(count, 0, 1)
        places_m -= np.tile(np.array(CONTACTS_M, np.float32), pairs)
        return places_m, directions, speeds_m_s

    def _wandering(self, places_m: NDArray[np.float64]) -> Trials:
        net_axles = (places_m[:, -1] > 0).astype(np.int64) - (places_m[:, 0] > 0)
        offsets_m = np.repeat(places_m.astype(np.float32), 2, axis=1)
        offsets_m -= np.tile(np.array(CONTACTS_M, np.float32), places_m.shape[1])
        dips = self._wheels(offsets_m)
        return Trials(dips, dips, net_axles)

    def _wheels(self, offsets_m: Floats) -> Floats:
        """The depth of flange over each contact: a parabola, with its feet more or less rounded."""
        count = len(offsets_m)
        flange_m = self._each(count, 0.026, 0.038)
        depth = offsets_m * offsets_m
        depth *= -1 / (flange_m * (self._each(count, 0.33, 1.25) + flange_m))
        depth += 1
        np.clip(depth, 0, 1, out=depth)
        rounding = self._each(count, 0, 0.5)
        bend = depth * rounding
        bend += 1 - rounding
        depth *= bend
        return depth

    def _burst(self, count: int, pairs: int) -> Floats:
        rng = self._rng
        times_s = np.arange(pairs)[:, None] / PAIRS_A_SECOND
        shapes: tuple[Callable[[], NDArray[np.float64]], ...] = (
            lambda: rng.uniform(-1, 1, (count, pairs, 2)),
            lambda: np.sin(
                2 * np.pi * rng.uniform(2e3, 20e3, (count, 1, 1)) * times_s
                + rng.uniform(0, 2 * np.pi, (count, 1, 2))
            ),
            lambda: rng.uniform(-1, 1, (count, 1, 1)) * np.ones((pairs, 2)),
        )
        shape = shapes[int(rng.integers(len(shapes)))]() * rng.uniform(0.5, 1, (count, 1, 2))
        return shape.reshape(count, -1).astype(np.float32) * self._each(count, 0.2, 1.5)
