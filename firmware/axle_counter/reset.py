"""The conditional reset, by a button for each section.

Whoever presses it vouches that the section is empty: the evaluator can only refuse what it
knows to be wrong.
"""

from firmware.axle_counter.section import Section
from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, OCCUPIED
from firmware.vital.state import Vital

SHORTEST_PRESS_MS = 500
LONGEST_PRESS_MS = 6000


class ResetButton(Vital):
    def __init__(self, section: Section) -> None:
        self._section = section
        self.pressed_ms = -1  # until it has been seen released: it may be stuck from power-up
        self._objection = reasons.NONE

    def step(self, now_ms: int, period_ms: int, pressed: int) -> int:
        """Returns the outcome in the cycle that the button is let go."""
        section = self._section
        if self.pressed_ms < 0:
            self.pressed_ms = -1 if pressed else 0
            return reasons.NONE
        if section.trouble:
            self._objection = reasons.RESET_POINT_FAULT
        elif section.wheel_seen:
            self._objection = reasons.RESET_WHEEL_SEEN
        if pressed:
            self.pressed_ms = min(self.pressed_ms + period_ms, 2 * LONGEST_PRESS_MS)
            return reasons.NONE
        outcome = self._decide()
        self.pressed_ms = 0
        self._objection = reasons.NONE
        if outcome == reasons.RESET_ACCEPTED:
            section.zero(now_ms)
        return outcome

    def _decide(self) -> int:
        section = self._section
        if self.pressed_ms == 0 or section.state == CLEAR:
            return reasons.NONE
        if not SHORTEST_PRESS_MS <= self.pressed_ms <= LONGEST_PRESS_MS:
            return reasons.RESET_BAD_PRESS
        if self._objection:
            return self._objection
        if section.state == OCCUPIED and section.last_count_in:
            return reasons.RESET_LAST_COUNT_IN
        return reasons.RESET_ACCEPTED
