"""Axle counter occupancy, set against the trains that the zone knows.

A section is *accounted for* if known trains explain all that has happened in it since it was
last clear, or since staff vouched for it by registering a train there. Once that is lost, no
approaching train wins it back: something unknown may be standing there.
"""

from firmware.protocols import reasons
from firmware.protocols.radio import Report
from firmware.protocols.signaller import TRACKED
from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED, Order, Sections
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.wrap import since
from firmware.zone.layout import Layout
from firmware.zone.train import Train

_CLEARING_CYCLES = 10  # a section may take this long to show clear behind a train
_ACCELERATION_MM_S2 = 2000  # more than any train's
_LOOK_AHEAD_MS = 300
_ORDER_CYCLES = 3  # It is sent in all but the last, so that the next cannot overwrite it.


class Group(Vital):
    """The sections that an evaluator reports in one telegram."""

    def __init__(self, link: Link, sections: tuple[int, ...]) -> None:
        self.link = link
        self.sections = sections
        self.order_cycles = 0


class Occupancy(Vital):
    def __init__(self, layout: Layout, groups: list[Group]) -> None:
        self._layout = layout
        self._groups = groups
        self.states = bytearray(layout.sections)
        self.accounted = bytearray(layout.sections)
        self._explained_cycles = bytearray(layout.sections)

    def update(self, now_ms: int, trains: list[Train]) -> None:
        explained = self._explained_cycles
        for train in trains:
            for leg, start_mm in train.along(train.rear_mm, _likely_front_mm(train, now_ms)):
                cycles = _CLEARING_CYCLES if start_mm <= train.most_front_mm else 1
                section = self._layout.section(leg)
                explained[section] = max(explained[section], cycles)
        for group in self._groups:
            self._hear(group)
        for section in range(len(self.states)):
            if self.states[section] == CLEAR:
                self.accounted[section] = 1
            elif not explained[section]:
                self.accounted[section] = 0
            if explained[section]:
                explained[section] -= 1

    def _hear(self, group: Group) -> None:
        link = group.link
        if link.news or not link.alive:
            for row in range(len(group.sections)):
                state = Sections.state.get(link.inbox, row) if link.alive else DISTURBED
                self.states[group.sections[row]] = state
        if group.order_cycles:
            group.order_cycles -= 1
            if group.order_cycles:
                link.send()

    def order(self, section: int, order: int) -> int:
        """Passes the signaller's order on. What comes of it is for the evaluator to say.

        There is no answer yet while its group is busy with the last one.
        """
        for group in self._groups:
            if section in group.sections and order:
                if group.order_cycles:
                    return reasons.NONE
                outbox = group.link.outbox
                Order.number.put(outbox, Order.number.get(outbox) % 0xFF + 1)
                Order.order.put(outbox, order)
                Order.row.put(outbox, group.sections.index(section))
                group.order_cycles = _ORDER_CYCLES
                return reasons.ACCEPTED
        return reasons.UNKNOWN_COMMAND

    def may_enter(self, section: int) -> bool:
        state = self.states[section]
        return state == CLEAR or (state == OCCUPIED and self.accounted[section] == 1)


def _likely_front_mm(train: Train, now_ms: int) -> int:
    """How far the train can have got since its last report."""
    if train.tracking != TRACKED or not train.link.alive:
        return train.reach_mm()
    age_ms = max(since(now_ms, train.link.stamp_ms), 0) + _LOOK_AHEAD_MS
    speed_mm_s = 9 * Report.speed_mm_s.get(train.link.inbox) // 8  # It is only an estimate.
    speed_mm_s += _ACCELERATION_MM_S2 * age_ms // 2000
    return min(train.most_front_mm + (speed_mm_s // 10 + 1) * age_ms // 100, train.reach_mm())
