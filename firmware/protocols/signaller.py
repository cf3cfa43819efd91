"""The telegrams between the signaller's desk and a zone controller."""

from firmware.protocols.message import Field, Message

# Actions
REGISTER = 1
DECLARE_ABSENT = 2
SET_ROUTE = 3
ORDER_SECTION = 4
ORDER_ON_SIGHT = 5  # or, with a subject of 0, no longer
ALLOW_SHUNTING = 6  # likewise

# What the zone knows of a train
UNKNOWN = 0
ABSENT = 1
TRACKED = 2
LOST = 3  # its track is still held for it, but it must be registered again


class Command(Message):
    """Desk to zone. Repeated until answered, and carried out once."""

    KIND = 6
    BYTES = 9
    number = Field(0, 8)
    action = Field(8, 4)
    train = Field(12, 10)
    subject = Field(22, 12)  # a route, a section, or the track that the train's front is on
    offset_mm = Field(34, 28)
    falling = Field(62, 1)
    order = Field(63, 4)  # for a section


class Status(Message):
    """Zone to desk: the last command's answer, then a row for each train."""

    KIND = 7
    BYTES = 2
    ROW_BYTES = 5
    number = Field(0, 8)
    answer = Field(8, 8)
    tracking = Field(16, 2, stride=40)
    locked_route = Field(18, 13, lowest=-1, stride=40)
    waiting_route = Field(31, 13, lowest=-1, stride=40)
    mode = Field(44, 4, stride=40)  # as last reported
