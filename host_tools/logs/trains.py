"""Follows each train along the timeline, through its ATP's lives and its limiter's."""

from dataclasses import dataclass, field
from typing import NamedTuple

from firmware.protocols import reasons
from firmware.protocols.radio import STAND_BY
from host_tools.files.fields import chainage
from host_tools.logs import motion
from host_tools.logs.label import Working
from host_tools.logs.lives import Life
from host_tools.logs.motion import Fix, Motion, Shown
from host_tools.logs.ring import is_start
from host_tools.logs.timeline import Entry
from host_tools.logs.workings import place_after


class Place(NamedTuple):
    track: str
    chainage_m: float
    direction: int

    def __str__(self) -> str:
        return f"{self.track} {chainage(self.chainage_m)}"


@dataclass
class Train:
    name: str
    working: Working | None = None  # while it is known to be on it
    fix: Fix = field(default_factory=lambda: Fix(0, 0, 0))
    before: Fix = field(default_factory=lambda: Fix(0, 0, 0))
    shown: Shown = field(default_factory=lambda: Shown(STAND_BY, 0, 0, 0))
    shown_before: Shown = field(default_factory=lambda: Shown(STAND_BY, 0, 0, 0))
    motion: Motion | None = None
    _reading: int | None = None

    @property
    def place(self) -> Place | None:
        found = place_after(self.working, self.fix.run_m) if self.working else None
        return found and Place(*found)

    def take(self, entry: Entry, starts_of_workings: set[Life]) -> None:
        record = entry.record
        if is_start(record):
            self._reading = motion.AT_POWER_UP
            self.shown = Shown(STAND_BY, 0, 0, 0)
            if entry.life in starts_of_workings:
                self.working, self.fix = entry.label.working, Fix(entry.time_s, 0, 0)
            elif self.fix.speed_m_s > 0:
                self.working = None  # Nothing measured how far it ran meanwhile.
        elif record.reason == reasons.CAB_SHOWS:
            self.shown_before, self.shown = self.shown, motion.shown_in(record)
            ends_trip = self.shown.mode == STAND_BY != self.shown_before.mode
            if ends_trip and self.working and self.working.two_cabs and self.fix.run_m:
                self.working = None  # It may have changed ends.
        elif record.reason == reasons.MOTION:
            self.motion = now = motion.motion_in(record)
            moved_m = 0 if self._reading is None else motion.moved_m(self._reading, now.reading)
            self._reading, self.before = now.reading, self.fix
            self.fix = Fix(entry.time_s, self.fix.run_m + moved_m, now.speed_km_h / 3.6)
