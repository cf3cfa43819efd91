"""The telegrams between a train and its zone controller.

ETCS packets ride in them as one little-endian number, whose highest bit is the packets' first.
"""

from firmware.protocols.message import Field, Message

PROFILE_ROWS = 16  # of speeds, and as many of gradients
GRAIN_MM = 500  # A report's bounds may be out by this much, however far the train has run.

# What the ATP orders
RELEASED = 0
CUT = 1  # traction alone
SERVICE = 2
EMERGENCY = 3

# Modes, numbered as M_MODE
FULL_SUPERVISION = 0
ON_SIGHT = 1
STAFF_RESPONSIBLE = 2
SHUNTING = 3
STAND_BY = 6
TRIP = 7
POST_TRIP = 8
FAILURE = 9  # the safe state, which a channel tells by its halt
ISOLATION = 10

CEILING_MONITORING = 0
TARGET_MONITORING = 1
RELEASE_MONITORING = 2

# Statuses
NORMAL = 0
INDICATION = 1
OVERSPEED = 2
WARNING = 3
INTERVENTION = 4

POSITION_FLOOR = 176  # Packet 0 lies above this bit of a report,
POSITION_TOP = 296  # and starts below this one.
PACKETS_FLOOR = 128  # Likewise for an authority's packets.
PACKETS_TOP = 1152


class Report(Message):
    """Train to zone: bounds on the distance run since power-up, and what the cab shows."""

    KIND = 4
    BYTES = 46
    least_mm = Field(0, 29)
    most_mm = Field(29, 29)
    speed_mm_s = Field(58, 18)
    permitted_mm_s = Field(76, 18)
    standing = Field(94, 1)
    brake = Field(95, 2)
    cause = Field(97, 8)
    obeys = Field(105, 10)  # the address whose authority the train holds, or 0
    mode = Field(115, 4)
    monitoring = Field(119, 2)
    status = Field(121, 3)
    alarm = Field(124, 8)  # what the driver must attend to
    target_mm_s = Field(132, 18)
    target_m = Field(150, 15)
    balise = Field(168, 8)  # the number of the reader's last telegram
    # The next two are readings of `most_mm`. From them a zone's unit rebuilds what it was not told.
    reach_mm = Field(296, 29)  # It will stop by here, even if it hears nothing more.
    station_mm = Field(325, 29)  # its next stopping mark, if that is sooner
    cuts = Field(354, 8)  # of the last authority that it took from this unit, or 0
    cab = Field(362, 1)  # that it is driven from
    whole = Field(363, 1)  # Its air pressure and its integrity loop are good.
    stopped = Field(364, 1)  # It holds an order to stop.


class Authority(Message):
    """Zone to train: packets 15, 21 and 27, and where their distances run from.

    That origin is behind the train. The front is at least `least_mm - origin_least_mm` beyond it,
    and at most `most_mm - origin_most_mm`.
    """

    KIND = 5
    BYTES = PACKETS_TOP // 8 + 2
    origin_least_mm = Field(0, 29)
    origin_most_mm = Field(29, 29)
    end_track = Field(58, 12)  # its end as a place, for people and for the judge
    end_offset_mm = Field(70, 28)
    cause = Field(98, 8)
    granted = Field(106, 1)
    on_sight = Field(107, 1)
    station_dm = Field(108, 19)  # the next stopping mark, or 0
    may_shunt = Field(127, 1)
    cuts_cab_stop = Field(1152, 10)  # the rest in one
    cuts = Field(1152, 8)  # counts the times that the end was drawn back
    cab = Field(1160, 1)  # that it is for
    stop = Field(1161, 1)  # The signaller orders it to stop, in any mode.
