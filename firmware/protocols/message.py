"""How telegrams are addressed, and how their fields are declared."""

from firmware.native import get_bits, put_bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

# The 29-bit identifier, from the top: kind 4, group 4, source 10, destination 10, channel 1.
KIND_SHIFT = 25
GROUP_SHIFT = 21
SOURCE_SHIFT = 11
DESTINATION_SHIFT = 1
ADDRESS_MASK = 0x3FF
RECEIVER_MASK = 0x7FF  # destination and channel
ROUTE_MASK = 0x1FFFFFE  # group, source and destination
DIAGNOSTICS = 0  # the address that notices go to
LAST_UNIT = 63  # of the addresses that zone controllers have

HEADER_BYTES = 2  # a data telegram's sequence number and time stamp
CODE_BYTES = 3


def route(source: int, destination: int, group: int = 0) -> int:
    return group << GROUP_SHIFT | source << SOURCE_SHIFT | destination << DESTINATION_SHIFT


class Field:
    """An integer of `width` bits, counted from `lowest`. With a `stride` it repeats in rows."""

    lowest = stride = 0  # Most keep these, and so take half the heap.

    def __init__(self, start: int, width: int, lowest: int = 0, stride: int = 0) -> None:
        self.start = start
        self.width = width
        if lowest or stride:
            self.lowest = lowest
            self.stride = stride

    def get(self, payload: "Pointer", row: int = 0) -> int:
        return get_bits(payload, self.start + row * self.stride, self.width) + self.lowest

    def put(self, payload: "Pointer", value: int, row: int = 0) -> None:
        value -= self.lowest
        if value >> self.width:
            raise ValueError("value does not fit its field")
        put_bits(payload, self.start + row * self.stride, self.width, value)


class Message:
    """A kind of telegram. The lower its number, the sooner it wins a CAN bus."""

    KIND = -1
    BYTES = 0  # of payload


class Halt(Message):
    """A channel is in its safe state. Restrictive, so one channel's word is enough."""

    KIND = 0
    BYTES = 5
    session = Field(0, 14)
    reason = Field(16, 8)


class Sync(Message):
    """The sender's clock and session, which the other end needs to stamp its telegrams."""

    KIND = 2  # A count goes first, so that a bus full of syncs cannot delay a wheel.
    BYTES = 5
    session = Field(0, 14)
    clock_ticks = Field(16, 24)


class Notice(Message):
    """Something worth telling people. Nothing vital depends on it."""

    KIND = 15
    BYTES = 5
    subject = Field(0, 16)
    reason = Field(16, 8)
    number = Field(24, 8)
