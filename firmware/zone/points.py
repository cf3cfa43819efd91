"""Points: their detection, and the only place that drives them.

Turnout n has input pins 2n (detected normal) and 2n + 1 (detected reverse), and output pins
with the same numbers that drive it that way. So a pin's number is also a *need* of the layout.
"""

from firmware.protocols.trackside import CLEAR
from firmware.vital.pins import AgreedPins
from firmware.vital.state import Vital
from firmware.zone.layout import Layout


class Points(Vital):
    def __init__(self, layout: Layout, period_ms: int) -> None:
        self._layout = layout
        self.detection = AgreedPins(2 * layout.turnouts, period_ms)

    def lie_as_needed(self, need: int) -> bool:
        """A crossing has no moving part, so it always does."""
        levels = self.detection.levels.data
        return need >= len(levels) or (levels[need] == 1 and levels[need ^ 1] == 0)

    def lie_for(self, leg: int) -> bool:
        for need in self._layout.needs(leg):
            if not self.lie_as_needed(need):
                return False
        return True

    def drive(self, needs: set[int], section_states: bytearray, pins: bytearray) -> None:
        for need in range(len(pins)):
            pins[need] = (
                need in needs
                and need ^ 1 not in needs
                and not self.lie_as_needed(need)
                and section_states[self._layout.junctions[need >> 1][0]] == CLEAR
            )
