"""What the zone knows of one train. Distances run along its path."""

from array import array

from firmware.protocols import etcs
from firmware.protocols.radio import STAND_BY, Report
from firmware.protocols.signaller import LOST, TRACKED, UNKNOWN
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK
from firmware.zone.layout import Layout
from firmware.zone.path import Path

PLACE_TOLERANCE_MM = 2000  # how well staff must know where a train stands
ROUTES = 4  # that it may have at once, locked or waiting
UNPROVED = -1  # as `hidden_mm`
NOWHERE_MM = -(1 << 28)
OFFERED = 1  # as `leaving`


class Train(Vital):
    def __init__(self, layout: Layout, link: Link, row: tuple[int, ...], most_legs: int) -> None:
        """The rear margin is for a roll backwards, which the ATP stops beyond `roll_mm`."""
        self.link = link
        _, self.length_mm, self.rear_margin_mm, self.roll_mm, self.category = row
        self.path = Path(layout, most_legs)
        self.routes = array("h", [0] * ROUTES)
        self.route_starts_mm = array("i", [0] * ROUTES)  # where each begins to add to the last
        self.forget()

    def forget(self, tracking: int = UNKNOWN) -> None:
        self.mode = STAND_BY
        self.on_sight = self.may_shunt = self.stopped = False  # by the signaller's order
        self.alarm = 0
        self.calling = 0  # cycles for which it is called, though the zone does not hold it
        self.quiet = 0  # cycles since its last report
        self.authority_life_ms = 0  # how long the last authority sent may yet be obeyed
        self.cuts = 0  # counts the times that its authority was drawn back
        self.session = self.cab = 0
        self.origin_least_mm = self.origin_most_mm = 0  # its odometers' readings at distance zero
        self.give_up(tracking)

    def give_up(self, tracking: int) -> None:
        """All the track that it held."""
        self.tracking = tracking
        self.path.count = 0
        # Its envelope runs from `rear_mm` to `granted_mm`.
        self.rear_mm = self.least_front_mm = self.most_front_mm = self.granted_mm = 0
        self.likely_mm = 0  # how far its front can have got since the report
        self.furthest_mm = 0  # of `least_front_mm`
        self.speed_mm_s = 0
        self.group = etcs.UNKNOWN_GROUP  # the last that corrected its place
        self.hidden_mm = 0  # the most that can be hiding behind it
        self.creeps = False  # Nobody has proved the track just ahead of it.
        self.found_clear = -1  # the last section that was clear as its front came to it
        self.unheard = self.overran = False
        self.roams = False  # It moves with no authority, or is not where it was.
        self.missed = 0  # cycles for which the axle counter has shown its place clear
        self.passing = 0  # and the section at its rear
        self.turning = False
        self.confirmed = True  # It has told this unit how far it may run.
        self.settling = 0  # cycles until its authority may grow
        self.leaving = 0  # counts down to `OFFERED`
        self.host = 0  # the neighbour that holds it
        self.sent_mm = NOWHERE_MM  # the end of the last authority
        # The profiles in its authority: their origin, their end, and their list of restrictions
        self.profile_mm, self.known_mm, self.edition = 0, NOWHERE_MM, 0
        self.drop_routes(0)

    def drop_routes(self, limit_mm: int) -> None:
        self.limit_mm = limit_mm  # Authorities end the margin short of this.
        self.overlap_mm = 0  # held beyond that
        self.queued = self.locked = 0  # of `routes`, the locked ones first
        self.owed = 0  # of those that wait, how many the last unit had locked

    def held(self) -> bool:
        """In this zone's charge."""
        return (self.tracking == TRACKED or self.tracking == LOST) and self.leaving != OFFERED

    def guards(self) -> bool:
        """Its reports are not enough to protect it, so it is also given whole sections."""
        return self.tracking == LOST or self.unheard or self.hidden_mm == UNPROVED

    def stand_at(self, least_mm: int, most_mm: int) -> None:
        """With no authority and no route, and its odometers tied to this place."""
        self.least_front_mm = self.furthest_mm = least_mm
        self.most_front_mm = self.likely_mm = self.granted_mm = most_mm
        self.rear_mm = max(least_mm - self.length_mm - self.rear_margin_mm, 0)
        self.sent_mm = self.known_mm = NOWHERE_MM
        self.drop_routes(most_mm)
        self.cab = Report.cab.get(self.link.inbox)
        self.session = self.link.peer_session
        self.tie()

    def tie(self) -> None:
        report = self.link.inbox
        self.origin_least_mm = (Report.least_mm.get(report) - self.least_front_mm) & MASK
        self.origin_most_mm = (Report.most_mm.get(report) - self.most_front_mm) & MASK

    def cut_path(self, keep_mm: int) -> None:
        if self.path.cut(keep_mm):
            self.known_mm = min(self.known_mm, self.path.end_mm())

    def release_behind(self, rear_mm: int) -> None:
        path = self.path
        self.rear_mm = max(self.rear_mm, rear_mm)
        while path.count > 1 and path.starts_mm[1] <= self.rear_mm:
            self._shift(path.drop_first())

    def _shift(self, length_mm: int) -> None:
        self.rear_mm -= length_mm
        self.least_front_mm -= length_mm
        self.most_front_mm -= length_mm
        self.likely_mm -= length_mm
        self.furthest_mm -= length_mm
        self.granted_mm -= length_mm
        self.limit_mm -= length_mm
        self.sent_mm = max(self.sent_mm - length_mm, NOWHERE_MM)
        self.known_mm = max(self.known_mm - length_mm, NOWHERE_MM)
        self.profile_mm = max(self.profile_mm - length_mm, NOWHERE_MM)
        for index in range(self.queued):
            self.route_starts_mm[index] = max(self.route_starts_mm[index] - length_mm, 0)
        self.origin_least_mm = (self.origin_least_mm + length_mm) & MASK
        self.origin_most_mm = (self.origin_most_mm + length_mm) & MASK

    def remove_route(self, index: int) -> None:
        self.queued -= 1
        self.locked -= index < self.locked
        for at in range(index, self.queued):
            self.routes[at] = self.routes[at + 1]
            self.route_starts_mm[at] = self.route_starts_mm[at + 1]
