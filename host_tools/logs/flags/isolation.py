"""Isolation in service, whether or not anything braked. At Xinma only brakes were looked for."""

from dataclasses import dataclass

from firmware.protocols import reasons
from host_tools.logs.flags.flag import Flag, Watch
from host_tools.logs.ring import is_start
from host_tools.logs.sources import Recorder
from host_tools.logs.timeline import Entry
from host_tools.logs.trains import Place, Train

KIND = "isolation-in-service"
_STANDING_M = 3  # The odometer's grain, and a train that settles on its brakes
_LOSSES = ("damaged", "erased", "missing", "bytes_cut")


@dataclass
class _Spell:
    time_s: float
    place: Place | None
    whole: bool  # Its start is still in the recorder.
    run_m: float = 0
    top_km_h: int = 0
    outside: bool = False  # It moved anywhere but in a depot, or in a place that is not known.


class Isolation(Watch):
    def __init__(self, depots: list[str]) -> None:
        super().__init__()
        self._depots = depots
        self._spells: dict[str, _Spell] = {}
        self._recorded: set[str] = set()
        self._alarms: dict[str, float] = {}  # of the zones, by train
        self._spoiled: set[str] = set()  # trains whose limiter's recorders have all lost something

    def begin_run(self, run: str, recorders: list[Recorder]) -> None:
        super().begin_run(run, recorders)
        limiters = [recorder for recorder in recorders if recorder.label.role == "limiter"]
        sound = {r.label.train for r in limiters if not any(r.counts[key] for key in _LOSSES)}
        self._spoiled = {recorder.label.train for recorder in limiters} - sound

    def take(self, entry: Entry, train: Train | None) -> None:
        record = entry.record
        if record.reason == reasons.ATP_ISOLATED and entry.label.role == "zone":
            self._alarms.setdefault(entry.subject, entry.time_s)
        if train is None or entry.label.role != "limiter":
            return
        if is_start(record):  # Its own, as the ATP's clock may be set wrongly against it.
            self._close(train.name)
        self._recorded.add(train.name)
        began = _Spell(entry.time_s, train.place, is_start(record))
        spell = self._spells.setdefault(train.name, began)
        if record.reason == reasons.MOTION and train.motion:
            moved_m = abs(train.fix.run_m - train.before.run_m)
            spell.run_m += moved_m
            spell.top_km_h = max(spell.top_km_h, train.motion.speed_km_h)
            if moved_m and not (train.place and train.place.track in self._depots):
                spell.outside = True

    def _close(self, train: str) -> None:
        if (spell := self._spells.pop(train, None)) is None:
            return
        at = f" from {spell.place}" if spell.place else ""
        whole = spell.whole and train not in self._spoiled
        least = "" if whole else "at least "
        ran = f"ran {least}{spell.run_m:.0f} m{at} isolated, at up to {spell.top_km_h} km/h"
        if train in self._spoiled:
            kind, detail = KIND, f"{ran}; its limiter's recorder has lost records"
        elif whole and spell.run_m <= _STANDING_M:
            kind, detail = "isolation-at-a-stand", "was isolated, and did not move"
        else:
            kind, detail = (KIND if spell.outside or not whole else "isolation-in-depot"), ran
        found = self.flags if kind == KIND else self.notes
        found.append(Flag(kind, train, self.run, spell.time_s, detail))

    def end_run(self) -> None:
        for train in list(self._spells):
            self._close(train)
        detail = "reported isolation, and its limiter's recorder is not here to show that it stood"
        for train, time_s in self._alarms.items():
            if train not in self._recorded:
                self.flags.append(Flag(KIND, train, self.run, time_s, detail))
        detail = "its limiter's recorder has lost all that it held, and cannot show that it stood"
        for train in sorted(self._spoiled - self._recorded - self._alarms.keys()):
            self.flags.append(Flag(KIND, train, self.run, 0, detail))
        self._alarms.clear()
        self._recorded.clear()
