"""Counting head control: a damped head between clear sections cannot be under a train.

So a tool or a boot on it leaves them clear, a set number of times. A counted axle, a failed
sensor, or a train in any of its sections makes the head active at once.
"""

from firmware.axle_counter.section import Point, Section
from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR
from firmware.vital.events import Events
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since

_FRESH_MS = 400


class HeadControl(Vital):
    def __init__(
        self,
        row: tuple[int, ...],
        points: list[Point],
        sections: list[Section],
        shown: bytearray,
        events: Events,
    ) -> None:
        """`row` is the point, how many dampings it may ignore, and within how long."""
        self._point = point = points[row[0]]
        self._most = row[1]
        self._within_ms = row[2]
        bounded = [n for n in range(len(sections)) if point in [b[0] for b in sections[n].bounds]]
        self._bounded = tuple(bounded)
        self._sections = sections
        self._shown = shown
        self._events = events
        self._ignored = 0
        self._first_ms = 0  # of those
        self._ignoring = False

    def step(self, now_ms: int) -> None:
        """After the point has taken its telegram, and before the sections count."""
        point = self._point
        if self._ignored and (now_ms - self._first_ms) & MASK > self._within_ms:
            self._ignored = 0
        damped = point.wheel or point.trouble == reasons.WHEEL_DOUBT
        was_ignoring, self._ignoring = self._ignoring, False
        if not damped or point.moved or point.trouble not in (reasons.NONE, reasons.WHEEL_DOUBT):
            return
        for index in self._bounded:
            if self._sections[index].state != CLEAR or self._shown[index] != CLEAR:
                return
            for bound, _ in self._sections[index].bounds:
                if since(now_ms, bound.link.stamp_ms) > _FRESH_MS:
                    return  # A train may have come in there unheard.
        if not was_ignoring:
            if self._ignored == self._most:
                return
            self._first_ms = self._first_ms if self._ignored else now_ms
            self._ignored += 1
            self._events.add(reasons.DAMPING_IGNORED, self._bounded[0])
        self._ignoring = True
        point.wheel = False
        point.trouble = reasons.NONE
