"""Registration: staff say where a standing train is, and the zone checks what it can."""

from firmware.protocols import reasons
from firmware.protocols.radio import ISOLATION, SHUNTING, Report
from firmware.protocols.trackside import CLEAR
from firmware.zone.authority import Envelopes
from firmware.zone.layout import Layout
from firmware.zone.locking import Locks
from firmware.zone.occupancy import Occupancy
from firmware.zone.points import Points
from firmware.zone.train import PLACE_TOLERANCE_MM, Train

_OVERHANG_MM = 5000  # a train's end may reach this far into a section that holds no axle of it


class Registration:
    def __init__(self, layout: Layout, occupancy: Occupancy, points: Points) -> None:
        self._layout = layout
        self._occupancy = occupancy
        self._points = points

    def register(self, train: Train, trains: list[Train], leg: int, along_mm: int) -> int:
        """Registers the train with its front `along_mm` into `leg`. Returns the answer."""
        report = train.link.inbox
        if not train.link.alive:
            return reasons.TRAIN_SILENT
        if train.mode in (SHUNTING, ISOLATION):
            return reasons.NOT_SUPERVISED
        if train.authority_life_ms or Report.obeys.get(report) or not Report.standing.get(report):
            return reasons.TRAIN_NOT_HELD
        if leg < 0:
            return reasons.PLACE_OFF_TRACK
        behind_mm = train.length_mm + PLACE_TOLERANCE_MM + train.rear_margin_mm
        behind = self._walk(leg ^ 1, behind_mm - along_mm)
        ahead = self._walk(leg, along_mm + PLACE_TOLERANCE_MM - self._layout.length_mm(leg))
        if behind is None or ahead is None:
            return reasons.POINTS_NOT_SET
        legs = [other ^ 1 for other in reversed(behind)] + [leg] + ahead
        front_mm = along_mm + sum(self._layout.length_mm(other) for other in behind)
        if front_mm < train.length_mm or len(legs) > len(train.path):
            return reasons.PLACE_OFF_TRACK
        answer = self._objection(train, trains, legs, front_mm)
        if answer == reasons.ACCEPTED:
            train.place(legs, front_mm)
            for under, _ in train.along(front_mm - train.length_mm, front_mm):
                self._occupancy.accounted[self._layout.section(under)] = 1
        return answer

    def _walk(self, leg: int, distance_mm: int) -> list[int] | None:
        """The legs after this one, as the points lie, to cover a distance or reach a buffer."""
        legs: list[int] = []
        while distance_mm > 0 and self._layout.onward[leg]:
            choices = [other for other in self._layout.onward[leg] if self._points.lie_for(other)]
            if len(choices) != 1:
                return None
            leg = choices[0]
            legs.append(leg)
            distance_mm -= self._layout.length_mm(leg)
        return legs

    def _objection(self, train: Train, trains: list[Train], legs: list[int], front_mm: int) -> int:
        layout = self._layout
        others = [other for other in trains if other is not train]
        locks = Locks(layout, others)
        envelopes = Envelopes(layout, others)
        tail_mm = front_mm - train.length_mm
        slack_mm = _OVERHANG_MM + PLACE_TOLERANCE_MM
        occupied = False
        start_mm = 0
        for leg in legs:
            end_mm = start_mm + layout.length_mm(leg)
            if self._occupancy.states[layout.section(leg)] != CLEAR:
                occupied = occupied or (end_mm > tail_mm and start_mm < front_mm)
            elif end_mm > tail_mm + slack_mm and start_mm < front_mm - slack_mm:
                return reasons.PLACE_NOT_OCCUPIED
            other_mm = envelopes.first_beyond(train, leg, tail_mm - PLACE_TOLERANCE_MM - start_mm)
            if locks.crosses(leg) or 0 <= other_mm < front_mm + PLACE_TOLERANCE_MM - start_mm:
                return reasons.PLACE_TAKEN
            start_mm = end_mm
        return reasons.ACCEPTED if occupied else reasons.PLACE_NOT_OCCUPIED
