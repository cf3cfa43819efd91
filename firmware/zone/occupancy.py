"""Axle counter occupancy, set against the trains that the zone knows.

A section is *proved* while known trains explain all that has happened in it since it was last
clear, or since staff inspected it. Once that is lost, no approaching train wins it back:
something unknown may be standing there.
"""

from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED, Sections
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.zone.evaluators import Group
from firmware.zone.layout import OWN, Layout
from firmware.zone.train import Train

# What is known of a section. Zero is what a wiped buffer reads.
DOUBTED = 0
STRANGER = 1  # Something unknown has been counted in.
KEPT = 2  # It was proved until its counter failed. Trains inside go on, and no more enter.
PROVED = 3

OVERHANG_MM = 5000  # A train's end may reach this far into a section that holds no axle of it.
_CLEARING_CYCLES = 10  # A section may take this long to show clear behind a train.
MISSED_CYCLES = 10
_SLIPPING_CYCLES = 25  # No vehicle sets off, leaves a section and has it reset any sooner.


class Occupancy(Vital):
    def __init__(self, image: Image, layout: Layout, groups: list[Group]) -> None:
        self._layout = layout
        self._adjacent = image.table("adjacent")
        self.groups = groups
        count = len(layout.homes)
        self._own = tuple(section for section in range(count) if layout.homes[section] == OWN)
        self.states = bytearray(count)
        self.known = bytearray(count)
        self.explained = bytearray(count)  # for so many more cycles
        self.shut = bytearray(count)  # for want of a neighbour's word
        self.abandoned = bytearray(count)  # A neighbour's, where it has yet to suspect a train.
        self.stale = bytearray(count)  # Its last word is too old to show that a train has left.
        self._was_proved = bytearray(count)  # at any time in this unit's command
        self._unchecked = bytearray(count)  # cycles since it was clear or inspected
        # Worked out afresh each cycle: the train that guards each, or None if several do
        self._guarded: dict[int, Train | None] = {}

    def forget(self) -> None:
        self.states[:] = self.known[:] = self.explained[:] = self._was_proved[:] = bytes(
            len(self.states)
        )
        self.abandoned[:] = self.known
        self._unchecked[:] = bytes((_SLIPPING_CYCLES,)) * len(self.states)

    def may_enter(self, section: int, train: Train) -> bool:
        return self.known[section] == PROVED and self._guarded.get(section, train) is train

    def update(self, trains: list[Train]) -> None:
        """`trains` are all that have a path."""
        for group in self.groups:
            self._hear(group)
        self._guarded = {}
        for train in trains:
            self._explain(train)
        self._weigh()
        explained = self.explained
        for section in range(len(explained)):
            if explained[section]:
                explained[section] -= 1

    def _weigh(self) -> None:
        states, known, explained = self.states, self.known, self.explained
        for section in self._own:
            state = states[section]
            if state == CLEAR:
                self._unchecked[section] = 0
                if known[section] != PROVED:
                    self.relay(section, CLEAR, PROVED)
                self._was_proved[section] = 1
                continue
            if self._unchecked[section] < _SLIPPING_CYCLES:
                self._unchecked[section] += 1
            if state == DISTURBED:
                if known[section] == KEPT and not explained[section]:
                    known[section] = DOUBTED
            elif not explained[section]:
                known[section] = STRANGER
            elif known[section] == KEPT:
                known[section] = PROVED

    def relay(self, section: int, state: int, known: int) -> None:
        """A stranger that has left may be hiding among the trains next door."""
        if self.known[section] == STRANGER and state == CLEAR and not self.explained[section]:
            self.suspect_around(section)
        elif self.known[section] == DOUBTED and state == CLEAR and not self._was_proved[section]:
            # So may whatever it held from the start, if that has had time to get out.
            for other in self._adjacent[section]:
                if self._unchecked[other] == _SLIPPING_CYCLES and other not in self._guarded:
                    self.suspect((other,))
        self._was_proved[section] |= known == PROVED
        if self.abandoned[section] and (state == CLEAR or known < KEPT):
            self.abandoned[section] = 0
        known = STRANGER if self.abandoned[section] else known
        self.states[section], self.known[section] = state, known

    def _hear(self, group: Group) -> None:
        link, states = group.link, self.states
        alive = link.alive
        if alive and not link.news:
            return
        row = 0
        for section in group.sections:
            state = Sections.state.get(link.inbox, row) if alive else DISTURBED
            state = state if state <= CLEAR else DISTURBED
            if state == DISTURBED:
                if self.known[section] == PROVED and (states[section] != DISTURBED or not alive):
                    self.known[section] = KEPT
            elif state == OCCUPIED and states[section] == DISTURBED:
                self.explained[section] = _CLEARING_CYCLES  # A reset passes through occupied.
            states[section] = state
            row += 1

    def _explain(self, train: Train) -> None:
        path, sections, explained = train.path, self._layout.sections, self.explained
        guards, seen = train.guards(), False
        for index in path.touching(train.rear_mm, train.likely_mm):
            section = sections[path.legs[index] >> 1]
            if self.states[section] != CLEAR or self.stale[section]:
                seen = True
                if guards:
                    alone = self._guarded.get(section, train) is train
                    self._guarded[section] = train if alone else None
                if train.roams:
                    self.suspect((section,))
            if not train.roams:
                reached = path.starts_mm[index] <= train.most_front_mm
                explained[section] = _CLEARING_CYCLES if reached else explained[section] or 1
        train.missed = 0 if seen else min(train.missed + 1, MISSED_CYCLES + 1)

    def suspect(self, sections: "tuple[int, ...] | list[int]") -> None:
        for section in sections:
            if self._layout.homes[section] == OWN and self.states[section] != CLEAR:
                self.known[section] = STRANGER

    def suspect_around(self, section: int) -> None:
        self.suspect(self._adjacent[section])

    def abandon(self, train: Train, to_mm: int, held: bool = True) -> None:
        """Its envelope is about to go, so the sections must protect whatever is left there."""
        sections = train.path.sections(train.rear_mm, to_mm)
        self.suspect(sections)
        for section in sections if held else ():
            if self._layout.homes[section] != OWN and (
                self.states[section] != CLEAR or self.stale[section]
            ):
                self.known[section], self.abandoned[section] = STRANGER, 1

    def vouch(self, sections: list[int], inspected: bool) -> None:
        for section in sections:
            if self._layout.homes[section] == OWN and self.states[section] != CLEAR:
                self.known[section] = PROVED if inspected else DOUBTED
                self._was_proved[section], self._unchecked[section] = inspected, 0
                self.explained[section] = _CLEARING_CYCLES
