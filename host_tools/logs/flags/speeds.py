"""Speed sources that disagree: two tachometers, a wheel and the balises, or train and track."""

from collections import defaultdict, deque
from typing import NamedTuple

from firmware.protocols import reasons
from host_tools.logs import motion
from host_tools.logs.flags.flag import Flag, Watch
from host_tools.logs.flags.passages import Passages
from host_tools.logs.motion import Fix
from host_tools.logs.timeline import Entry
from host_tools.logs.trains import Train
from host_tools.reasons import explain

KIND = "speeds-disagree"
SHARE = 0.05
_GRAIN_M = 5
_BASE_M = 100  # the least that is compared
_SLOWEST_M_S = 2
_NEAR_SHARE, _NEAR_M = 0.3, 20  # for an entry to be taken as this train's
_TIMING_S = 0.1
_UNALIGNED_S = 1


class _Sighting(NamedTuple):
    section: str
    time_s: float
    within_s: float


class _Timing(NamedTuple):
    section: str
    track_m: float
    fix: Fix  # the train's own, as the section became occupied
    within_s: float


class Speeds(Watch):
    def __init__(self) -> None:
        super().__init__()
        self._passages = Passages()
        self._sightings: deque[_Sighting] = deque(maxlen=1024)
        self._timings: dict[str, dict[int, _Timing]] = defaultdict(dict)  # by train and section

    def take(self, entry: Entry, train: Train | None) -> None:
        reason, base = entry.record.reason, entry.life.base.clock
        within_s = (entry.life.clock.within_s or 0) + _UNALIGNED_S * (base.within_s is None)
        if self._passages.take(entry)[0] and base.how != "order":
            self._sightings.append(_Sighting(entry.subject, entry.time_s, within_s))
        elif train and reason in (reasons.TACHOMETER_FAULT, reasons.WRONG_WHEEL_SIZE):
            self.flags.append(Flag(KIND, train.name, self.run, entry.time_s, explain(reason)))
        elif train and reason == reasons.MOTION and base.how != "order":
            self._time(train, within_s)

    def _time(self, train: Train, within_s: float) -> None:
        timings = self._timings[train.name]
        for seen in reversed(self._sightings):
            if train.working is None or seen.time_s <= train.before.time_s:
                break
            fix = motion.between(train.before, train.fix, seen.time_s)
            for at, (section, track_m) in enumerate(train.working.enters):
                if section != seen.section or fix.speed_m_s < _SLOWEST_M_S:
                    continue
                best_m = _NEAR_M + _NEAR_SHARE * track_m
                if at in timings:
                    best_m = abs(timings[at].fix.run_m - track_m)
                if abs(fix.run_m - track_m) < best_m:
                    timings[at] = _Timing(section, track_m, fix, within_s + seen.within_s)

    def end_run(self) -> None:
        for train, found in self._timings.items():
            timings = [found[at] for at in sorted(found)]
            for at, first in enumerate(timings):
                later = [t for t in timings[at + 1 :] if t.track_m - first.track_m >= _BASE_M]
                if later and self._compare(train, first, later[0]):
                    break
        self._timings.clear()
        self._sightings.clear()
        self._passages = Passages()

    def _compare(self, train: str, first: _Timing, last: _Timing) -> bool:
        track_m, own_m = last.track_m - first.track_m, last.fix.run_m - first.fix.run_m
        time_s, speeds = (
            last.fix.time_s - first.fix.time_s,
            (first.fix.speed_m_s, last.fix.speed_m_s),
        )
        clocks_m = max(first.within_s, last.within_s) * abs(speeds[1] - speeds[0])
        allowed_m = SHARE * track_m + _GRAIN_M + clocks_m + _TIMING_S * max(speeds)
        if time_s <= 0 or abs(own_m - track_m) <= allowed_m:
            return False
        detail = (
            f"from entering {first.section} to entering {last.section}, {track_m:.0f} m, its "
            f"tachometers give {3.6 * own_m / time_s:.1f} km/h and the axle counters "
            f"{3.6 * track_m / time_s:.1f} km/h"
        )
        self.flags.append(Flag(KIND, train, self.run, first.fix.time_s, detail))
        return True
