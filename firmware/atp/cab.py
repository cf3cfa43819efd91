"""The driver's handle, switches and buttons, and the train's other contacts."""

from firmware.atp.tachometer import READING_BYTES
from firmware.native import Block
from firmware.protocols import reasons
from firmware.vital.pins import AgreedPins
from firmware.vital.state import Vital

# Input pins. The handle closes one of the first three; its emergency position closes none.
POWER = 0
COAST = 1
BRAKE = 2
REVERSER_BACK = 3
ACKNOWLEDGE = 4
START = 5
SHUNT = 6
AIR_GOOD = 7
DRY_RAIL = 8
PINS = 9
# Only where the train's equipment is monitored
COMPRESSORS_GOOD = 9
AIR_IN_RESERVE = 10
REGENERATION_GOOD = 11
EQUIPMENT_PINS = 12
CAB_PINS = 2  # Where it has two cabs, the last pins say which is in use.

GAP = 3  # as a handle position: none of them, or several
_DELIBERATE_MS = 2000


class Cab(Vital):
    def __init__(self, pins: int, period_ms: int) -> None:
        self._pins = AgreedPins(pins, period_ms, READING_BYTES)
        self.levels = self._pins.levels.data
        self._period_ms = period_ms
        self.handle = GAP
        self.gap_ms = 0
        self.pressed = 0  # the button that takes effect in this cycle
        self._held = self._held_ms = -1  # A button that is down from the start is stuck.

    def read(self, a: Block, b: Block) -> None:
        """Start and shunt give up supervision, so they must be held, and alone."""
        self._pins.agree(a, b)
        levels = self.levels
        if levels[POWER] + levels[COAST] + levels[BRAKE] == 1:
            self.handle = levels[COAST] * COAST + levels[BRAKE] * BRAKE
            self.gap_ms = 0
        else:
            self.handle = GAP
            self.gap_ms = min(self.gap_ms + self._period_ms, _DELIBERATE_MS)
        down = levels[ACKNOWLEDGE] * ACKNOWLEDGE + levels[START] * START + levels[SHUNT] * SHUNT
        self.pressed = 0
        if not down:
            self._held = self._held_ms = 0
        elif down <= SHUNT and (self._held == down or not self._held):
            self._held = down
            self._held_ms += self._period_ms
            if down == ACKNOWLEDGE or self._held_ms >= _DELIBERATE_MS:
                self.pressed, self._held = down, -1
        else:
            self._held = -1

    def worst_fault(self) -> int:
        """Of the train's equipment, where that is monitored."""
        levels = self.levels
        if len(levels) < EQUIPMENT_PINS:
            return reasons.NONE
        if not levels[COMPRESSORS_GOOD]:
            return reasons.COMPRESSOR_OFF if levels[AIR_IN_RESERVE] else reasons.STOP_FOR_AIR
        return reasons.NONE if levels[REGENERATION_GOOD] else reasons.NO_REGENERATION
