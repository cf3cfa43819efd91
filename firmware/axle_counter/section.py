"""The counting rules: what a detection point's telegrams mean, and when a section is clear."""

from firmware.native import get_bits
from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED, Count
from firmware.vital.link import ALIVE, BROKEN, NEWS, STATUS, Link
from firmware.vital.state import Vital
from firmware.vital.wrap import since

# A count is read in one piece: on a board, four calls for each point would not fit the cycle.
_DOUBTS = (1 << Count.doubts.width) - 1 << Count.doubts.start
_WHEEL = 1 << Count.wheel.start
_FAILED = 1 << Count.failed.start


class Point(Vital):
    """A detection point as the evaluator knows it."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.moved = 0  # axles this cycle, in the direction of rising chainage
        self.wheel = False  # on it, or counted this cycle
        self.trouble = reasons.POINT_SILENT  # why its count cannot be trusted this cycle
        self._count = -1

    def update(self) -> None:
        status = self.link.words[STATUS]
        count = before = self._count
        moved = trouble = 0
        if status & (ALIVE | BROKEN) != ALIVE:
            count = -1
            trouble = reasons.POINT_SILENT
        elif status & NEWS or count < 0:
            count = get_bits(self.link.inbox, 0, 24)
            if before >= 0:
                moved = ((count - before + 0x8000) & 0xFFFF) - 0x8000
                if (count ^ before) & _DOUBTS:
                    trouble = reasons.WHEEL_DOUBT
        self._count = count
        self.moved = moved
        self.wheel = moved != 0 or (count >= 0 and count & _WHEEL != 0)
        self.trouble = reasons.POINT_FAILED if count >= 0 and count & _FAILED else trouble


class Section(Vital):
    def __init__(self, bounds: tuple[tuple[Point, int], ...]) -> None:
        """Each bound is a point, and +1 if rising chainage leads in there or -1 if out."""
        self._bounds = bounds
        self.state = DISTURBED
        self.axles = 0
        self.trouble = reasons.NONE  # at any of its points, this cycle
        self.wheel_seen = False  # likewise
        self.last_count_in = False
        self._busy_ms = 0

    def count(self, now_ms: int) -> int:
        """Take this cycle's counts. Returns the cause if they disturbed the section."""
        trouble = counted = 0
        wheel_seen = counted_in = False
        for point, inward in self._bounds:
            trouble = point.trouble or trouble
            if point.wheel:
                wheel_seen = True
                moved = point.moved * inward
                if moved:
                    counted += moved
                    self.last_count_in = counted_in = counted_in or moved > 0
        self.trouble = trouble
        self.wheel_seen = wheel_seen
        state = self.state
        if state == DISTURBED:
            return reasons.NONE
        self.axles = axles = self.axles + counted
        if trouble or axles < 0:
            self.state = DISTURBED
            return trouble or reasons.NEGATIVE_COUNT
        if axles or wheel_seen:
            self.state = OCCUPIED
            self._busy_ms = now_ms
        elif state == OCCUPIED and self._balance_is_confirmed():
            self.state = CLEAR
        return reasons.NONE

    def _balance_is_confirmed(self) -> bool:
        """Every point has spoken since the count balanced, so no axle is still unreported."""
        for point, _ in self._bounds:
            if since(point.link.stamp_ms, self._busy_ms) <= 0:
                return False
        return True

    def zero(self, now_ms: int) -> None:
        """The work of a reset. Clear follows once the points confirm it."""
        self.axles = 0
        self.state = OCCUPIED
        self.last_count_in = False
        self._busy_ms = now_ms
