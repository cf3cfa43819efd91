"""SCI-TDS telegrams of baseline 4. Each is one RaSTA message."""

PROTOCOL = 0x20
NAME_BYTES = 20
HEADER_BYTES = 3 + 2 * NAME_BYTES
PADDING = b"_"

# Of the connection, which EULYNX calls PDI
INITIALISATION_REQUEST = 0x21
START_INITIALISATION = 0x22
INITIALISATION_COMPLETED = 0x23
VERSION_CHECK = 0x24
VERSION_ANSWER = 0x25
STATUS_REPORT_COMPLETED = 0x26
CLOSE = 0x27
RELEASE_FOR_MAINTENANCE = 0x28
AVAILABLE = 0x29
NOT_AVAILABLE = 0x2A
RESET = 0x2B
# Of a section or a detection point
FORCE_CLEAR = 0x01
UPDATE_FILLING_LEVEL = 0x02
DRFC = 0x03
REJECTED = 0x06
OCCUPANCY = 0x07
CANCEL = 0x08
POINT_STATUS = 0x0B
FC_P_FAILED = 0x10
FC_P_A_FAILED = 0x11
ADDITIONAL_INFORMATION = 0x12

COMMANDS = (FORCE_CLEAR, UPDATE_FILLING_LEVEL, DRFC, CANCEL)
REPORTS = (REJECTED, OCCUPANCY, POINT_STATUS, FC_P_FAILED, FC_P_A_FAILED, ADDITIONAL_INFORMATION)

# The result of a version check
MISMATCH = 1
MATCH = 2
# Why a connection is closed. The first three are also why it is reset.
PROTOCOL_ERROR = 1
FORMAL_ERROR = 2
CONTENT_ERROR = 3
NORMAL_CLOSE = 4
OTHER_VERSION = 5
TIMEOUT = 6
CHECKSUM_MISMATCH = 7
# Modes of forcing a section to clear
FC_U = 1
FC_C = 2
FC_P_A = 3
FC_P = 4
ACKNOWLEDGE = 5
# Occupancy
VACANT = 1
OCCUPIED = 2
DISTURBED = 3
AWAITS_SWEEP = 4
AWAITS_ACKNOWLEDGEMENT = 5
SWEEP_DETECTED = 6
# Whether it can be forced to clear
UNABLE = 1
ABLE = 2
# The kind of a disturbance, or of a rejection
OPERATIONAL = 1
TECHNICAL = 2
# What changed a status
BY_PASSING = 1
BY_INTERLOCKING = 2
BY_MAINTAINER = 3
BY_FAILURE = 4
INITIAL = 5
INTERNAL = 6
# Why a sweep failed
WRONG_COUNT = 1
TOO_SLOW = 2
WRONG_POINT = 3
TOO_QUICK = 5
CANCELLED = 6

NOT_APPLICABLE = 0xFF
NO_LEVEL = 0xFFFF

_ANY = bytes(range(256))
_BCD = bytes(16 * (n // 10) + n % 10 for n in range(100))
_ONE_TO_2 = b"\1\2"
_ONE_TO_3 = b"\1\2\3"
_ONE_TO_6 = b"\1\2\3\4\5\6"
# For each type, the values that each byte of its payload may have
_PAYLOADS: "dict[int, tuple[bytes, ...]]" = {
    INITIALISATION_REQUEST: (),
    START_INITIALISATION: (),
    INITIALISATION_COMPLETED: (),
    VERSION_CHECK: (_ANY,),
    VERSION_ANSWER: (_ONE_TO_2, _ANY, _ANY),  # and as many more as the last of these says
    STATUS_REPORT_COMPLETED: (),
    CLOSE: (_ONE_TO_6 + b"\7",),
    RELEASE_FOR_MAINTENANCE: (),
    AVAILABLE: (),
    NOT_AVAILABLE: (),
    RESET: (_ONE_TO_3,),
    FORCE_CLEAR: (b"\1\2\3\4\5",),
    UPDATE_FILLING_LEVEL: (),
    DRFC: (),
    REJECTED: (_ONE_TO_2,),
    OCCUPANCY: (_ONE_TO_6, _ONE_TO_2, _ANY, _ANY, b"\1\2\xff", b"\1\2\xff", _ONE_TO_6 + b"\xff"),
    CANCEL: (),
    POINT_STATUS: (_ONE_TO_3, _ONE_TO_3),
    FC_P_FAILED: (_ONE_TO_6,),
    FC_P_A_FAILED: (_ONE_TO_6,),
    ADDITIONAL_INFORMATION: (_BCD,) * 4,
}


class TelegramError(ValueError):
    """Its one argument is `FORMAL_ERROR` or `CONTENT_ERROR`."""


def padded(name: bytes) -> bytes:
    if len(name) > NAME_BYTES:
        raise ValueError("a name has at most 20 bytes")
    return name + PADDING * (NAME_BYTES - len(name))


class Telegram:
    """Names are in ISO 8859-1, without their padding."""

    def __init__(self, kind: int, sender: bytes, receiver: bytes, payload: bytes = b"") -> None:
        self.kind = kind
        self.sender = sender
        self.receiver = receiver
        self.payload = payload

    def encode(self) -> bytes:
        _check(self.kind, self.payload)
        head = bytes((PROTOCOL, self.kind & 0xFF, self.kind >> 8))
        return head + padded(self.sender) + padded(self.receiver) + self.payload


def split(message: bytes) -> Telegram:
    """Reads the header, and leaves the type and the payload unchecked."""
    if len(message) < HEADER_BYTES or message[0] != PROTOCOL:
        raise TelegramError(FORMAL_ERROR)
    return Telegram(
        message[1] | message[2] << 8,
        message[3 : 3 + NAME_BYTES].rstrip(PADDING),
        message[3 + NAME_BYTES : HEADER_BYTES].rstrip(PADDING),
        message[HEADER_BYTES:],
    )


def decode(message: bytes) -> Telegram:
    telegram = split(message)
    _check(telegram.kind, telegram.payload)
    return telegram


def _check(kind: int, payload: bytes) -> None:
    allowed = _PAYLOADS.get(kind)
    more = payload[2] if kind == VERSION_ANSWER and len(payload) > 2 else 0
    if allowed is None or len(payload) != len(allowed) + more:
        raise TelegramError(FORMAL_ERROR)
    for at in range(len(allowed)):
        if payload[at : at + 1] not in allowed[at]:
            raise TelegramError(CONTENT_ERROR)


class Status:
    """The payload of an occupancy status."""

    def __init__(
        self,
        occupancy: int,
        ability: int = UNABLE,
        filling_level: int = NO_LEVEL,
        disturbance: int = NOT_APPLICABLE,
        trigger: int = NOT_APPLICABLE,
        power: int = NOT_APPLICABLE,
    ) -> None:
        self.occupancy = occupancy
        self.ability = ability
        self.filling_level = filling_level
        self.disturbance = disturbance
        self.trigger = trigger
        self.power = power

    def encode(self) -> bytes:
        level = (self.filling_level & 0xFF, self.filling_level >> 8)
        causes = (self.power, self.disturbance, self.trigger)
        return bytes((self.occupancy, self.ability) + level + causes)


def status_of(payload: bytes) -> Status:
    """Some senders write 0xFFFE for no filling level."""
    level = payload[2] | payload[3] << 8
    level = NO_LEVEL if level == NO_LEVEL - 1 else level
    return Status(payload[0], payload[1], level, payload[5], payload[6], payload[4])
