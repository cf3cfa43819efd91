"""The telegrams among zone controllers. firmware/zone/record.py lays out the rows for trains."""

from firmware.protocols.message import Field, Message
from firmware.protocols.signaller import TABLE_BYTES


class Mirror(Message):
    """From the unit in command to a standby. After its `Table`: sections, points, trains."""

    KIND = 10
    BYTES = TABLE_BYTES + 4
    confirmed = Field(8 * TABLE_BYTES, 1)
    met = Field(8 * TABLE_BYTES + 1, 21)  # a bit for each neighbour whose trains are among them


class Pulse(Message):
    """From each unit to the others of its zone."""

    KIND = 12
    BYTES = 3
    check = Field(0, 24)  # of its table, or 0 if that is not sound


class Border(Message):
    """Zone to neighbour. After its `Table` come the borders, the sections, then the trains."""

    KIND = 11
    BYTES = TABLE_BYTES + 2
    rows = Field(8 * TABLE_BYTES, 10)
    complete = Field(8 * TABLE_BYTES + 10, 1)  # It has no other train near the borders.
    confirmed = Field(8 * TABLE_BYTES + 11, 1)  # Its table is known to be whole.
