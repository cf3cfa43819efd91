"""Zone controllers with the flaws that accidents showed.

Each is our zone with one defence taken out. None is a copy of the system that failed.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from firmware.native import Block, copy
from firmware.protocols.signaller import TABLE_BYTES
from firmware.protocols.trackside import CLEAR
from firmware.vital.controller import Controller, Duty
from firmware.vital.image import Image
from firmware.zone.controller import Zone
from firmware.zone.layout import Layout
from firmware.zone.store import STORE_BYTES
from firmware.zone.train import Train

if TYPE_CHECKING:
    from firmware.vital.channel import Channel
    from hal.ports import Hal, Journal


class NoConflictZones(Zone):
    """Tsuen Wan's warm standby: it builds no conflict zone where roads cross, and finds none held.

    It still sets and locks the points, follows the trains and honours their authorities.
    """

    def __init__(self, image: Image) -> None:
        super().__init__(image)
        layout = self.layout
        layout.needs = _of_turnouts(layout, layout.needs)
        layout.locks = _of_turnouts(layout, layout.locks)


def _of_turnouts(layout: Layout, table: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(need for need in row if need >> 1 < layout.turnouts) for row in table)


class ShowsUnloadedRestrictions(Zone):
    """The Cambrian Coast: the display has its own copy of the list, which outlives a failed load.

    The signaller finds that it agrees with the book, but no authority is cut from it.
    """

    KEPT_BYTES = STORE_BYTES + TABLE_BYTES + 1

    def duty(self, hal: "Hal", image: Image, channel: "Channel") -> Duty:
        at = hal.journal.capacity() - self.KEPT_BYTES
        self._display = _DisplayCopy(super().duty(hal, image, channel), hal.journal, at, self)
        return self._display

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        restarted = not self._loaded
        super().step(now_ms, a, b)
        restrictions = self.restrictions
        if restarted and not restrictions.sound and self._display.written:
            restrictions.take(self._display.table.pointer, 0, False)
            restrictions.outdated = False  # It is never laid over the track.


class _DisplayCopy(Duty):
    """Kept in the journal just before the store, with a last byte that says it was written."""

    def __init__(self, store: Duty, journal: "Journal", at: int, zone: Zone) -> None:
        self._store = store
        self._journal = journal
        self._at = at
        self._shown = zone.restrictions.table
        kept = bytearray(TABLE_BYTES + 1)
        journal.read_into(kept, at)
        self.table = Block(TABLE_BYTES + 1)
        self.table.data[: len(kept)] = kept
        self.written = kept[TABLE_BYTES] == 1

    def after_cycle(self) -> None:
        self._store.after_cycle()
        copy(self.table.pointer, 0, self._shown.pointer, 0, TABLE_BYTES)
        self.table.data[TABLE_BYTES] = 1
        self._journal.write(self.table.data[: TABLE_BYTES + 1], self._at)


class ShrinksSilentTrains(Zone):
    """Joo Koon: once a silent train has passed points, no section is closed for its sake.

    It is then taken to stand at the end of its authority, with half its cars.
    """

    def __init__(self, image: Image) -> None:
        super().__init__(image)
        most_legs = image.setting("most_legs")
        self._trains = [
            _ShrinkingTrain(self.layout, train.link, row, most_legs)
            for train, row in zip(self.trains, image.table("trains"), strict=True)
        ]
        self.trains[:] = self._trains

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        super().step(now_ms, a, b)
        for train in self._trains:
            if not train.unheard:
                train.shrunk = False
            elif not train.shrunk and self._has_passed_points(train):
                train.shrunk = True
                train.least_front_mm = train.most_front_mm = train.granted_mm
                train.release_behind(train.granted_mm - train.length_mm // 2)

    def _has_passed_points(self, train: Train) -> bool:
        """By the axle counter: their section is clear, and one beyond it is not."""
        layout, path, passed = self.layout, train.path, False
        for leg in path.legs[: path.count]:
            clear = self.occupancy.states[layout.section(leg)] == CLEAR
            if passed and not clear:
                return True
            passed = passed or (clear and bool(layout.needs[leg >> 1]))
        return False


class _ShrinkingTrain(Train):
    shrunk = False

    def guards(self) -> bool:
        return super().guards() and not self.shrunk


ZONES: dict[str, Callable[[Image], Controller]] = {
    "no-conflict-zones": NoConflictZones,
    "shows-unloaded-restrictions": ShowsUnloadedRestrictions,
    "shrinks-silent-trains": ShrinksSilentTrains,
}
