"""Keeps the restrictions over a restart, at the end of each channel's journal.

A channel's copy comes in as one of its inputs, so both channels judge both copies alike.
"""

from firmware.native import Block, copy, crc24, equal, get_bits, put_bits
from firmware.protocols.signaller import TABLE_BYTES
from firmware.vital.controller import Duty, Sensors
from firmware.vital.image import Image
from firmware.zone.restrictions import Restrictions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Hal, Journal

STORE_BYTES = TABLE_BYTES + 12  # the table, a version, whether it is sound, spare, and a CRC
_VERSION = 1
_CHECK_AT = STORE_BYTES - 3


class StoreSensors(Sensors):
    """The store comes after the pins, and is read once."""

    def __init__(self, hal: "Hal", image: Image, inputs: Block, size: int) -> None:
        super().__init__(hal, image, inputs, size - STORE_BYTES)
        stored = bytearray(STORE_BYTES)
        if hal.journal.capacity() >= STORE_BYTES:
            hal.journal.read_into(stored, hal.journal.capacity() - STORE_BYTES)
        inputs.data[size - STORE_BYTES : size] = stored


def load(restrictions: Restrictions, a: Block, b: Block, at: int, key: int) -> None:
    """Sound only if both copies are, and are the same. A lone good one is still shown."""
    stored = Block(STORE_BYTES)
    same = equal(a.pointer, at, b.pointer, at, STORE_BYTES) != 0
    for inputs in (b, a):
        copy(stored.pointer, 0, inputs.pointer, at, STORE_BYTES)
        intact = crc24(stored.pointer, _CHECK_AT, key) == get_bits(
            stored.pointer, 8 * _CHECK_AT, 24
        )
        if intact and stored.data[TABLE_BYTES] == _VERSION:
            restrictions.take(stored.pointer, 0, same and stored.data[TABLE_BYTES + 1] == 1)


class Keeper(Duty):
    def __init__(self, journal: "Journal", restrictions: Restrictions, key: int) -> None:
        self._journal = journal
        self._restrictions = restrictions
        self._key = key
        self._stored = Block(STORE_BYTES)

    def after_cycle(self) -> None:
        stored, table = self._stored, self._restrictions.table.pointer
        sound = self._restrictions.sound
        same = stored.data[TABLE_BYTES] and equal(stored.pointer, 0, table, 0, TABLE_BYTES)
        if (
            same and stored.data[TABLE_BYTES + 1] == sound
        ) or self._journal.capacity() < STORE_BYTES:
            return
        copy(stored.pointer, 0, table, 0, TABLE_BYTES)
        stored.data[TABLE_BYTES], stored.data[TABLE_BYTES + 1] = _VERSION, sound
        put_bits(stored.pointer, 8 * _CHECK_AT, 24, crc24(stored.pointer, _CHECK_AT, self._key))
        self._journal.write(stored.data, self._journal.capacity() - STORE_BYTES)
