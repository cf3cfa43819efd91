"""Staff say where a standing train is, or that it has gone, and the zone checks what it can."""

from firmware.protocols import reasons
from firmware.protocols.radio import ISOLATION, SHUNTING, Report
from firmware.protocols.signaller import ABSENT, ELSEWHERE, LOST, TRACKED
from firmware.protocols.trackside import CLEAR
from firmware.zone.envelopes import Envelopes
from firmware.zone.layout import OWN, UNSEEN, Layout
from firmware.zone.locking import Locks
from firmware.zone.occupancy import OVERHANG_MM, Occupancy
from firmware.zone.points import Points
from firmware.zone.train import PLACE_TOLERANCE_MM, UNPROVED, Train


class Registration:
    def __init__(
        self, layout: Layout, occupancy: Occupancy, points: Points, trains: list[Train]
    ) -> None:
        self._layout = layout
        self._occupancy = occupancy
        self._points = points
        self._trains = trains

    def register(self, train: Train, leg: int, along_mm: int, inspected: bool) -> int:
        """With its front `along_mm` into `leg`. Returns the answer.

        Unless staff have `inspected` its sections, it goes on sight until the axle counter has
        proved the track ahead, and is followed by whole sections until it has proved that behind.
        """
        layout = self._layout
        answer = self._objection_to_train(train)
        if answer or leg < 0 or layout.home(leg) != OWN:
            return answer or (reasons.PLACE_OFF_TRACK if leg < 0 else reasons.OTHER_ZONE)
        behind_mm = train.length_mm + PLACE_TOLERANCE_MM + train.rear_margin_mm
        behind = self._walk(leg ^ 1, behind_mm - along_mm)
        ahead = self._walk(leg, along_mm + PLACE_TOLERANCE_MM - layout.lengths_mm[leg >> 1])
        if behind is None or ahead is None:
            return reasons.POINTS_NOT_SET
        legs = [other ^ 1 for other in reversed(behind)] + [leg] + ahead
        front_mm = along_mm + sum(layout.lengths_mm[other >> 1] for other in behind)
        if front_mm < train.length_mm or len(legs) > len(train.path.legs):
            return reasons.PLACE_OFF_TRACK
        answer = self._objection_to_place(train, legs, front_mm)
        if answer:
            return answer
        inspected = inspected and Report.whole.get(train.link.inbox) == 1
        self._occupancy.abandon(train, _passed_mm(train, leg))
        train.give_up(TRACKED)
        for each in legs:
            train.path.append(each)
        train.stand_at(front_mm - PLACE_TOLERANCE_MM, front_mm + PLACE_TOLERANCE_MM)
        train.quiet = train.calling = 0
        train.settling = layout.settle_cycles
        train.creeps, train.hidden_mm = not inspected, 0 if inspected else UNPROVED
        self._occupancy.vouch(train.path.sections(front_mm - train.length_mm, front_mm), inspected)
        return reasons.ACCEPTED

    def declare_absent(self, train: Train) -> int:
        """A train that the zone has lost is then protected by sections alone, so it must stand."""
        link = train.link
        if train.tracking == ELSEWHERE and not train.leaving:
            return reasons.TRAIN_ELSEWHERE
        if train.path.count:
            stands = train.tracking == LOST and link.alive and Report.standing.get(link.inbox)
            if train.authority_life_ms or not (stands or train.quiet >= self._layout.lapse_cycles):
                return reasons.TRAIN_PRESENT
            self._occupancy.abandon(train, train.granted_mm)
        elif link.alive and self._layout.zones == 1 and train.mode not in (SHUNTING, ISOLATION):
            return reasons.TRAIN_PRESENT
        train.give_up(ABSENT)
        return reasons.ACCEPTED

    def _objection_to_train(self, train: Train) -> int:
        report = train.link.inbox
        if train.tracking == ELSEWHERE or train.leaving:
            return reasons.TRAIN_ELSEWHERE
        if not train.link.alive:
            return reasons.TRAIN_SILENT
        if train.mode in (SHUNTING, ISOLATION):
            return reasons.NOT_SUPERVISED
        if train.authority_life_ms or Report.obeys.get(report) or not Report.standing.get(report):
            return reasons.TRAIN_NOT_HELD
        return reasons.NONE

    def _walk(self, leg: int, distance_mm: int) -> list[int] | None:
        """The legs after this one, as the points lie, to cover a distance or reach a buffer."""
        layout = self._layout
        legs: list[int] = []
        while distance_mm > 0 and layout.onward[leg]:
            leg = self._points.way_on(leg)
            if (
                leg < 0
                or layout.home(leg) == UNSEEN
                or not self._points.lie_as(layout.needs[leg >> 1])
            ):
                return None
            legs.append(leg)
            distance_mm -= layout.lengths_mm[leg >> 1]
        return legs

    def _objection_to_place(self, train: Train, legs: list[int], front_mm: int) -> int:
        layout = self._layout
        others = [other for other in self._trains if other.path.count and other is not train]
        held = Locks(layout, others).held
        envelopes = Envelopes(layout, others)
        tail_mm = front_mm - train.length_mm
        slack_mm = OVERHANG_MM + PLACE_TOLERANCE_MM
        occupied = False
        start_mm = 0
        for leg in legs:
            end_mm = start_mm + layout.lengths_mm[leg >> 1]
            if self._occupancy.states[layout.section(leg)] != CLEAR:
                occupied = occupied or (end_mm > tail_mm and start_mm < front_mm)
            elif end_mm > tail_mm + slack_mm and start_mm < front_mm - slack_mm:
                return reasons.PLACE_NOT_OCCUPIED
            near_mm, far_mm = tail_mm - PLACE_TOLERANCE_MM, front_mm + PLACE_TOLERANCE_MM
            crossed = any(held[need ^ 1] for need in layout.needs[leg >> 1])
            if crossed or envelopes.cover(leg, near_mm - start_mm, far_mm - start_mm):
                return reasons.PLACE_TAKEN
            start_mm = end_mm
        return reasons.NONE if occupied else reasons.PLACE_NOT_OCCUPIED


def _passed_mm(train: Train, leg: int) -> int:
    """How much of its old envelope a train has run over unseen, and may have left cars in."""
    path = train.path
    for index in range(path.count):
        if path.legs[index] >> 1 == leg >> 1 and not train.hidden_mm:
            return path.starts_mm[index]
    return train.granted_mm
