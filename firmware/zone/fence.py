"""Decides which of a zone's units is in command, by relays and not by messages.

Each unit has a relay that its two channels must both keep energised, and which feeds its point
machines. Every unit reads a back contact of every relay, so a broken wire reads as a unit in
command. No partition of the network can then give a zone two masters.
"""

from firmware.vital.state import Vital

_STAGGER_CYCLES = 2
_UNFIT_CYCLES = 6  # A unit that would have to start cold lets the others go first.
_PICK_UP_CYCLES = 3


class Fence(Vital):
    def __init__(self, unit: int, units: int) -> None:
        self._unit = unit
        self._units = units
        self.claims = False  # its relay's coil
        self.commands = False
        self.rival = -1  # another unit whose relay is up
        self.last = -1  # the one that was, most lately
        self._cycles = 0

    def step(self, down: "bytearray | memoryview", fit: bool) -> None:
        """`down` are the back contacts, as both channels read them at one time."""
        own_up = not down[self._unit]
        self.rival = -1
        for unit in range(self._units):
            if unit != self._unit and not down[unit]:
                self.rival = unit
        if self.commands:
            if not own_up:
                self.stand_down()
            return
        self._cycles = min(self._cycles + 1, 0xFF)
        if self.rival >= 0:
            if not self.claims:
                self.last = self.rival
            self.stand_down()
        elif self.claims:
            # It has seen its own contact closed and then open, with all the others closed.
            self.commands = own_up
            if not own_up and self._cycles > _PICK_UP_CYCLES:
                self.stand_down()
        elif own_up:
            self._cycles = 0
        elif self._cycles > self._patience(fit):
            self.claims, self._cycles = True, 0

    def _patience(self, fit: bool) -> int:
        before = self._unit - (0 <= self.last < self._unit)
        return _STAGGER_CYCLES * before + (0 if fit and self.last != self._unit else _UNFIT_CYCLES)

    def stand_down(self) -> None:
        if self.commands:
            self.last = self._unit
        self.claims = self.commands = False
        self._cycles = 0
