"""The safe telegrams between an evaluator and the interface unit. They are not part of SCI."""

from firmware.protocols.message import Field, Message

# Commands, besides SCI's five modes of forcing a section to clear
LIFT_RESTRICTION = 6
CANCEL_SWEEP = 7

MOST_AXLES = 0xFFF
ROW_BYTES = 4


class Demand(Message):
    """Unit to evaluator. Repeated until it is answered, and carried out once."""

    KIND = 13
    BYTES = 5
    number = Field(0, 8)
    section = Field(8, 8)
    command = Field(16, 8)
    waited_ms = Field(24, 16)  # since the interlocking's telegram came


class Survey(Message):
    """Evaluator to unit: the answer to the last demand, then a `Row` for each section."""

    KIND = 14
    BYTES = 4
    number = Field(0, 8)
    rejection = Field(8, 8)  # operational or technical; 0 if it was carried out


class Row:
    """In SCI's codes. An occupancy of 0, as a wiped buffer reads, counts as disturbed."""

    occupancy = Field(32, 3, stride=32)
    able = Field(35, 1, stride=32)
    technical = Field(36, 1, stride=32)
    settling = Field(37, 1, stride=32)  # Its count balances, and its clear delay is running.
    trigger = Field(38, 3, stride=32)
    sweep_failure = Field(41, 3, stride=32)  # the latest
    sweep_failures = Field(44, 4, stride=32)  # a running count, so that none is lost
    axles = Field(48, 12, stride=32)
