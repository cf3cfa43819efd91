"""The preparatory reset: a section stays occupied until a train has proved it empty.

At least two axles must go in at one point and out at another, and the count must balance. Where
a section has only one point, they go out the way they came.
"""

from array import array

from firmware.axle_counter.section import Section
from firmware.protocols import reasons
from firmware.protocols.trackside import ACKNOWLEDGE_SWEEP, CANCEL_SWEEP, DISTURBED
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK

_LEAST_AXLES = 2
# Besides the number of the bound that the train came in by, `_entry` may be:
_AWAITED = -1
_PASSED = -2


class Sweeps(Vital):
    def __init__(self, image: Image, sections: list[Section], acknowledged: bool) -> None:
        self._sections = sections
        self._acknowledged = acknowledged
        self._least_ms = image.setting("sweep_least_ms")
        self._most_ms = image.setting("sweep_most_ms")
        self._barred = image.table("sweep_barred")[0]  # each 32 times a section, plus a bound
        self._entry = array("i", [0] * len(sections))
        self._entered_ms = array("i", [0] * len(sections))
        self._proved_axles = array("i", [0] * len(sections))

    def begin(self, index: int) -> int:
        self._sections[index].held = True
        self._entry[index] = _AWAITED
        self._proved_axles[index] = 0
        return reasons.SWEEP_AWAITED

    def is_awaited(self, index: int) -> bool:
        return self._entry[index] == _AWAITED

    def has_passed(self, index: int) -> bool:
        return self._entry[index] == _PASSED

    def fail(self, index: int, reason: int) -> int:
        section = self._sections[index]
        section.state = DISTURBED
        section.held = False
        return reason

    def acknowledge(self, index: int) -> int:
        if self._entry[index] != _PASSED:
            return reasons.SWEEP_PENDING
        self._sections[index].held = False
        return reasons.SWEEP_COMPLETE

    def obey(self, now_ms: int, index: int, order: int, age_ms: int) -> int:
        """For a held section."""
        if order == CANCEL_SWEEP:
            return self.fail(index, reasons.SWEEP_CANCELLED)
        if order != ACKNOWLEDGE_SWEEP:
            return reasons.UNKNOWN_COMMAND
        if self.has_passed(index) and self._sections[index].was_stirred(now_ms, age_ms):
            return reasons.RESET_WHEEL_SEEN  # It was given before the train had left.
        return self.acknowledge(index)

    def follow(self, now_ms: int, index: int, section: Section) -> int:
        """For a held section, after it has counted. Returns the news, if there is any."""
        section.busy_ms = now_ms
        entry = self._entry[index]
        stirred = section.stirred_ms == now_ms
        if section.state == DISTURBED or (stirred and entry == _PASSED):
            return self.fail(index, reasons.SWEEP_FAILED)
        if entry >= 0 and (now_ms - self._entered_ms[index]) & MASK > self._most_ms:
            return self.fail(index, reasons.SWEEP_TOO_SLOW)
        if stirred:
            return self._take_counts(now_ms, index, section, entry)
        if entry < 0 or section.axles:
            return reasons.NONE
        if self._proved_axles[index] < _LEAST_AXLES:
            self.begin(index)  # It backed out again, or was too short to prove anything.
            return reasons.NONE
        self._entry[index] = _PASSED
        return reasons.SWEEP_PASSED if self._acknowledged else self.acknowledge(index)

    def _take_counts(self, now_ms: int, index: int, section: Section, entry: int) -> int:
        bound = through = 0
        left, barred, first = False, self._barred, 32 * index
        for point, inward in section.bounds:
            if point.wheel:
                if first + bound in barred:
                    return self.fail(index, reasons.SWEEP_WRONG_POINT)
                moved = point.moved * inward
                if moved < 0:
                    left = True
                elif moved and entry == _AWAITED:
                    self._entry[index] = entry = bound
                    self._entered_ms[index] = now_ms
                if bound != entry:
                    through -= moved
            bound += 1
        if left and (now_ms - self._entered_ms[index]) & MASK < self._least_ms:
            return self.fail(index, reasons.SWEEP_TOO_QUICK)
        if bound > 1:
            self._proved_axles[index] += through
        else:
            self._proved_axles[index] = max(self._proved_axles[index], section.axles)
        return reasons.NONE
