"""Splits a recorder into its lives, and picks out the events that another may have seen too."""

from collections import deque
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from firmware.protocols import reasons
from firmware.protocols.radio import ISOLATION, STAND_BY
from host_tools.logs import motion
from host_tools.logs.label import COUNTERS, ONBOARD, Working
from host_tools.logs.motion import Fix
from host_tools.logs.ring import is_start
from host_tools.logs.sources import Recorder
from host_tools.records import Record

_MOST_MARKS = 512  # of each kind in a life: the latest
_MARKED_LIVES = 32  # the latest
_SAME_CYCLE_S = 0.002
# A report waits for the radio, and then for the zone's cycle. A first one waits for the link too.
_REPORT_S = (0.15, 0.15)
_FIRST_REPORT_S = (0.6, 0.6)
_FIRST_HEARD_S, _ALL_HEARD_S = 0.7, 5  # from a zone's first start of all, and from any other
_COUNT_S = 0.05  # from a wheel to its evaluator's record, give or take as much
_ODOMETER_M, _ODOMETER_SHARE = 3, 0.02
_VAGUEST_S = 2


class Mark(NamedTuple):
    what: tuple[object, ...]
    time_s: float  # when it happened, by this life's clock
    within_s: float


@dataclass(frozen=True)
class Clock:
    """Turns a life's time into the timeline's."""

    offset_s: float = 0
    drift: float = 0
    how: str = "unaligned"
    within_s: float | None = None
    against: "Life | None" = None
    events: int = 0

    def time_s(self, raw_s: float) -> float:
        return self.offset_s + raw_s * (1 + self.drift)


def _marks() -> deque[Mark]:
    return deque(maxlen=_MOST_MARKS)


@dataclass(eq=False)
class Life:
    """From one power-up to the next."""

    recorder: Recorder
    index: int
    first: Record
    last_s: float = 0
    clock: Clock = Clock()
    own: deque[Mark] = field(default_factory=_marks)  # which its other channel records too
    shared: deque[Mark] = field(default_factory=_marks)  # which another controller may

    @property
    def name(self) -> str:
        return self.recorder.label.channel + (f"#{self.index + 1}" if self.index else "")

    @property
    def base(self) -> "Life":
        """The one that its alignment rests on in the end."""
        life = self
        while life.clock.against is not None:
            life = life.clock.against
        return life


def read_lives(recorder: Recorder) -> list[Life]:
    """Also fills in the recorder's counts."""
    lives: list[Life] = []
    for index, records in groupby(recorder.ring.lives(recorder.counts), lambda pair: pair[0]):
        for _, record in records:
            if len(lives) == index:
                lives.append(Life(recorder, index, record))
                marker = _Marker(lives[-1])
            recorder.records += 1
            marker.take(record)
        if index >= _MARKED_LIVES:
            lives[-_MARKED_LIVES - 1].own.clear()
            lives[-_MARKED_LIVES - 1].shared.clear()
    recorder.counts["restarts"] = max(len(lives) - 1, 0)
    for life in lives:
        if not starts_working(life, lives):
            kept = [
                mark for mark in life.shared if life.recorder.label.role != "atp" or _is_mode(mark)
            ]
            life.shared = deque(kept)
    return lives


def _is_mode(mark: Mark) -> bool:
    return mark.what[0] == "mode"


def starts_working(life: Life, lives: list[Life]) -> bool:
    """Whether the train stood at the start of its working as this life began."""
    recorder = life.recorder
    if recorder.label.working is None or recorder.label.role != "atp" or not is_start(life.first):
        return False
    return life is lives[-1] if recorder.working_is_latest else life.first.number == 0


class _Marker:
    def __init__(self, life: Life) -> None:
        self._life = life
        self._label = life.recorder.label
        self._modes: dict[str, int] = {}  # by train
        self._clear: set[int] = set()
        self._working: Working | None = self._label.working
        self._reading = motion.AT_POWER_UP
        self._fix = Fix(0, 0, 0)

    def take(self, record: Record) -> None:
        life, label, reason = self._life, self._label, record.reason
        life.last_s = max(life.last_s, record.time_s)
        if reason > reasons.POWER_UP:  # Each channel starts and halts in its own time.
            what = (reason, record.subject, record.value)
            life.own.append(Mark(what, record.time_s, _SAME_CYCLE_S / 2))
        subject = label.subjects[record.subject] if record.subject < len(label.subjects) else None
        if label.role in ONBOARD and reason == reasons.CAB_SHOWS:
            self._mode(label.train, motion.shown_in(record).mode, record.time_s, 0, 0)
        elif label.role in ONBOARD and reason == reasons.MOTION:
            self._move(record)
        elif subject is not None and reason == reasons.TRAIN_MODE:
            late_s, within_s = _FIRST_REPORT_S if record.value == ISOLATION else _REPORT_S
            self._mode(subject, record.value, record.time_s, late_s, within_s)
        elif subject is not None and label.role in COUNTERS:
            if reason == reasons.SHOWS_OCCUPIED and record.subject in self._clear:
                life.shared.append(Mark(("enters", subject), record.time_s - _COUNT_S, _COUNT_S))
            self._clear.discard(record.subject)
            if reason == reasons.SHOWS_CLEAR:
                self._clear.add(record.subject)

    def _mode(self, train: str, mode: int, time_s: float, late_s: float, within_s: float) -> None:
        before, self._modes[train] = self._modes.get(train), mode
        if mode == STAND_BY and self._fix.run_m and self._working and self._working.two_cabs:
            self._working = None  # It may have changed ends.
        if self._label.role == "zone":
            # A unit that starts late finds trains in modes that they took long before.
            first = self._life.first
            settled_s = _FIRST_HEARD_S if first.number == 0 else first.time_s + _ALL_HEARD_S
            is_news = before is not None or time_s > settled_s
        else:
            is_news = before not in (None, mode) or (
                before is None and mode == ISOLATION and not time_s > 1
            )
        if is_news:
            self._life.shared.append(Mark(("mode", train, mode), time_s - late_s, within_s))

    def _move(self, record: Record) -> None:
        now, before = motion.motion_in(record), self._fix
        run_m = before.run_m + motion.moved_m(self._reading, now.reading)
        self._reading, self._fix = now.reading, Fix(record.time_s, run_m, now.speed_km_h / 3.6)
        for section, at_m in self._working.enters if self._working else ():
            if before.run_m < at_m <= run_m:
                fix = motion.passing(before, self._fix, at_m)
                doubt_m = _ODOMETER_M + _ODOMETER_SHARE * at_m
                if doubt_m < _VAGUEST_S * fix.speed_m_s:
                    mark = Mark(("enters", section), fix.time_s, doubt_m / fix.speed_m_s)
                    self._life.shared.append(mark)
