"""Reads the packets of a radio or balise message into what the train knows of the track."""

from firmware.atp.track import CALCULATED, UNKNOWN_PERMILLE, Track
from firmware.native.trains import FAR
from firmware.protocols import etcs
from firmware.protocols.etcs import FOREVER, TOP_SPEED, Bits, speed_mm_s
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.atp.linking import Linking

_FURTHEST_MM = 100_000_000
_TIMERS_START_MS = 2000  # before a message is read, at most


class Packets(Bits, Vital):
    """Unless `storing`, it only checks them. A packet that it does not know is invalid."""

    def __init__(self, image: Image, track: Track, length_mm: int) -> None:
        super().__init__()
        self._category, self._cant_category, self._release_mm_s = image.table("category")[0]
        self._length_mm = length_mm
        self._track = track
        self.linking: Linking | None = None
        self.direction = etcs.NOMINAL  # of the train
        self.storing = False
        self.takes = 0  # the kind of authority, with its profiles, that this message may bring
        self.origin_least_mm = self.origin_most_mm = 0  # as the track's, of this message
        self.describes = self.stops = False  # whether it had any of those; a stop signal
        self._unit_mm = 0

    def read(self) -> None:
        while self.read_one():
            pass

    def read_one(self) -> bool:
        """Returns whether there may be more."""
        end = self.top
        number = self.take(8)
        if number == etcs.VIRTUAL_COVER:
            self.take(6)
        elif number != etcs.END:
            direction = self.take(2, etcs.BOTH)
            end -= self.take(13)
            self.valid = self.valid and end <= self.top
            ours = direction == etcs.BOTH or direction == self.direction
            if ours and number != etcs.OUTSIDE_DATA:
                self._read_body(number)
                self.valid = self.valid and self.top == end
            self.top = end
        return self.valid and number != etcs.END

    def _read_body(self, number: int) -> None:
        if number == etcs.REVOCATION:
            name = self.take(8)
            if self.storing:
                self._track.revoke(name)
            return
        self._unit_mm = 100 * 10 ** self.take(2, 2)
        if number == etcs.RESTRICTION:
            self._restriction()
        elif number == etcs.LINKING and self.linking is not None:
            self.linking.read(self)
        elif not self.takes:
            self.valid = False
        elif number == self.takes:
            self._authority()
        elif number == etcs.GRADIENTS or number == etcs.STATIC_SPEEDS:
            self._profile(number == etcs.GRADIENTS)
        else:
            self.valid = False

    def distance_mm(self, from_mm: int) -> int:
        at_mm = from_mm + self.take(15) * self._unit_mm
        self.valid = self.valid and at_mm < _FURTHEST_MM
        return at_mm if self.valid else 0

    def _restriction(self) -> None:
        name = self.take(8)
        start_mm = self.distance_mm(0)
        end_mm = self.distance_mm(start_mm) + (0 if self.take(1) else self._length_mm)
        speed = self.take(7, TOP_SPEED)
        if self.storing:
            start_mm = (self.origin_most_mm + start_mm) & MASK
            self._track.restrict(name, speed, start_mm, (self.origin_least_mm + end_mm) & MASK)

    def _profile(self, of_gradients: bool) -> None:
        self.describes = True
        steps = self._track.gradients if of_gradients else self._track.speeds
        at_mm, left = 0, -1
        while left and self.valid:
            at_mm = self.distance_mm(at_mm)
            value = self._gradient() if of_gradients else self._speed()
            if self.storing:
                # The zone's origin is behind the train, so nothing before it matters.
                behind = not at_mm and self.takes == etcs.LEVEL_2_AUTHORITY
                steps.set_from(-FAR if behind else at_mm, value)
                self._track.changed = True
            left = self.take(5) if left < 0 else left - 1

    def _gradient(self) -> int:
        both = self.take(9)  # Q_GDIR and G_A
        permille = both & 0xFF
        if permille == etcs.END_OF_GRADIENTS:
            return UNKNOWN_PERMILLE
        return permille if both >> 8 else -permille

    def _speed(self) -> int:
        """For this train's categories (3.11.3.2)."""
        three = self.take(13)  # V_STATIC, Q_FRONT and N_ITER
        speed, front_only = three >> 6, three >> 5 & 1
        ended = speed == etcs.END_OF_SPEEDS
        self.valid = self.valid and (ended or speed <= TOP_SPEED)
        other, nearest, replaced = TOP_SPEED, -1, False
        for _ in range(three & 0x1F):
            kind = self.take(2, 2)
            category = self.take(4)
            its_speed = self.take(7, TOP_SPEED)
            if kind and category == self._category:
                other = min(other, its_speed)
                replaced = replaced or kind == 1
            elif not kind and nearest < category <= self._cant_category:
                speed, nearest = its_speed, category
        return 0 if ended else 2 * (other if replaced else min(speed, other)) + front_only

    def _authority(self) -> None:
        """Its section timers are taken as one: the shortest time, over all that any of them cover.

        What would need another timer is left out: a timed overlap, LOA or end section.
        """
        self.describes = True
        main = self.take(7, TOP_SPEED) if self.takes == etcs.LEVEL_1_AUTHORITY else TOP_SPEED
        self.stops = self.stops or not main
        end_speed = self.take(7, TOP_SPEED)
        end_speed = end_speed if self.take(10) == FOREVER else 0
        start_mm = end_mm = stop_mm = 0
        timed_mm, time_s = FAR, FOREVER
        for _ in range(self.take(5) + 1):
            start_mm = end_mm
            end_mm = self.distance_mm(start_mm)
            if self.take(1):
                its_s = self.take(10)
                its_stop_mm = self.distance_mm(start_mm)
                if its_s != FOREVER:
                    timed_mm, time_s = min(timed_mm, start_mm), min(time_s, its_s)
                    stop_mm = max(stop_mm, its_stop_mm)
        cut_mm = FAR
        if self.take(1):
            timed = self.take(10) != FOREVER
            before_mm = self.distance_mm(0)
            cut_mm = end_mm - before_mm if timed else FAR
        danger_mm, release = end_mm, 0
        if self.take(1):
            danger_mm = self.distance_mm(end_mm)
            release = self.take(7)
        if self.take(1):
            self.take(15)
            timed = self.take(10) != FOREVER
            overlap_mm = self.distance_mm(end_mm)
            its_release = self.take(7)
            if not timed:
                danger_mm, release = overlap_mm, its_release
        self.valid = self.valid and not TOP_SPEED < release < etcs.CALCULATE_RELEASE
        if self.storing and main:
            track = self._track
            if cut_mm < end_mm:
                track.set_end(cut_mm, cut_mm, 0, 0)
            else:
                track.set_end(end_mm, danger_mm, speed_mm_s(end_speed), self._release(release))
            if track.main_mm_s != speed_mm_s(main):
                track.main_mm_s, track.changed = speed_mm_s(main), True
            if time_s != FOREVER:
                track.timer_ms = max(1000 * time_s - _TIMERS_START_MS, 1)
                track.timer_stop_mm, track.timer_end_mm = stop_mm, min(timed_mm, track.end_mm)
            track.authorised = True

    def _release(self, code: int) -> int:
        if code == etcs.NATIONAL_RELEASE:
            return self._release_mm_s
        return CALCULATED if code == etcs.CALCULATE_RELEASE else speed_mm_s(code)
