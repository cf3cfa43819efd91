"""The zone's borders: trains that it sees but does not hold, direction locking, and handover.

Both zones see a stretch of plain line on each side of a border. Either may give authorities over
all of it, so a train is handed over on the move while it is inside.
"""

from firmware.native import copy
from firmware.protocols import reasons
from firmware.protocols.signaller import ABSENT, ELSEWHERE, LOST, TABLE_BYTES, TRACKED
from firmware.protocols.units import Border
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.zone import record
from firmware.zone.layout import CYCLE_MS, NEIGHBOUR
from firmware.zone.neighbour import ROW_BYTES, Neighbour
from firmware.zone.tracking import run_mm
from firmware.zone.train import OFFERED, Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.zone.controller import Zone

_PROMPT_MS = 1000  # A train is offered only to a neighbour that has been heard this lately.
_OFFER_CYCLES = 25
_ABANDONED = 0x10  # in a section's byte, above what is known of it and its state
_LONG_CYCLES = 255
_WANTED_CYCLES = 10  # until the route is next tried


class Borders(Vital):
    """A *way* is twice a border's number, plus a direction over it."""

    def __init__(self, image: Image, zone: "Zone") -> None:
        self._zone = zone
        # For each border, the neighbour there or -1, and the direction that leads to it
        self._across, self._outward = image.table("borders")
        self._ways = {row[0]: row[1] for row in image.table("ways")}  # of legs that lead to one
        self.neighbours = [
            Neighbour(zone.layout, zone.links, NEIGHBOUR + number, row, len(self._across))
            for number, row in enumerate(image.table("neighbours"))
        ]
        zone.restrictions.relayed = [neighbour.heard for neighbour in self.neighbours]
        self._flown = bytearray(2 * len(self._across))  # by way: for how many cycles it is claimed
        self._wanted = bytearray(len(self._flown))  # for so many more cycles
        self._held: set[int] = set()  # These two are worked out afresh each cycle.
        self._faced: set[int] = set()
        self._commanded_ms = 0

    def met(self) -> int:
        return sum(neighbour.met << number for number, neighbour in enumerate(self.neighbours))

    def take_command(self, met: int) -> None:
        self._commanded_ms = 0
        self._flown[:] = self._wanted[:] = bytes(len(self._flown))
        for number, neighbour in enumerate(self.neighbours):
            neighbour.met, neighbour.disputed = met >> number & 1 == 1, False

    def listen(self, now_ms: int) -> None:
        self._commanded_ms = min(self._commanded_ms + CYCLE_MS, _LONG_CYCLES * CYCLE_MS)
        for neighbour in self.neighbours:
            neighbour.listen(now_ms)
            if neighbour.new_table:
                neighbour.new_table, self._zone.restrictions.outdated = False, True

    def hear(self, fleet_known: bool) -> None:
        occupancy = self._zone.occupancy
        for neighbour in self.neighbours:
            # What is older than this unit's command may be older than what it was handed.
            if neighbour.news and neighbour.age_ms <= self._commanded_ms:
                self._take_trains(neighbour, fleet_known)
                for row, section in enumerate(neighbour.sections):
                    word = neighbour.heard.data[neighbour.sections_at + row]
                    if neighbour.theirs[row]:
                        occupancy.relay(section, word & 3, word >> 2 & 3)
                    elif word & _ABANDONED:
                        occupancy.suspect((section,))
            else:
                self._age_trains(neighbour)
            is_open, own_open = neighbour.is_open(), neighbour.met and not neighbour.disputed
            stale = (
                neighbour.age_ms > min(_PROMPT_MS, self._commanded_ms) or not neighbour.is_trusted()
            )
            for row, section in enumerate(neighbour.sections):
                occupancy.shut[section] = not (is_open if neighbour.theirs[row] else own_open)
                occupancy.stale[section] = stale and neighbour.theirs[row]
        self._survey_ways()

    def _survey_ways(self) -> None:
        self._held, self._faced = set(), set()
        for train in self._zone.trains if self._ways else ():
            path = train.path
            if train.tracking == TRACKED or train.tracking == LOST or train.leaving:
                way = self._ways.get(path.legs[path.count - 1], -1)
                if max(train.limit_mm, train.granted_mm) > train.most_front_mm:
                    self._held.update((self._ways.get(path.legs[0], -1), way))
                elif way >= 0 and way & 1 == self._outward[way >> 1]:
                    self._faced.add(way)  # It would trap a train that came the other way.

    def _age_trains(self, neighbour: Neighbour) -> None:
        for train in self._zone.trains:
            if train.host == neighbour.home:
                train.unheard = train.unheard or not neighbour.is_trusted()
                late = neighbour.age_ms > _PROMPT_MS or train.unheard
                likely_mm = train.likely_mm + run_mm(train.speed_mm_s, 0)
                train.likely_mm = train.granted_mm if late else min(likely_mm, train.granted_mm)

    def _take_trains(self, neighbour: Neighbour, fleet_known: bool) -> None:
        zone, data = self._zone, neighbour.heard.data
        listed = set()
        neighbour.met, neighbour.disputed = True, False
        for row in range(min(Border.rows.get(neighbour.heard.pointer), neighbour.most_rows)):
            at = neighbour.rows_at + ROW_BYTES * row
            index, flags = record.heading(data, at)
            listed.add(index)
            train, offered = zone.trains[index], flags & record.LEAVING != 0
            if train.held():
                neighbour.disputed = neighbour.disputed or not offered
            elif offered and fleet_known and not (train.leaving or flags & record.UNHEARD):
                self._adopt(neighbour, at, train)
                zone.events.add(reasons.HANDED_OVER, index)
            elif not (offered and train.leaving):
                # The offer stands until the neighbour's standbys know that it was taken.
                leaving = train.leaving if flags & record.SETTLING else 0
                self._watch(neighbour, at, train)
                train.leaving = leaving
        for index, train in enumerate(zone.trains):
            gone = train.host == neighbour.home and not train.leaving
            if train.leaving == OFFERED and train.quiet >= zone.layout.lapse_cycles:
                # It has been taken on out of sight, or else it has stopped.
                gone = zone.layout.shared[zone.layout.section(train.path.legs[0])] == neighbour.home
            if gone and index not in listed:
                zone.occupancy.abandon(train, train.likely_mm, train.leaving > 0)
                train.forget(ABSENT)

    def _watch(self, neighbour: Neighbour, at: int, train: Train) -> None:
        zone, data = self._zone, neighbour.heard.data
        record.read_sighting(data, at, train, zone.layout)
        if train.path.count:
            train.unheard = train.unheard or train.tracking == LOST
            train.tracking, train.host = ELSEWHERE, neighbour.home
            train.limit_mm = record.routed_mm(data, at + record.SIGHTING_BYTES)
            likely_mm = train.likely_mm + run_mm(train.speed_mm_s, neighbour.age_ms)
            train.likely_mm = min(likely_mm, train.granted_mm)
            train.path.follow(zone.points, max(train.limit_mm, train.granted_mm), True)

    def _adopt(self, neighbour: Neighbour, at: int, train: Train) -> None:
        """As after a switch-over, it is given nothing until it has confirmed what it holds."""
        zone, data = self._zone, neighbour.heard.data
        record.read_sighting(data, at, train, zone.layout)
        if train.path.count:
            train.tracking = LOST if train.tracking == LOST else TRACKED
            train.leaving = train.host = 0
            train.settling = zone.layout.settle_cycles
            record.read_routes(data, at + record.SIGHTING_BYTES, train, zone.layout)
            train.path.follow(zone.points, train.granted_mm + zone.layout.margin_mm, True)

    def may_cross(self, leg: int) -> bool:
        """A zone claims a way, and then must hear that its neighbour had no claim on the other."""
        way = self._ways.get(leg, -1)
        if way < 0 or way in self._held:
            return True
        neighbour = self.neighbours[self._across[way >> 1]]
        opposed = neighbour.heard.data[Border.BYTES + (way ^ 1)]
        yields = opposed and neighbour.zone < self._zone.layout.zone
        self._wanted[way] = 0 if yields else _WANTED_CYCLES
        answered = neighbour.age_ms + CYCLE_MS <= self._flown[way] * CYCLE_MS
        if answered and not opposed and neighbour.is_trusted() and way ^ 1 not in self._held:
            self._held.add(way)
        return way in self._held

    def hand_over(self) -> None:
        for train in self._zone.trains if self.neighbours else ():
            if train.leaving > OFFERED:
                train.leaving -= 1
            elif train.leaving and train.quiet > _OFFER_CYCLES:
                train.unheard = True  # The offer ends, as its record is growing old.
            elif not train.leaving and train.tracking == TRACKED and self._is_due(train):
                # The standbys must know first, or one might go on serving it.
                train.leaving = OFFERED + self._zone.layout.settle_cycles

    def _is_due(self, train: Train) -> bool:
        layout, path = self._zone.layout, train.path
        home = layout.shared[layout.section(path.legs[0])]
        if not home or layout.home(path.legs[path.index_at(train.limit_mm - 1)]) != home:
            return False
        way = self._ways.get(path.legs[0], -1)
        if way < 0 or way & 1 != self._outward[way >> 1]:
            return False
        neighbour = self.neighbours[home - NEIGHBOUR]
        steady = train.confirmed and train.quiet < 3 and not (train.settling or train.turning)
        return steady and neighbour.is_open() and neighbour.age_ms <= _PROMPT_MS

    def send(self, fleet_known: bool) -> None:
        zone, flown, occupancy = self._zone, self._flown, self._zone.occupancy
        for way in range(len(flown)):
            claimed = way in self._held or way in self._faced or self._wanted[way] > 0
            self._wanted[way] = max(self._wanted[way] - 1, 0)
            flown[way] = min(flown[way] + 1, _LONG_CYCLES) if claimed else 0
        for neighbour in self.neighbours:
            told = neighbour.told
            copy(told.pointer, 0, zone.restrictions.table.pointer, 0, TABLE_BYTES)
            told.data[Border.BYTES : neighbour.sections_at] = bytes(cycles > 0 for cycles in flown)
            for row, section in enumerate(neighbour.sections):
                word = occupancy.abandoned[section] * _ABANDONED | occupancy.known[section] << 2
                told.data[neighbour.sections_at + row] = word | occupancy.states[section]
            rows = self._list_trains(neighbour)
            Border.rows.put(told.pointer, min(rows, neighbour.most_rows))
            Border.complete.put(told.pointer, fleet_known and rows <= neighbour.most_rows)
            Border.confirmed.put(told.pointer, zone.restrictions.confirmed)
            neighbour.send()

    def _list_trains(self, neighbour: Neighbour) -> int:
        """A path that touches the shared stretch either starts or ends in it."""
        layout, data = self._zone.layout, neighbour.told.data
        shared, sections = layout.shared, layout.sections
        rows = 0
        for index, train in enumerate(self._zone.trains):
            path = train.path
            offered = train.leaving == OFFERED
            if not path.count or (train.tracking == ELSEWHERE and not offered):
                continue
            first = 0
            if shared[sections[path.legs[0] >> 1]] != neighbour.home:
                first = path.count
                while shared[sections[path.legs[first - 1] >> 1]] == neighbour.home:
                    first -= 1
            if first == path.count or train.granted_mm < path.starts_mm[first]:
                continue
            if rows < neighbour.most_rows:
                at = neighbour.rows_at + ROW_BYTES * rows
                record.write_sighting(data, at, index, train, first, train.granted_mm, offered)
                record.write_routes(data, at + record.SIGHTING_BYTES, train, first)
            rows += 1
        return rows
