"""The telegrams between the signaller's desk and a zone controller."""

from firmware.protocols.message import Field, Message

# Actions. Those that say "or not" are taken back by a value of 0.
REGISTER = 1  # with a value of 1 if staff have inspected the sections under the train
DECLARE_ABSENT = 2
SET_ROUTE = 3
CANCEL_ROUTE = 4
TURN_BACK = 5  # or not
ORDER_ON_SIGHT = 6  # or not
ALLOW_SHUNTING = 7  # or not
STOP_TRAIN = 8  # or not
ORDER_SECTION = 16
MOVE_POINTS = 17
STOP_ALL = 18  # or not
RESTRICT = 19
LIFT = 20
CONFIRM_RESTRICTIONS = 21  # by their check value, in place of an offset

# What the zone knows of a train
UNKNOWN = 0
ABSENT = 1
TRACKED = 2
LOST = 3  # its track is still held for it, but it must be registered again
ELSEWHERE = 4  # It is near the border, in a neighbour's charge.

# What a unit is doing
COLD = 0  # It stands by, knowing nothing of the trains.
WARM = 1
HOT = 2
REBUILDING = 3
ACTIVE = 4

WINDOW = 4  # commands that may await their answers
RESTRICTIONS = 16
TABLE_BYTES = 4 + 12 * RESTRICTIONS


class Command(Message):
    """Desk to zone: a row for each. Repeated until answered, and carried out once, in order."""

    KIND = 6
    BYTES = 13 * WINDOW
    number = Field(0, 8, stride=104)  # 0 in an empty row
    action = Field(8, 5, stride=104)
    train = Field(13, 10, stride=104)  # or a restriction's number
    subject = Field(23, 12, stride=104)  # a route, a section, a turnout or a track
    offset_mm = Field(35, 28, stride=104)
    to_mm = Field(63, 28, stride=104)
    falling = Field(91, 1, stride=104)
    value = Field(92, 8, stride=104)


class Table:
    """A zone's restrictions, laid out the same in its memory, its store and its telegrams."""

    stops_all = Field(0, 1)
    speed = Field(32, 8, lowest=-1, stride=96)  # in steps of 5 km/h; 0 closes it; -1 is unused
    track = Field(48, 12, stride=96)
    from_mm = Field(64, 28, stride=96)
    to_mm = Field(96, 28, stride=96)


class Status(Message):
    """Zone to desk: its `Table`, its latest answers, then a row for each train."""

    KIND = 7
    BYTES = TABLE_BYTES + 1 + 2 * WINDOW
    ROW_BYTES = 6
    role = Field(8 * TABLE_BYTES, 3)
    confirmed = Field(8 * TABLE_BYTES + 3, 1)  # The table is known to be whole.
    number = Field(8 * TABLE_BYTES + 8, 8, stride=16)
    answer = Field(8 * TABLE_BYTES + 16, 8, stride=16)
    routes = Field(8 * BYTES, 26, stride=48)  # the next two in one
    locked_route = Field(8 * BYTES, 13, lowest=-1, stride=48)
    waiting_route = Field(8 * BYTES + 13, 13, lowest=-1, stride=48)
    state = Field(8 * BYTES + 26, 18, stride=48)  # the rest in one
    tracking = Field(8 * BYTES + 26, 3, stride=48)
    mode = Field(8 * BYTES + 29, 4, stride=48)  # as last reported
    alarm = Field(8 * BYTES + 33, 8, stride=48)
    stopped = Field(8 * BYTES + 41, 1, stride=48)
    on_sight = Field(8 * BYTES + 42, 1, stride=48)
    turning = Field(8 * BYTES + 43, 1, stride=48)
