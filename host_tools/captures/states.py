"""What the two contacts do together: which of their four states is rest, and whether it is noise.

A state has bit 0 set while contact 1 is covered, and bit 1 for contact 2.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from host_tools.captures.contact import Contact
from host_tools.captures.recording import Block
from host_tools.captures.source import Levels, Times

FREE = 0
BOTH = 3
_FEWEST_TO_JUDGE = 16
_NOISY_SHARE = 0.2  # Chance gives a half or more; wheels give nothing to at least one state.
_END_WORTH = math.log(3)  # A state at either end of the capture counts as lasting 3 times longer,
_MIXED_COST = math.log(2)  # and one in which the contacts' polarities differ as half as long.
_LAST_KEPT = 5
_LEAST_VISIT = 5  # settling times: the shortest lead that the core takes for a wheel's
_PASSAGES_BEGUN = [way[:steps] for way in ([1, 3, 2], [2, 3, 1]) for steps in range(4)]

States = NDArray[np.int8]


class Visits(NamedTuple):
    states: States
    starts_s: Times


class Walk:
    """Follows the states that last long enough to be a wheel's, and keeps a summary of them."""

    def __init__(self, contacts: Sequence[Contact], settle_s: float) -> None:
        self.first: int | None = None
        self.first_at_s = 0.0
        self.last = Visits(np.zeros(0, np.int8), np.zeros(0))
        self._contacts = contacts
        self._least_s = _LEAST_VISIT * settle_s
        self._covered = [False, False]
        self._unsettled = self.last
        self._first_s = 0.0  # how long the first and the last visit are known to last
        self._last_s = 0.0
        # Of the visits between those two:
        self._visits = np.zeros(4)
        self._log_dwells = np.zeros(4)
        self._time_s = np.zeros(4)
        self._stray_s = np.zeros(4)  # in those that are not a step on the way round

    def take(self, block: Block) -> None:
        first, second = (
            self._cover(n, contact.scaled(block.levels[contact.signal]))
            for n, contact in enumerate(self._contacts)
        )
        seen = _joined(self._unsettled, Visits(first + 2 * second, block.times_s))
        until_s = float(block.times_s[-1] + block.dwells_s[-1])
        settled = np.diff(seen.starts_s, append=until_s) > 0.99 * self._least_s
        self._unsettled = Visits(seen.states[-1:], seen.starts_s[-1:])
        self._keep(Visits(seen.states[settled], seen.starts_s[settled]))
        self._last_s = until_s - self.last.starts_s[-1] if len(self.last.states) else 0.0

    def finish(self) -> None:
        """A file of edges ends at its last edge, so the last state is taken to last."""
        self._keep(self._unsettled)

    def _cover(self, contact: int, scaled: Levels) -> States:
        covered = scaled > 1
        between = np.flatnonzero((scaled > 0) & ~covered)
        if len(between):
            begins = np.diff(between, prepend=-2) > 1
            before = np.maximum.accumulate(np.where(begins, between, 0)) - 1
            covered[between] = np.where(before < 0, self._covered[contact], covered[before])
        self._covered[contact] = bool(covered[-1])
        return covered.view(np.int8)

    def _keep(self, settled: Visits) -> None:
        known = len(self.last.states)
        states, starts_s = _joined(self.last, settled)
        if not len(states):
            return
        if self.first is None:
            self.first, self.first_at_s = int(states[0]), float(starts_s[0])
        if known < 2 <= len(states):
            self._first_s = starts_s[1] - starts_s[0]
        inner = np.arange(max(1, known - 1), len(states) - 1)
        dwells_s = np.maximum(starts_s[inner + 1] - starts_s[inner], self._least_s)
        stray = (states[inner - 1] ^ states[inner + 1]) != BOTH
        self._visits += np.bincount(states[inner], minlength=4)
        self._log_dwells += np.bincount(states[inner], np.log(dwells_s), 4)
        self._time_s += np.bincount(states[inner], dwells_s, 4)
        self._stray_s += np.bincount(states[inner], dwells_s * stray, 4)
        self.last = Visits(states[-_LAST_KEPT:], starts_s[-_LAST_KEPT:])

    def is_noise(self) -> bool:
        """Two contacts that change at random step round like a wheel now and then."""
        strays = self._stray_s > _NOISY_SHARE * self._time_s
        return bool(self._visits.sum() >= _FEWEST_TO_JUDGE and strays.all())

    def ends_in_order(self) -> bool:
        """Whether all since the head was last free can be the first part of one wheel's passage."""
        states = self.last.states.tolist()
        if FREE not in states:
            return len(states) < 4
        return states[-states[::-1].index(FREE) - 1 :][1:] in _PASSAGES_BEGUN

    def likeliest_rest(self, allowed: Sequence[int], alike: Sequence[int]) -> int:
        """Captures tend to start and end at rest, and the gap between wheels to outlast a wheel.

        Total time would mislead when a wheel stands on the head, so this goes by the typical
        visit. `alike` are the states in which both contacts would have the same polarity.
        """
        last = int(self.last.states[-1])
        ends = [(self.first, self._first_s), (last, self._last_s)]
        # Within one turn of the states, a long visit is a wheel that stopped.
        if self.first == last and last in allowed and self._visits.max() < 2:
            return last

        def worth(state: int) -> float:
            at_ends_s = [max(s, self._least_s) for end, s in ends if end == state]
            visits, total = self._visits[state], self._log_dwells[state]
            # An end cuts a visit short, so that visit can only show the state to last longer.
            for log_dwell in sorted(map(math.log, at_ends_s), reverse=True):
                if not visits or log_dwell > total / visits:
                    visits, total = visits + 1, total + log_dwell
            if not visits:
                return -math.inf
            bonus = _END_WORTH * len(at_ends_s) - _MIXED_COST * (state not in alike)
            return float(total / visits + bonus)

        return max(allowed, key=worth)


def _joined(before: Visits, after: Visits) -> Visits:
    states = np.concatenate([before.states, after.states])
    changes = np.flatnonzero(np.diff(states, prepend=np.int8(-1)))
    return Visits(states[changes], np.concatenate([before.starts_s, after.starts_s])[changes])
