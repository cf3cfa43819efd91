"""Moving-block authorities: how far along its locked path each train may go."""

from firmware.protocols import reasons
from firmware.protocols.etcs import Bits
from firmware.protocols.radio import PACKETS_FLOOR, PACKETS_TOP, PROFILE_ROWS, Authority
from firmware.vital.wrap import MASK
from firmware.zone.layout import Layout
from firmware.zone.occupancy import Occupancy
from firmware.zone.points import Points
from firmware.zone.profile import add_step, write_packets
from firmware.zone.train import Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.zone.profile import Steps

_MOST_ROWS_UNDER = PROFILE_ROWS // 2  # More are merged, to leave rows for the way ahead.
_ORIGINS_APART_MM = 1_000_000  # on a long leg, so that distances fit their packets
_FURTHEST_MM = 32_767_000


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
        layout, outbox = self._layout, train.link.outbox
        danger_mm, cause = self._danger(train, envelopes)
        origin_mm = train.rear_mm - train.rear_mm % _ORIGINS_APART_MM
        end_mm = min(max(danger_mm - layout.margin_mm, origin_mm), origin_mm + _FURTHEST_MM)
        speeds: Steps = []
        gradients: Steps = []
        known_mm = origin_mm
        for leg, start_mm in train.along(origin_mm, end_mm):
            if len(speeds) == PROFILE_ROWS or len(gradients) == PROFILE_ROWS:
                end_mm, cause = start_mm, reasons.FULL_REACH
                break
            for steps, value in (
                (speeds, layout.speed(leg, train.category)),
                (gradients, layout.permille(leg)),
            ):
                if not steps or value != steps[-1][1]:
                    add_step(steps, start_mm - origin_mm, value)
                if len(steps) > _MOST_ROWS_UNDER and start_mm <= train.least_front_mm:
                    steps[0] = (0, min(steps[0][1], steps.pop(1)[1]))
            known_mm = start_mm + layout.length_mm(leg)
        end_m = (end_mm - origin_mm) // 1000
        end_mm = origin_mm + 1000 * end_m
        bits = Bits()
        bits.open(outbox, PACKETS_TOP, PACKETS_FLOOR)
        write_packets(
            bits, end_m, gradients, speeds, min(known_mm - origin_mm, _FURTHEST_MM) // 1000
        )
        Authority.origin_least_mm.put(outbox, (train.origin_least_mm + origin_mm) & MASK)
        Authority.origin_most_mm.put(outbox, (train.origin_most_mm + origin_mm) & MASK)
        for leg, start_mm in train.along(end_mm - 1, end_mm):
            Authority.end_track.put(outbox, layout.track(leg))
            Authority.end_offset_mm.put(outbox, layout.offset_mm(leg, end_mm - start_mm))
            break
        station_mm = train.station_mm()
        station_dm = max(station_mm - origin_mm, 100) // 100 if 0 <= station_mm < end_mm else 0
        Authority.station_dm.put(outbox, station_dm)
        Authority.on_sight.put(outbox, train.on_sight)
        Authority.may_shunt.put(outbox, train.may_shunt)
        Authority.granted.put(outbox, 1)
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
    Authority.granted.put(train.link.outbox, 0)
    Authority.cause.put(train.link.outbox, cause)
