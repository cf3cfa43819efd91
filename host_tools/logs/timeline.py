"""Merges aligned recorders into one stream of entries, in words."""

import heapq
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from firmware.protocols import reasons
from host_tools.logs import motion
from host_tools.logs.label import COUNTERS, Label
from host_tools.logs.lives import Life
from host_tools.logs.ring import is_start
from host_tools.logs.sources import Recorder
from host_tools.reasons import explain
from host_tools.records import Record
from host_tools.telegrams import mode_name

_TOGETHER_S = 0.5  # within which both channels tell of one thing
_OF_A_TRAIN = (*range(reasons.HANDED_OVER, reasons.TRAIN_UNHEARD + 1), reasons.TRAIN_MODE)


class Entry(NamedTuple):
    time_s: float
    life: Life
    record: Record

    @property
    def label(self) -> Label:
        return self.life.recorder.label

    @property
    def subject(self) -> str:
        """The section or train that it is about, if it is not about the controller."""
        label, reason, number = self.label, self.record.reason, self.record.subject
        if label.role in COUNTERS and reason > reasons.POWER_UP and reason != reasons.EVENTS_LOST:
            kind = "section"
        elif label.role == "zone" and reason in _OF_A_TRAIN:
            kind = "train"
        else:
            return ""
        return label.subjects[number] if number < len(label.subjects) else f"{kind} {number}"

    @property
    def words(self) -> str:
        record = self.record
        if record.reason == reasons.CAB_SHOWS:
            shown = motion.shown_in(record)
            cause = f": {explain(shown.cause)}" if shown.cause else ""
            alarm = f"; alarm: {explain(shown.alarm)}" if shown.alarm else ""
            return f"{mode_name(shown.mode)}, {motion.BRAKES[shown.brake]}{cause}{alarm}"
        if record.reason == reasons.MOTION:
            now = motion.motion_in(record)
            speed = "standing" if now.standing else f"{now.speed_km_h} km/h"
            reverser = ", reverser back" if now.reversing else ""
            return f"{speed}, handle at {motion.HANDLES[now.handle]}{reverser}"
        if record.reason == reasons.TRAIN_MODE:
            return f"reports {mode_name(record.value)}"
        if record.reason == reasons.EVENTS_LOST and record.value:
            return f"{explain(record.reason)}: {record.value}"
        halt = record.reason < reasons.POWER_UP and not is_start(record)
        return ("safe state: " if halt else "") + explain(record.reason)


def merge(recorders: list[list[Life]]) -> Iterator[Entry]:
    return heapq.merge(*(_entries(some) for some in recorders if some), key=lambda e: e.time_s)


def _entries(lives: list[Life]) -> Iterator[Entry]:
    for index, record in lives[0].recorder.ring.lives():
        life = lives[min(index, len(lives) - 1)]  # A running node may have restarted since.
        yield Entry(life.clock.time_s(record.time_s), life, record)


def with_repeats(entries: Iterable[Entry]) -> Iterator[tuple[Entry, bool]]:
    """Each, and whether another recorder of its controller has already told of it."""
    told: OrderedDict[object, tuple[float, list[Recorder]]] = OrderedDict()
    for entry in entries:
        while told and abs(entry.time_s - next(iter(told.values()))[0]) > _TOGETHER_S:
            told.popitem(last=False)
        record, recorder = entry.record, entry.life.recorder
        value = 0 if is_start(record) else record.value
        what = (entry.label.controller, record.reason, record.subject, value)
        tellers = told.setdefault(what, (entry.time_s, []))[1]
        tellers.append(recorder)
        times = tellers.count(recorder)
        yield (
            entry,
            any(tellers.count(other) >= times for other in tellers if other is not recorder),
        )
