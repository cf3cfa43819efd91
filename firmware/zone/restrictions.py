"""Temporary speed restrictions and work zones.

There is one table. It is what authorities are cut from, what the signaller is shown, what the
standbys and neighbours are sent, and what is stored. No authority is given until it is known to
be whole: a list that was lost reads as unknown, and never as empty.
"""

from firmware.native import Block, copy, crc24, equal
from firmware.protocols import reasons
from firmware.protocols.signaller import RESTRICTIONS, TABLE_BYTES, Table
from firmware.vital.state import Vital
from firmware.zone.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

    Stretch = tuple[int, int, int]  # from, to, and a speed in steps of 5 km/h

CLOSED = 0  # as a speed
_UNUSED = -1


def check_of(table: "Pointer") -> int:
    """Never 0."""
    return crc24(table, TABLE_BYTES, 0xFFFFFF) or 1


class Restrictions(Vital):
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.table = Block(TABLE_BYTES)
        self.check = check_of(self.table.pointer)
        self.stops_all = False
        self.sound = False  # It was whole when this unit last knew.
        self.confirmed = False  # It is whole now.
        self.edition = 1  # counts the changes to all that is enforced
        self.relayed: list[Block] = []  # each starts with a neighbour's table
        self.outdated = True
        self.on_leg: dict[int, list[Stretch]] = {}
        self.closed_junctions: set[int] = set()

    def take(self, source: "Pointer", at: int, sound: bool) -> None:
        """From the store, or from the unit in command."""
        self.sound = sound
        if not equal(self.table.pointer, 0, source, at, TABLE_BYTES):
            copy(self.table.pointer, 0, source, at, TABLE_BYTES)
            self._changed()

    def _changed(self) -> None:
        self.check = check_of(self.table.pointer)
        self.stops_all = Table.stops_all.get(self.table.pointer) == 1
        self.outdated = True

    def _edited(self) -> int:
        self.sound = self.confirmed
        self._changed()
        return reasons.ACCEPTED

    def restrict(self, number: int, track: int, from_mm: int, to_mm: int, speed: int) -> int:
        table = self.table.pointer
        on_track = self._layout.find(track, to_mm, 0)[0] >= 0
        if number >= RESTRICTIONS or from_mm >= to_mm or speed > 120 or not on_track:
            return reasons.UNKNOWN_COMMAND
        values = (
            (Table.speed, speed),
            (Table.track, track),
            (Table.from_mm, from_mm),
            (Table.to_mm, to_mm),
        )
        in_use = Table.speed.get(table, number) != _UNUSED
        if in_use and any(field.get(table, number) != value for field, value in values):
            return reasons.NUMBER_IN_USE
        for field, value in values:
            field.put(table, value, number)
        return self._edited()

    def lift(self, number: int) -> int:
        if number >= RESTRICTIONS:
            return reasons.UNKNOWN_COMMAND
        for field in (Table.speed, Table.track, Table.from_mm, Table.to_mm):
            field.put(self.table.pointer, field.lowest, number)
        return self._edited()

    def stop_all(self, on: int) -> int:
        Table.stops_all.put(self.table.pointer, on != 0)
        return self._edited()

    def confirm(self, check: int) -> int:
        """The signaller has compared the list that has this check with the book."""
        if check != self.check:
            return reasons.LIST_CHANGED
        self.sound = self.confirmed = True
        return reasons.ACCEPTED

    def refresh(self) -> None:
        """Lays the tables over the legs."""
        if not self.outdated:
            return
        self.outdated = False
        self.edition = self.edition % 0xFFFF + 1
        self.on_leg, self.closed_junctions = {}, set()
        for block in [self.table] + self.relayed:
            for row in range(RESTRICTIONS):
                if Table.speed.get(block.pointer, row) != _UNUSED:
                    self._lay(block.pointer, row)

    def _lay(self, table: "Pointer", row: int) -> None:
        layout = self._layout
        track, speed = Table.track.get(table, row), Table.speed.get(table, row)
        from_mm, to_mm = Table.from_mm.get(table, row), Table.to_mm.get(table, row)
        segment = layout.find(track, from_mm, 0)[0] >> 1
        while 0 <= segment < len(layout.tracks) and layout.tracks[segment] == track:
            start_mm, length_mm = layout.starts_mm[segment], layout.lengths_mm[segment]
            near_mm, far_mm = max(from_mm - start_mm, 0), min(to_mm - start_mm, length_mm)
            if far_mm <= 0:
                break
            if near_mm < far_mm:
                self.on_leg.setdefault(2 * segment, []).append((near_mm, far_mm, speed))
                falling = (length_mm - far_mm, length_mm - near_mm, speed)
                self.on_leg.setdefault(2 * segment + 1, []).append(falling)
                if speed == CLOSED:
                    self._close_junctions(segment, near_mm == 0, far_mm == length_mm)
            segment += 1

    def _close_junctions(self, segment: int, at_start: bool, at_end: bool) -> None:
        """Staff may have their hands in any points that a work zone touches."""
        layout = self._layout
        touched = [2 * segment]
        touched += layout.onward[2 * segment] if at_end else ()
        touched += layout.onward[2 * segment + 1] if at_start else ()
        for leg in touched:
            self.closed_junctions.update(need >> 1 for need in layout.needs[leg >> 1])
