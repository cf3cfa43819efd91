"""The data telegrams of the trackside CAN bus."""

from firmware.protocols.message import Field, Message

# Zero is what a wiped buffer reads, so it is the most restrictive state.
DISTURBED = 0
OCCUPIED = 1
CLEAR = 2

SECTIONS_PER_GROUP = 12

# Orders
RESET = 1
LIFT_RESTRICTION = 2
ACKNOWLEDGE_SWEEP = 3
CANCEL_SWEEP = 4


class Count(Message):
    """Detection point to evaluator. Running totals, so a lost telegram loses nothing."""

    KIND = 1
    BYTES = 3
    axles = Field(0, 16)
    doubts = Field(16, 5)
    drifted = Field(21, 1)  # enough to want upkeep
    wheel = Field(22, 1)
    failed = Field(23, 1)


class Sections(Message):
    """Evaluator to zone controller: the states of one group of sections."""

    KIND = 3
    BYTES = 3
    state = Field(0, 2, stride=2)


class Order(Message):
    """Zone controller to evaluator: the signaller's order for one section of a group."""

    KIND = 8
    BYTES = 3
    number = Field(0, 8)
    order = Field(8, 4)
    row = Field(12, 4)
