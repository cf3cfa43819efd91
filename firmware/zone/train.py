"""What the zone knows of one train: its path, and where on it the train can be."""

from array import array

from firmware.protocols import etcs
from firmware.protocols.radio import (
    GRAIN_MM,
    ON_SIGHT,
    POSITION_FLOOR,
    POSITION_TOP,
    STAND_BY,
    TRIP,
    Report,
)
from firmware.protocols.signaller import LOST, TRACKED, UNKNOWN
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since
from firmware.zone.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from firmware.native import Pointer

PLACE_TOLERANCE_MM = 2000  # how well staff must know where a train stands
_AT_THE_MARK_MM = 30_000  # A train that stands this near has made its stop.
_HELD_SHORT_MM = 300_000
_CRAWL_MM_S = 1000


class Train(Vital):
    """Distances run from the start of the path's first leg."""

    def __init__(self, layout: Layout, link: Link, row: tuple[int, ...], most_legs: int) -> None:
        """The rear margin is for a roll backwards, which the ATP stops beyond `_roll_mm`."""
        self._layout = layout
        self.link = link
        _, self.length_mm, self.rear_margin_mm, self._roll_mm, self.category = row
        self.mode = STAND_BY
        self.on_sight = self.may_shunt = False  # by the signaller's order
        self.tracking = UNKNOWN
        self.path = array("H", [0] * most_legs)  # locked for this train
        self._stops = bytearray(most_legs)  # whether it has yet to stop at the end of each
        self._calls = False  # at any of them
        self.legs = 0
        self.path_end_mm = 0
        self._furthest_mm = 0  # of `least_front_mm`
        self._group = etcs.UNKNOWN_GROUP
        self.rear_mm = 0  # it is no further back than this
        self.least_front_mm = 0
        self.most_front_mm = 0
        self.granted_mm = 0  # the furthest that any authority has reached
        self.origin_least_mm = 0  # its odometers' readings for a front at distance zero
        self.origin_most_mm = 0
        self._session = -1
        self.locked_route = -1
        self.waiting_route = -1
        self.authority_life_ms = 0  # how long the last authority sent may yet be obeyed

    def reach_mm(self) -> int:
        """It is no further forward than this, whether or not it is still reporting."""
        return max(self.most_front_mm, self.granted_mm)

    def along(self, from_mm: int, to_mm: int) -> "Iterator[tuple[int, int]]":
        """Each leg of the path that this stretch touches, and where the leg starts."""
        start_mm = 0
        for index in range(self.legs):
            if start_mm > to_mm:
                return
            leg = self.path[index]
            end_mm = start_mm + self._layout.length_mm(leg)
            if end_mm > from_mm:
                yield leg, start_mm
            start_mm = end_mm

    def place(self, legs: list[int], front_mm: int) -> None:
        """Tie its odometers to the place where staff say it stands."""
        report = self.link.inbox
        self.legs = 0
        self.extend(legs, ())
        self.least_front_mm = self._furthest_mm = front_mm - PLACE_TOLERANCE_MM
        self.most_front_mm = self.path_end_mm = self.granted_mm = front_mm + PLACE_TOLERANCE_MM
        self.rear_mm = max(self.least_front_mm - self.length_mm - self.rear_margin_mm, 0)
        self._tie(report)
        self._session = self.link.peer_session
        self.locked_route = self.waiting_route = -1
        self.tracking = TRACKED

    def _tie(self, report: "Pointer") -> None:
        self.origin_least_mm = (Report.least_mm.get(report) - self.least_front_mm) & MASK
        self.origin_most_mm = (Report.most_mm.get(report) - self.most_front_mm) & MASK

    def extend(self, legs: "list[int] | tuple[int, ...]", stops: tuple[int, ...]) -> None:
        for leg in legs:
            self.path[self.legs] = leg
            self._stops[self.legs] = 0
            self.legs += 1
        self.path_end_mm = 0
        for index in range(self.legs):
            self.path_end_mm += self._layout.length_mm(self.path[index])
            if (
                self.path[index] in stops
                and self.path_end_mm > self.most_front_mm + _AT_THE_MARK_MM
            ):
                self._stops[index] = self._calls = True

    def station_mm(self) -> int:
        """The next stopping mark, or -1."""
        end_mm = 0
        for index in range(self.legs if self._calls else 0):
            end_mm += self._layout.length_mm(self.path[index])
            if self._stops[index]:
                return end_mm
        self._calls = False
        return -1

    def _has_called(self, report: "Pointer") -> bool:
        """A slow brake on a descent can leave a train further off, with no speed to go on at."""
        mark_mm = self.station_mm()
        held = mark_mm < self.granted_mm and Report.permitted_mm_s.get(report) < _CRAWL_MM_S
        near_mm = _HELD_SHORT_MM if held and self.mode <= ON_SIGHT else _AT_THE_MARK_MM
        return 0 <= mark_mm < self.most_front_mm + near_mm

    def _end_stop(self) -> None:
        for index in range(self.legs):
            if self._stops[index]:
                self._stops[index] = 0
                return

    def follow(self) -> None:
        """Take its latest report, and give up the track it has left."""
        if self.tracking != TRACKED:
            return
        if self.link.peer_session != self._session:
            self.tracking = LOST  # It has restarted, and its odometers with it.
        elif self.link.news:
            report = self.link.inbox
            self.least_front_mm = since(Report.least_mm.get(report), self.origin_least_mm)
            self.most_front_mm = since(Report.most_mm.get(report), self.origin_most_mm)
            standing = Report.standing.get(report)
            unsupervised = self.mode > ON_SIGHT and self.mode != STAND_BY and self.mode != TRIP
            rolled = self.least_front_mm < self._furthest_mm - self._roll_mm
            # It may have moved while the radio was out, and by any road.
            beyond = self.most_front_mm > self.granted_mm + PLACE_TOLERANCE_MM
            if rolled or (unsupervised and not standing) or (beyond and self.mode > ON_SIGHT):
                self.tracking = LOST
                return
            if self._layout.balises:
                self._correct_by_balise(report)
            self._furthest_mm = max(self._furthest_mm, self.least_front_mm)
            if standing and self._has_called(report):
                self._end_stop()
            rear_mm = self.least_front_mm - self.length_mm - self.rear_margin_mm
            self.rear_mm = max(self.rear_mm, min(rear_mm, self.granted_mm - self.length_mm))
            while self.legs > 1 and self._layout.length_mm(self.path[0]) <= self.rear_mm:
                self._release_first_leg()

    def _correct_by_balise(self, report: "Pointer") -> None:
        """From packet 0, once for each group, and only within the bounds that it already had."""
        bits = etcs.Bits()
        bits.open(report, POSITION_TOP - 21, POSITION_FLOOR)
        unit_mm = 100 * 10 ** bits.take(2)
        group = bits.take(24)
        if group == self._group or not 0 < group <= len(self._layout.balises):
            return
        self._group = group
        segment, into_mm = self._layout.balises[group - 1]
        run_mm = unit_mm * bits.take(15)
        if bits.take(2) != bits.take(2):
            run_mm = -run_mm
        over_mm, under_mm = unit_mm * bits.take(15), unit_mm * bits.take(15)
        for leg, start_mm in self.along(0, self.most_front_mm):
            if leg >> 1 == segment:
                start_mm += self._layout.length_mm(leg) - into_mm if leg & 1 else into_mm
                least_mm = max(start_mm + run_mm - over_mm - GRAIN_MM, self.least_front_mm)
                most_mm = min(start_mm + run_mm + under_mm + GRAIN_MM, self.most_front_mm)
                if least_mm <= most_mm:
                    self.least_front_mm, self.most_front_mm = least_mm, most_mm
                    self._tie(report)
                else:
                    self.tracking = LOST
                return

    def _release_first_leg(self) -> None:
        length_mm = self._layout.length_mm(self.path[0])
        self.legs -= 1
        for index in range(self.legs):
            self.path[index] = self.path[index + 1]
            self._stops[index] = self._stops[index + 1]
        self._furthest_mm -= length_mm
        self.path_end_mm -= length_mm
        self.rear_mm -= length_mm
        self.least_front_mm -= length_mm
        self.most_front_mm -= length_mm
        self.granted_mm -= length_mm
        self.origin_least_mm = (self.origin_least_mm + length_mm) & MASK
        self.origin_most_mm = (self.origin_most_mm + length_mm) & MASK
