"""The counting rules: what a detection point's telegrams mean, and when a section is clear."""

from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED, Count
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.wrap import since, since16


class Point(Vital):
    """A detection point as the evaluator knows it."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.moved = 0  # axles this cycle, in the direction of rising chainage
        self.wheel = False
        self.trouble = reasons.POINT_SILENT  # why its count cannot be trusted this cycle
        self._axles = -1
        self._doubts = 0
        self._failed = False

    def update(self) -> None:
        link = self.link
        self.moved = 0
        self.trouble = reasons.NONE
        if link.broken or not link.alive:
            self.trouble = reasons.POINT_SILENT
            self._axles = -1
            return
        if link.news or self._axles < 0:
            axles = Count.axles.get(link.inbox)
            doubts = Count.doubts.get(link.inbox)
            if self._axles >= 0:
                self.moved = since16(axles, self._axles)
                if doubts != self._doubts:
                    self.trouble = reasons.WHEEL_DOUBT
            self._axles = axles
            self._doubts = doubts
            self.wheel = Count.wheel.get(link.inbox) == 1
            self._failed = Count.failed.get(link.inbox) == 1
        if self._failed:
            self.trouble = reasons.POINT_FAILED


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
        self.trouble = reasons.NONE
        self.wheel_seen = counted_in = counted_out = False
        for point, inward in self._bounds:
            if point.trouble:
                self.trouble = point.trouble
            if point.moved:
                self.axles += point.moved * inward
                counted_in = counted_in or point.moved * inward > 0
                counted_out = counted_out or point.moved * inward < 0
            if point.moved or point.wheel:
                self.wheel_seen = True
        if self.state == DISTURBED:
            self.axles = 0
            return reasons.NONE
        if counted_in or counted_out:
            self.last_count_in = counted_in
        if self.trouble or self.axles < 0:
            self.state = DISTURBED
            return self.trouble or reasons.NEGATIVE_COUNT
        if self.axles or self.wheel_seen:
            self.state = OCCUPIED
            self._busy_ms = now_ms
        elif self.state == OCCUPIED and self._balance_is_confirmed():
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
