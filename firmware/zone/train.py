"""What the zone knows of one train: its path, and where on it the train can be."""

from array import array

from firmware.protocols.radio import Report
from firmware.protocols.signaller import LOST, TRACKED, UNKNOWN
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since
from firmware.zone.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

PLACE_TOLERANCE_MM = 2000  # how well staff must know where a train stands


class Train(Vital):
    """Distances run from the start of the path's first leg."""

    def __init__(
        self, layout: Layout, link: Link, length_mm: int, rear_margin_mm: int, most_legs: int
    ) -> None:
        self._layout = layout
        self.link = link
        self.length_mm = length_mm
        self.rear_margin_mm = rear_margin_mm  # for a roll backwards, which the ATP stops
        self.tracking = UNKNOWN
        self.path = array("H", [0] * most_legs)  # locked for this train
        self.legs = 0
        self.path_end_mm = 0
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
        self.extend(legs)
        self.least_front_mm = front_mm - PLACE_TOLERANCE_MM
        self.most_front_mm = self.path_end_mm = self.granted_mm = front_mm + PLACE_TOLERANCE_MM
        self.rear_mm = max(self.least_front_mm - self.length_mm - self.rear_margin_mm, 0)
        self.origin_least_mm = (Report.least_mm.get(report) - self.least_front_mm) & MASK
        self.origin_most_mm = (Report.most_mm.get(report) - self.most_front_mm) & MASK
        self._session = self.link.peer_session
        self.locked_route = self.waiting_route = -1
        self.tracking = TRACKED

    def extend(self, legs: "list[int] | tuple[int, ...]") -> None:
        for leg in legs:
            self.path[self.legs] = leg
            self.legs += 1
        self.path_end_mm = sum(self._layout.length_mm(self.path[i]) for i in range(self.legs))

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
            rear_mm = self.least_front_mm - self.length_mm - self.rear_margin_mm
            self.rear_mm = max(self.rear_mm, min(rear_mm, self.granted_mm - self.length_mm))
            while self.legs > 1 and self._layout.length_mm(self.path[0]) <= self.rear_mm:
                self._release_first_leg()

    def _release_first_leg(self) -> None:
        length_mm = self._layout.length_mm(self.path[0])
        self.legs -= 1
        for index in range(self.legs):
            self.path[index] = self.path[index + 1]
        self.path_end_mm -= length_mm
        self.rear_mm -= length_mm
        self.least_front_mm -= length_mm
        self.most_front_mm -= length_mm
        self.granted_mm -= length_mm
        self.origin_least_mm = (self.origin_least_mm + length_mm) & MASK
        self.origin_most_mm = (self.origin_most_mm + length_mm) & MASK
