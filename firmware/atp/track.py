"""What the train has been told of the track, and where on it the train is."""

from array import array

from firmware.atp.odometry import Odometry
from firmware.atp.steps import Steps
from firmware.native.trains import FAR
from firmware.protocols.etcs import IRREVOCABLE
from firmware.protocols.radio import GRAIN_MM
from firmware.vital.state import Vital
from firmware.vital.wrap import since

UNKNOWN_PERMILLE = -255  # No train can stop on it, so none is let onto it.
CALCULATED = -1  # as a release speed
RESTRICTIONS = 6


class Track(Vital):
    """Distances run from an origin: the zone's, a balise group, or where the train stood."""

    def __init__(self, odometry: Odometry, length_mm: int, rows: int) -> None:
        self._odometry = odometry
        self._length_mm = length_mm
        self.origin_least_mm = self.origin_most_mm = (
            0  # the odometer's readings with the front there
        )
        self.least_mm = self.most_mm = 0  # the front
        self.speeds = Steps(rows)  # twice V_STATIC, plus Q_FRONT
        self.gradients = Steps(rows)  # per mille
        # Each is a name, a speed, and the readings at which it starts and ends: no origin needed.
        self.restrictions = array("i", [0] * (4 * RESTRICTIONS))
        self.main_mm_s = FAR  # V_MAIN: the last signal's own limit
        self.changed = True  # any of the above but the front

        self.authorised = self.on_sight = self.may_shunt = False
        self.end_mm = self.danger_mm = 0  # the EOA and the SvL
        self.end_mm_s = 0  # above 0, the end is an LOA
        self.release_mm_s = 0
        self.station_mm = FAR
        self.timer_ms = 0  # If it runs out before the front passes one place, the end moves back.
        self.timer_stop_mm = self.timer_end_mm = 0

    def locate(self) -> None:
        self.least_mm = since(self._odometry.least_mm, self.origin_least_mm) - GRAIN_MM
        self.most_mm = since(self._odometry.most_mm, self.origin_most_mm) + GRAIN_MM

    def start_afresh(self, least_mm: int, most_mm: int, speed: int, permille: int) -> None:
        """From a new origin, taking one speed and one gradient for all the track."""
        self.origin_least_mm, self.origin_most_mm = least_mm, most_mm
        self.speeds.set_from(-FAR, 2 * speed)
        self.gradients.set_from(-FAR, permille)
        self.set_end(0, 0, 0, 0)
        self.main_mm_s = self.station_mm = FAR
        self.authorised = self.on_sight = False
        self.changed = True
        self.locate()

    def set_end(self, end_mm: int, danger_mm: int, end_mm_s: int, release_mm_s: int) -> None:
        self.changed = self.changed or bool(end_mm_s or self.end_mm_s)
        self.end_mm, self.danger_mm = end_mm, danger_mm
        self.end_mm_s, self.release_mm_s = end_mm_s, release_mm_s
        self.timer_ms = 0

    def move_origin(self, least_mm: int, most_mm: int, linked_mm: int) -> None:
        """To these readings. `linked_mm` is how far that is from the old one, or -1 if unknown."""
        near_mm = far_mm = linked_mm
        if linked_mm < 0:
            near_mm = since(least_mm, self.origin_least_mm)
            far_mm = since(most_mm, self.origin_most_mm)
        self.origin_least_mm, self.origin_most_mm = least_mm, most_mm
        self.locate()
        behind_mm = min(self.least_mm, 0) - self._length_mm
        self.speeds.shift(min(near_mm, far_mm), far_mm, behind_mm)
        self.gradients.shift(min(near_mm, far_mm), far_mm, behind_mm)
        if self.end_mm < FAR:
            self.end_mm -= far_mm
            self.danger_mm -= far_mm
        if self.timer_ms:
            self.timer_stop_mm -= near_mm
            self.timer_end_mm -= far_mm
        self.changed = True

    def run_timer(self, time_ms: int) -> None:
        if self.least_mm > self.timer_stop_mm:
            self.timer_ms = 0
        elif self.timer_ms > time_ms:
            self.timer_ms -= time_ms
        else:
            self.set_end(self.timer_end_mm, self.timer_end_mm, 0, 0)

    def restrict(self, name: int, speed: int, start_mm: int, end_mm: int) -> None:
        """With no room for it, the last one grows to take it in, and can't then be revoked."""
        rows = self.restrictions
        self.revoke(name)
        at = 0
        while rows[at] and at + 4 < len(rows):
            at += 4
        if rows[at]:
            name, speed = IRREVOCABLE, min(speed, rows[at + 1])
            start_mm = start_mm if since(start_mm, rows[at + 2]) < 0 else rows[at + 2]
            end_mm = end_mm if since(end_mm, rows[at + 3]) > 0 else rows[at + 3]
        rows[at] = name + 1
        rows[at + 1] = speed
        rows[at + 2] = start_mm
        rows[at + 3] = end_mm

    def revoke(self, name: int) -> None:
        """It also drops those that the train has left."""
        rows = self.restrictions
        for at in range(0, len(rows), 4):
            left = since(self._odometry.least_mm, rows[at + 3]) > self._length_mm
            if left or rows[at] - 1 == name != IRREVOCABLE:
                rows[at] = 0
        self.changed = True
