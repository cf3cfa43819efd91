"""Axle counter occupancy, set against the trains that the zone knows.

A section is *proved* while known trains explain all that has happened in it since it was last
clear, or since staff inspected it. Once that is lost, no approaching train wins it back:
something unknown may be standing there.
"""

from firmware.protocols.radio import Report
from firmware.protocols.signaller import LOST, TRACKED
from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED, Sections
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.zone.evaluators import Group
from firmware.zone.layout import OWN, Layout
from firmware.zone.train import UNPROVED, Train

# What is known of a section. Zero is what a wiped buffer reads.
DOUBTED = 0
STRANGER = 1  # Something unknown has been counted in.
KEPT = 2  # It was proved until its counter failed. Trains inside go on, and no more enter.
PROVED = 3

OVERHANG_MM = 5000  # A train's end may reach this far into a section that holds no axle of it.
_CLEARING_CYCLES = 10  # A section may take this long to show clear behind a train.
_MISSED_CYCLES = 10
_MOST_HIDDEN_MM = 50_000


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
        self._guarded: dict[int, list[Train]] = {}  # worked out afresh each cycle

    def forget(self) -> None:
        self.states[:] = self.known[:] = self.explained[:] = bytes(len(self.states))

    def may_enter(self, section: int, train: Train) -> bool:
        guards = self._guarded.get(section)
        return self.known[section] == PROVED and (guards is None or train in guards)

    def update(self, trains: list[Train]) -> None:
        """`trains` are all that have a path."""
        for group in self.groups:
            self._hear(group)
        self._guarded = {}
        for train in trains:
            self._explain(train)
        self._weigh()
        for train in trains:
            if train.held():
                self._check(train)

    def _weigh(self) -> None:
        states, known, explained = self.states, self.known, self.explained
        for section in self._own:
            state = states[section]
            if state == CLEAR:
                if known[section] != PROVED:
                    self.relay(section, CLEAR, PROVED)
            elif state == DISTURBED:
                if known[section] == KEPT and not explained[section]:
                    known[section] = DOUBTED
            elif not explained[section]:
                known[section] = STRANGER
            elif known[section] == KEPT:
                known[section] = PROVED
        for section in range(len(explained)):
            if explained[section]:
                explained[section] -= 1

    def relay(self, section: int, state: int, known: int) -> None:
        """A stranger that has left may be hiding among the trains next door."""
        if self.known[section] == STRANGER and state == CLEAR and not self.explained[section]:
            self._suspect(self._adjacent[section], STRANGER)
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
            if self.states[section] != CLEAR:
                seen = True
                if guards:
                    self._guarded.setdefault(section, []).append(train)
                if train.roams:
                    self._suspect((section,), STRANGER)
            if not train.roams:
                reached = path.starts_mm[index] <= train.most_front_mm
                explained[section] = _CLEARING_CYCLES if reached else explained[section] or 1
        train.missed = 0 if seen else min(train.missed + 1, _MISSED_CYCLES + 1)

    def _check(self, train: Train) -> None:
        path = train.path
        if train.missed == _MISSED_CYCLES:  # It is not where it says, or where it was left.
            train.tracking, train.roams = LOST, True
            for section in path.sections(train.rear_mm, train.granted_mm):
                self._suspect(self._adjacent[section], STRANGER)
        if train.guards() and not train.missed:
            self._release_by_sections(train)
        if train.tracking == TRACKED and train.confirmed:
            leg = path.legs[path.index_at(train.least_front_mm)]
            section = self._layout.section(leg)
            if train.creeps or train.on_sight:
                ahead = self._layout.section(path.legs[path.index_at(train.likely_mm)])
                train.found_clear = ahead if self.states[ahead] == CLEAR else train.found_clear
            if self.known[section] >= KEPT:
                # In a section that was occupied already, anything may have gone in ahead of it.
                train.creeps = train.creeps and section != train.found_clear
            elif train.on_sight:
                train.creeps = True
                train.found_clear = -1 if section == train.found_clear else train.found_clear
            elif not train.creeps and self._layout.home(leg) == OWN:
                train.tracking = LOST  # Staff must vouch for it anew.

    def _release_by_sections(self, train: Train) -> None:
        """Its rear moves up only over sections that are clear, or that are closed anyway."""
        path = train.path
        heard = train.tracking == TRACKED and train.confirmed and not train.unheard
        tail_mm = train.least_front_mm - train.length_mm
        free_mm, cleared = 0, False
        for index in range(path.count):
            section = self._layout.section(path.legs[index])
            if heard and path.starts_mm[index] > train.likely_mm - train.length_mm:
                break
            if self.states[section] != CLEAR and (self.known[section] >= KEPT or not heard):
                break
            free_mm, cleared = path.starts_mm[index + 1], self.states[section] == CLEAR
        # All that followed it out of a section that has just cleared lies between the two.
        room_mm = train.likely_mm - train.length_mm - free_mm + OVERHANG_MM
        passed = (
            cleared
            and train.speed_mm_s
            and free_mm > train.rear_mm + 2 * OVERHANG_MM + train.rear_margin_mm
        )
        if heard and passed and room_mm <= _MOST_HIDDEN_MM and Report.whole.get(train.link.inbox):
            train.hidden_mm = max(room_mm, 0) if train.hidden_mm == UNPROVED else train.hidden_mm
        rear_mm = min(
            free_mm - OVERHANG_MM, tail_mm if heard else train.granted_mm - train.length_mm
        )
        train.release_behind(rear_mm - train.rear_margin_mm)
        train.least_front_mm = max(train.least_front_mm, train.rear_mm)
        train.most_front_mm = max(train.most_front_mm, train.rear_mm)

    def _suspect(self, sections: "tuple[int, ...] | list[int]", known: int) -> None:
        for section in sections:
            if self._layout.homes[section] == OWN and self.states[section] != CLEAR:
                self.known[section] = known

    def abandon(self, train: Train, to_mm: int) -> None:
        """Its envelope is about to go, so the sections must protect whatever is left there."""
        self._suspect(train.path.sections(train.rear_mm, to_mm), STRANGER)

    def vouch(self, sections: list[int], inspected: bool) -> None:
        for section in sections:
            if self._layout.homes[section] == OWN and self.states[section] != CLEAR:
                self.known[section] = PROVED if inspected else DOUBTED
                self.explained[section] = _CLEARING_CYCLES
