"""Moving-block authorities: how far along its locked path each train may go."""

from firmware.protocols import reasons
from firmware.protocols.radio import PROFILE_ROWS, Authority
from firmware.zone.layout import Layout
from firmware.zone.occupancy import Occupancy
from firmware.zone.points import Points
from firmware.zone.train import Train

_MOST_ROWS_UNDER = (
    PROFILE_ROWS // 2
)  # More under a train are merged, to leave rows for the way ahead.


class Envelopes:
    """Where each train can be: from its safe rear to the furthest it was ever allowed."""

    def __init__(self, layout: Layout, trains: list[Train]) -> None:
        self._layout = layout
        self._on_segment: dict[int, list[tuple[Train, int, int]]] = {}
        for train in trains:
            for leg, start_mm in train.along(train.rear_mm, train.reach_mm()):
                self._on_segment.setdefault(leg >> 1, []).append((train, leg, start_mm))

    def first_beyond(self, train: Train, leg: int, from_mm: int) -> int:
        """How far into `leg` another train's envelope starts, if any passes `from_mm`; or -1."""
        length_mm = self._layout.length_mm(leg)
        nearest_mm = -1
        for other, other_leg, start_mm in self._on_segment.get(leg >> 1, ()):
            near_mm = max(other.rear_mm - start_mm, 0)
            far_mm = min(other.reach_mm() - start_mm, length_mm)
            if other_leg != leg:
                near_mm, far_mm = length_mm - far_mm, length_mm - near_mm
            if other is not train and far_mm > from_mm and not 0 <= nearest_mm < near_mm:
                nearest_mm = near_mm
        return nearest_mm


class Authorities:
    def __init__(self, layout: Layout, occupancy: Occupancy, points: Points) -> None:
        self._layout = layout
        self._occupancy = occupancy
        self._points = points

    def grant(self, train: Train, envelopes: Envelopes) -> None:
        """Fill in the train's authority, and remember how far it reached."""
        danger_mm, cause = self._danger(train, envelopes)
        end_mm = max(danger_mm - self._layout.margin_mm, 0)
        outbox = train.link.outbox
        layout = self._layout
        row = -1
        profile = (-1, 0)
        place = (train.path[0], 0)
        for leg, start_mm in train.along(0, end_mm):
            limit_mm_s, slope_mm_s2 = layout.limit_mm_s(leg), layout.slope_mm_s2(leg)
            if (limit_mm_s, slope_mm_s2) != profile:
                if row == PROFILE_ROWS - 1:
                    end_mm, cause = start_mm, reasons.FULL_REACH
                    break
                if row == _MOST_ROWS_UNDER - 1 and start_mm <= train.least_front_mm:
                    profile = (min(limit_mm_s, profile[0]), min(slope_mm_s2, profile[1]))
                else:
                    profile = (limit_mm_s, slope_mm_s2)
                    row += 1
                Authority.row_limit_mm_s.put(outbox, profile[0], row)
                Authority.row_slope_mm_s2.put(outbox, profile[1], row)
            Authority.row_end_mm.put(outbox, start_mm + layout.length_mm(leg), row)
            place = (leg, start_mm)
        Authority.rows.put(outbox, row + 1)
        Authority.origin_least_mm.put(outbox, train.origin_least_mm)
        Authority.origin_most_mm.put(outbox, train.origin_most_mm)
        Authority.end_mm.put(outbox, end_mm)
        Authority.end_track.put(outbox, layout.track(place[0]))
        Authority.end_offset_mm.put(outbox, layout.offset_mm(place[0], end_mm - place[1]))
        Authority.cause.put(outbox, cause)
        train.granted_mm = max(train.granted_mm, end_mm)

    def _danger(self, train: Train, envelopes: Envelopes) -> tuple[int, int]:
        """The first place along the path that the train must not reach, and why."""
        layout = self._layout
        limit_mm = min(train.path_end_mm, train.most_front_mm + layout.reach_mm)
        under = self._sections_under(train)
        section = entry_mm = -1
        for leg, start_mm in train.along(train.least_front_mm, limit_mm):
            if section < 0:
                section = layout.section(leg)
            if layout.section(leg) != section:
                section, entry_mm = layout.section(leg), start_mm
                if not self._occupancy.may_enter(section):
                    return start_mm, reasons.SECTION_BLOCKED
            # A train that waited inside the points' section would keep them from moving.
            if not self._points.lie_for(leg):
                return start_mm if entry_mm < 0 else entry_mm, reasons.POINTS_NOT_SET
            if start_mm > train.least_front_mm and self._fouled(leg, under):
                return start_mm, reasons.SECTION_BLOCKED
            other_mm = envelopes.first_beyond(train, leg, train.least_front_mm - start_mm)
            if other_mm >= 0 and start_mm + other_mm < limit_mm:
                return start_mm + other_mm, reasons.TRAIN_AHEAD
        return limit_mm, reasons.ROUTE_END if limit_mm == train.path_end_mm else reasons.FULL_REACH

    def _sections_under(self, train: Train) -> list[int]:
        """Those that it accounts for. One that it was registered in is still disturbed."""
        sections = []
        for leg, _ in train.along(train.rear_mm, train.least_front_mm):
            if self._occupancy.accounted[self._layout.section(leg)]:
                sections.append(self._layout.section(leg))
        return sections

    def _fouled(self, leg: int, under: list[int]) -> bool:
        """Whether something unknown may stand on another road of a junction on this leg."""
        for need in self._layout.needs(leg):
            for section in self._layout.junctions[need >> 1]:
                if section not in under and not self._occupancy.may_enter(section):
                    return True
        return False


def withhold(train: Train, cause: int) -> None:
    Authority.rows.put(train.link.outbox, 0)
    Authority.cause.put(train.link.outbox, cause)
