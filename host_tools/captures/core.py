"""Plays a recording to the firmware's wheel counter, as its converter would have sampled it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware.axle_counter import wheels
from firmware.native import pointer
from host_tools.captures.contact import Contact
from host_tools.captures.recording import Block, Recording
from host_tools.wheel_settings import wheel_settings

# The core keeps these settings. For another settling time, its ticks are made longer or shorter.
_PAIRS_A_SECOND = 50_000
_REST_LEVEL = 40_000
_WHEEL_LEVEL = 20_000
_FREE_PERCENT = 20
_COVERED_PERCENT = 30
_WHEEL_PERCENT = 50
_SETTLE_PAIRS = wheel_settings(_REST_LEVEL, _WHEEL_LEVEL, _PAIRS_A_SECOND).settle_pairs
SETTLE_S = _SETTLE_PAIRS / _PAIRS_A_SECOND

_OUT_OF_RANGE_DEPTH = -1.5  # Less than this the wrong way is taken for overshoot.
_OUT_OF_RANGE = 0xFFFF
# A steady stretch is played for only so long, or hours between two edges would take their time.
_LONGEST_STEADY_PAIRS = 100  # more than a burst of interference takes to be forgotten
_LONGEST_LEAD_PAIRS = 250_000  # while one contact is covered, which gives the speed
_PLAY_PAIRS = 1 << 15  # at a time, with room for an event from each
_EXPAND_PAIRS = 1 << 19


class Event(NamedTuple):
    kind: int
    time_s: float
    lead_s: float | None  # of one contact over the other, for a wheel that kept moving


def tick_s(settle_s: float) -> float:
    return settle_s / _SETTLE_PAIRS


class Player:
    def __init__(self, recording: Recording, contacts: Sequence[Contact]) -> None:
        self._recording = recording
        self._contacts = contacts
        wheel = min(contact.scaled_depth(contact.mark_depth) for contact in contacts)
        settings = wheel_settings(
            _REST_LEVEL,
            _WHEEL_LEVEL,
            _PAIRS_A_SECOND,
            free_percent=_FREE_PERCENT,
            covered_percent=_COVERED_PERCENT,
            wheel_percent=min(max(_percent(wheel), _COVERED_PERCENT), _WHEEL_PERCENT),
            # These go by a live converter's noise and by real time, which a capture may lack.
            check_stuck=False,
            check_drift=False,
            check_length=False,
        )
        self._free_above = _REST_LEVEL - settings.free_dip
        self._covered_below = _REST_LEVEL - settings.covered_dip
        self._counter = wheels.WheelCounter(settings, most_events=_PLAY_PAIRS)
        self._pair = np.full(1, _REST_LEVEL * 0x10001, np.uint32)
        self._end_tick = 0.0

    def take(self, block: Block) -> Iterator[Event]:
        levels = np.empty((len(block.times_s), 2), np.uint16)
        for n, contact in enumerate(self._contacts):
            levels[:, n] = _counts(contact, block)
        pairs = levels.view(np.uint32)[:, 0]
        starts = np.flatnonzero(np.concatenate([[True], pairs[1:] != pairs[:-1]]))
        until_s = block.times_s[-1] + block.dwells_s[-1]
        ticks = self._recording.ticks(np.append(block.times_s[starts], until_s))
        ticks[0] = self._end_tick
        self._end_tick = ticks[-1]
        first, second = levels[starts].T
        steady = (np.minimum(first, second) > self._free_above) | (
            np.maximum(first, second) <= self._covered_below
        )
        longest = np.where(steady, _LONGEST_STEADY_PAIRS, _LONGEST_LEAD_PAIRS)
        lengths = np.clip(np.diff(ticks), 0, longest).astype(np.intp)
        ends = np.cumsum(lengths)
        cuts = np.searchsorted(ends, np.arange(_EXPAND_PAIRS, ends[-1], _EXPAND_PAIRS), "right")
        self._pair = pairs[-1:]
        for part in zip(
            *(np.split(a, cuts) for a in (pairs[starts], lengths, ticks[:-1])), strict=True
        ):
            yield from self._play(*part)

    def finish(self) -> Iterator[Event]:
        """A file of edges ends at its last edge, which has yet to settle."""
        end_s = self._recording.end_s
        lengths = np.array([_LONGEST_STEADY_PAIRS])
        for event in self._play(self._pair, lengths, np.array([self._end_tick])):
            yield event._replace(time_s=min(event.time_s, end_s))

    def is_covered(self) -> bool:
        return bool(self._counter.flags() & wheels.SAW_WHEEL)

    def _play(
        self, pairs: NDArray[np.uint32], lengths: NDArray[np.intp], ticks: NDArray[np.float64]
    ) -> Iterator[Event]:
        samples = np.repeat(pairs, lengths)
        words = np.frombuffer(self._counter.events, np.int32).reshape(-1, wheels.EVENT_WORDS)
        found = []
        for first in range(0, len(samples), _PLAY_PAIRS):
            part = samples[first : first + _PLAY_PAIRS]
            if count := self._counter.count(pointer(part.data), len(part)):
                found.append(words[:count] + np.array([0, first, 0]))
        if not found:
            return
        kinds, places, leads = np.concatenate(found).T
        starts = np.cumsum(lengths) - lengths
        runs = np.searchsorted(starts, places, "right") - 1
        moments = ticks[runs] + places - starts[runs] - (_SETTLE_PAIRS - 1)
        tick_s = self._recording.tick_s
        times_s = self._recording.start_s + moments * tick_s
        for kind, time_s, both in zip(
            kinds.tolist(), times_s.tolist(), leads.tolist(), strict=True
        ):
            yield Event(kind, time_s, both * tick_s / 2 if 0 < both < _LONGEST_LEAD_PAIRS else None)


def _percent(scaled: float) -> float:
    return _FREE_PERCENT + scaled * (_COVERED_PERCENT - _FREE_PERCENT)


def _counts(contact: Contact, block: Block) -> NDArray[np.uint16]:
    """Puts the contact's thresholds on the core's. What is beyond rest or a wheel is cut off."""
    scaled = contact.scaled(block.levels[contact.signal])
    a_percent = (_REST_LEVEL - _WHEEL_LEVEL) / 100
    free, covered = (_REST_LEVEL - a_percent * _percent(mark) for mark in (0, 1))
    levels = np.clip(
        free + np.clip(scaled, -100, 100) * (covered - free), _WHEEL_LEVEL, _REST_LEVEL
    )
    counts: NDArray[np.uint16] = levels.astype(np.uint16)
    counts[scaled < contact.scaled_depth(_OUT_OF_RANGE_DEPTH)] = _OUT_OF_RANGE
    return counts
