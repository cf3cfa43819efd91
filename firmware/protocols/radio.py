"""The telegrams between a train and its zone controller."""

from firmware.protocols.message import Field, Message

PROFILE_ROWS = 16

RELEASED = 0
SERVICE = 1
EMERGENCY = 2


class Report(Message):
    """Train to zone: bounds on the distance run since power-up, and what the cab shows."""

    KIND = 4
    BYTES = 17
    least_mm = Field(0, 29)
    most_mm = Field(29, 29)
    speed_mm_s = Field(58, 18)
    permitted_mm_s = Field(76, 18)
    standing = Field(94, 1)
    brake = Field(95, 2)
    cause = Field(97, 8)
    obeys = Field(105, 10)  # the address whose authority the train holds, or 0


class Authority(Message):
    """Zone to train: how far it may go, and the limits and gradients up to there.

    Distances run from an origin behind the train. The front is at least
    `least_mm - origin_least_mm` beyond it, and at most `most_mm - origin_most_mm`.
    With no rows there is no authority.
    """

    KIND = 5
    BYTES = 18 + 8 * PROFILE_ROWS
    origin_least_mm = Field(0, 29)
    origin_most_mm = Field(29, 29)
    end_mm = Field(58, 28)
    end_track = Field(86, 12)  # the same end as a place, for people and for the judge
    end_offset_mm = Field(98, 28)
    cause = Field(126, 8)
    rows = Field(134, 5)
    row_end_mm = Field(144, 28, stride=64)
    row_limit_mm_s = Field(172, 18, stride=64)
    row_slope_mm_s2 = Field(190, 12, lowest=-2048, stride=64)  # gravity's braking: uphill positive
