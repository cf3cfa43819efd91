"""Faults that keep coming back. Xinma's train logged one 23 times, and nobody noticed."""

from collections import Counter, defaultdict

from firmware.protocols import reasons as r
from host_tools.logs.flags.flag import Flag, Watch
from host_tools.logs.ring import is_start
from host_tools.logs.timeline import Entry
from host_tools.logs.trains import Train
from host_tools.reasons import explain

KIND = "recurring-fault"
TIMES = 3

_HALTS = set(range(r.CHANNELS_DIFFER, r.POWER_UP)) - {r.PEER_HALTED, r.STOPPED}
_OF_SECTIONS = {r.POINT_SILENT, r.POINT_FAILED, r.WHEEL_DOUBT, r.NEGATIVE_COUNT, r.SWEEP_FAILED}
_OF_ZONES = {r.REBUILD_INCOMPLETE, r.TRAIN_PARTED, r.TRAIN_UNHEARD}
_RECORDED = _HALTS | _OF_SECTIONS | _OF_ZONES | {r.DAMPING_IGNORED, r.EVENTS_LOST}
_SHOWN = {
    *range(r.RADIO_SILENT, r.READER_SILENT + 1),
    *range(r.LOW_AIR, r.NO_REGENERATION + 1),
    r.UNCOMMANDED_POWER,
    r.WEAK_BRAKE,
    r.CAB_IN_DOUBT,
    r.STILL_UNDER_POWER,
}

_Fault = tuple[str, str, int]  # site, subject and reason


class Faults(Watch):
    def __init__(self) -> None:
        super().__init__()
        self._times: Counter[_Fault] = Counter()
        self._first: dict[_Fault, tuple[str, float]] = {}
        self._runs: dict[_Fault, set[str]] = defaultdict(set)
        self._showing: dict[str, set[int]] = defaultdict(set)  # by train

    def take(self, entry: Entry, train: Train | None) -> None:
        record = entry.record
        if record.reason in _RECORDED:
            self._count(entry, record.reason)
        elif train is not None and is_start(record):
            self._showing[train.name].clear()
        elif train is not None and record.reason == r.CAB_SHOWS:
            showing, now = self._showing[train.name], {train.shown.alarm, train.shown.cause}
            for reason in (now & _SHOWN) - showing:
                self._count(entry, reason)
            # Another alarm may only be hiding it.
            self._showing[train.name] = (showing if train.shown.alarm else set()) | now

    def _count(self, entry: Entry, reason: int) -> None:
        subject = f"{entry.label.controller} {entry.subject}".strip()
        fault = (entry.label.site, subject, reason)
        self._times[fault] += 1
        self._first.setdefault(fault, (self.run, entry.time_s))
        self._runs[fault].add(self.run)

    def end_run(self) -> None:
        self._showing.clear()

    def end(self) -> None:
        for fault, times in self._times.items():
            if times >= TIMES:
                runs = f" in {len(self._runs[fault])} runs" if len(self._runs[fault]) > 1 else ""
                detail = f"{times} times{runs}: {explain(fault[2])}"
                self.flags.append(Flag(KIND, fault[1], *self._first[fault], detail))
