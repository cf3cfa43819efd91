"""Moving-block authorities: how far along its locked path each train may go."""

from firmware.protocols import reasons
from firmware.protocols.etcs import Bits
from firmware.protocols.radio import ON_SIGHT, PACKETS_FLOOR, PACKETS_TOP, Authority
from firmware.protocols.signaller import TRACKED
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK
from firmware.zone import profile
from firmware.zone.envelopes import Envelopes
from firmware.zone.layout import CYCLE_MS, Layout
from firmware.zone.occupancy import KEPT, Occupancy
from firmware.zone.points import Points
from firmware.zone.restrictions import CLOSED, Restrictions
from firmware.zone.train import NOWHERE_MM, Train

PROFILE_CYCLES = 4  # within which every train's profiles are brought up to date
_STAMP_SLACK_MS = 1000  # A train may reckon an authority this much younger than it is.


class Authorities(Vital):
    def __init__(
        self, layout: Layout, occupancy: Occupancy, points: Points, restrictions: Restrictions
    ) -> None:
        self._layout = layout
        self._occupancy = occupancy
        self._points = points
        self._restrictions = restrictions
        self._bits = Bits()
        self._turn = 0  # the train that has first call on new profiles
        self._edition = 0
        self._profiles = 0  # that may yet be written in this cycle

    def send(self, trains: list[Train], envelopes: Envelopes, fleet_known: bool) -> None:
        """To the trains that the zone is in touch with."""
        self._profiles = share = max((len(trains) - 1) // PROFILE_CYCLES + 1, 3)
        if self._edition != self._restrictions.edition:  # A new list has used up this cycle.
            self._edition, self._profiles = self._restrictions.edition, 0
        self._turn = (self._turn + share) % len(trains) if len(trains) > share else 0
        for train in trains[self._turn :] + trains[: self._turn]:
            link = train.link
            stopped = train.stopped or self._restrictions.stops_all
            if not stopped and not (link.alive and (train.confirmed or train.tracking != TRACKED)):
                continue
            cause = reasons.STOP_ORDERED if stopped else self._objection(train, fleet_known)
            if cause:
                self._draw_back(train, NOWHERE_MM)
            else:
                cause = self._grant(train, envelopes)
                if not cause:
                    continue
            Authority.granted.put(link.outbox, train.sent_mm != NOWHERE_MM)
            Authority.cause.put(link.outbox, cause)
            Authority.cuts_cab_stop.put(link.outbox, stopped << 9 | train.cab << 8 | train.cuts)
            link.send()

    def _objection(self, train: Train, fleet_known: bool) -> int:
        if train.tracking != TRACKED:
            return reasons.NOT_REGISTERED
        if not fleet_known:
            return reasons.FLEET_UNKNOWN
        if not self._restrictions.confirmed:
            return reasons.RESTRICTIONS_UNKNOWN
        return reasons.CHANGING_ENDS if train.turning else reasons.NONE

    def _draw_back(self, train: Train, end_mm: int) -> None:
        """The track beyond stays the train's until it echoes the new count."""
        if end_mm < train.sent_mm:
            train.cuts = train.cuts % 0xFF + 1
        train.sent_mm = end_mm

    def _grant(self, train: Train, envelopes: Envelopes) -> int:
        """Returns why it ends where it does, or nothing if it must wait for its profiles."""
        layout, outbox, path = self._layout, train.link.outbox, train.path
        danger_mm, cause = self._danger(train, envelopes)
        end_mm = danger_mm - layout.margin_mm
        if train.settling and end_mm > train.granted_mm:
            end_mm, cause = train.granted_mm, reasons.FULL_REACH
        short = (
            train.known_mm <= max(end_mm, train.least_front_mm)
            and train.known_mm < path.end_mm() - 1000
        )
        if self._profiles and (short or train.edition != self._restrictions.edition):
            self._profiles -= 1
            profile.describe(
                layout,
                self._restrictions,
                train,
                max(danger_mm, train.most_front_mm) + layout.reach_mm // 2,
            )
        origin_mm = train.profile_mm
        if train.known_mm < origin_mm or (not train.edition):
            return reasons.NONE
        if end_mm > train.known_mm:
            end_mm, cause = train.known_mm, reasons.FULL_REACH
        end_m = max(end_mm - origin_mm, 0) // 1000
        end_mm = origin_mm + 1000 * end_m
        self._bits.open(outbox, PACKETS_TOP, PACKETS_FLOOR)
        profile.write_end(self._bits, end_m)
        Authority.origin_least_mm.put(outbox, (train.origin_least_mm + origin_mm) & MASK)
        Authority.origin_most_mm.put(outbox, (train.origin_most_mm + origin_mm) & MASK)
        index = path.index_at(end_mm - 1)
        leg = path.legs[index]
        Authority.end_track.put(outbox, layout.tracks[leg >> 1])
        Authority.end_offset_mm.put(
            outbox, layout.offset_mm(leg, max(end_mm - path.starts_mm[index], 0))
        )
        station_mm = path.starts_mm[path.next_stop() + 1]
        calls = 0 < station_mm < end_mm
        Authority.station_dm.put(outbox, max(station_mm - origin_mm, 100) // 100 if calls else 0)
        Authority.on_sight.put(outbox, train.on_sight or train.creeps)
        Authority.may_shunt.put(outbox, train.may_shunt)
        self._draw_back(train, end_mm)
        train.granted_mm = max(train.granted_mm, end_mm)
        train.authority_life_ms = layout.radio_timeout_ms + _STAMP_SLACK_MS + CYCLE_MS
        return cause

    def _danger(self, train: Train, envelopes: Envelopes) -> tuple[int, int]:
        """The first place along the path that the train must not reach, and why."""
        layout, occupancy, path = self._layout, self._occupancy, train.path
        front_mm = train.least_front_mm
        danger_mm, cause = self._limit(train)
        # It must be seen to be driving on sight before it is let toward anything unknown.
        sighted = train.creeps or (train.on_sight and train.mode == ON_SIGHT)
        section = entry_mm = -1
        for index in path.touching(front_mm, danger_mm - 1):
            leg, start_mm = path.legs[index], path.starts_mm[index]
            if start_mm >= danger_mm:
                break
            if layout.sections[leg >> 1] != section:
                inside, section = section < 0, layout.sections[leg >> 1]
                if occupancy.shut[section]:
                    return max(start_mm, front_mm), reasons.NEIGHBOUR_UNKNOWN
                free = (
                    occupancy.known[section] >= KEPT
                    if inside
                    else occupancy.may_enter(section, train)
                )
                if not (free or (sighted and (inside or train.on_sight))):
                    return max(start_mm, front_mm), reasons.SECTION_BLOCKED
                entry_mm = -1 if inside else start_mm
            if layout.needs[leg >> 1]:
                trouble = self._at_junction(
                    train, leg, start_mm, envelopes, sighted and train.on_sight
                )
                # A train that waited inside the points' section would keep them from moving.
                if trouble == reasons.POINTS_NOT_SET and entry_mm >= 0:
                    return entry_mm, trouble
                if trouble:
                    return start_mm, trouble
            other_mm = start_mm + envelopes.first_ahead(leg, front_mm - start_mm)
            if other_mm < danger_mm:
                danger_mm, cause = other_mm, reasons.TRAIN_AHEAD
            for near_mm, far_mm, speed in self._restrictions.on_leg.get(leg, ()):
                if (
                    speed == CLOSED
                    and start_mm + far_mm > front_mm
                    and start_mm + near_mm < danger_mm
                ):
                    danger_mm, cause = start_mm + near_mm, reasons.WORK_ZONE
        return danger_mm, cause

    def _limit(self, train: Train) -> tuple[int, int]:
        """Until its overlap is set, a route ends that much sooner."""
        limit_mm, cause, path = train.limit_mm, reasons.ROUTE_END, train.path
        for index in (
            path.touching(limit_mm, limit_mm + train.overlap_mm - 1) if train.overlap_mm else ()
        ):
            if not self._points.lie_as(self._layout.needs[path.legs[index] >> 1]):
                limit_mm, cause = train.limit_mm - train.overlap_mm, reasons.POINTS_NOT_SET
        if train.most_front_mm + self._layout.reach_mm < limit_mm:
            return train.most_front_mm + self._layout.reach_mm, reasons.FULL_REACH
        return limit_mm, cause

    def _at_junction(
        self, train: Train, leg: int, start_mm: int, envelopes: Envelopes, sighted: bool
    ) -> int:
        layout, occupancy = self._layout, self._occupancy
        ahead = start_mm > train.least_front_mm
        if not self._points.lie_as(layout.locks[leg >> 1] if ahead else layout.needs[leg >> 1]):
            return reasons.POINTS_NOT_SET
        for need in layout.needs[leg >> 1]:
            if need ^ 1 in envelopes.junctions:
                return reasons.JUNCTION_TAKEN
            if ahead and need >> 1 in self._restrictions.closed_junctions:
                return reasons.WORK_ZONE
            # Something unknown may stand on the other road, unless it is under this train.
            for section in layout.junctions[need >> 1] if ahead and not sighted else ():
                if not occupancy.may_enter(section, train) and not (
                    (train.creeps or occupancy.known[section] >= KEPT)
                    and section in train.path.sections(train.rear_mm, train.least_front_mm)
                ):
                    return reasons.SECTION_BLOCKED
        return reasons.NONE
