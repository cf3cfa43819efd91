"""Reads telegrams off a bus or network, as an onlooker."""

from typing import NamedTuple

from firmware.native import pointer, safety_code
from firmware.protocols import message, radio
from firmware.protocols.balise import Balise
from firmware.protocols.message import Field, Halt, Message, Notice, Sync
from firmware.protocols.radio import Authority, Report
from firmware.protocols.signaller import Command, Status
from firmware.protocols.trackside import Count, Order, Sections
from firmware.protocols.units import Border, Mirror, Pulse

MESSAGES: dict[int, type[Message]] = {
    kind.KIND: kind
    for kinds in (
        (Halt, Sync, Notice),
        (Count, Sections, Order),
        (Report, Authority, Command, Status, Balise),
        (Mirror, Border, Pulse),
    )
    for kind in kinds
}
UNNUMBERED = (Halt, Sync, Notice)  # These carry no sequence number or stamp.
SECTION_STATES = ("disturbed", "occupied", "clear")
ORDERS = ("none", "reset", "lift-restriction", "acknowledge", "cancel-sweep")
BRAKES = ("released", "traction cut", "service", "emergency")
BRAKE_WORDS = ("brakes released", "traction cut", "service brake", "emergency brake")
STATUSES = ("normal", "indication", "overspeed", "warning", "intervention")
_MODES = {
    radio.FULL_SUPERVISION: "full supervision",
    radio.ON_SIGHT: "on sight",
    radio.STAFF_RESPONSIBLE: "staff responsible",
    radio.SHUNTING: "shunting",
    radio.STAND_BY: "stand-by",
    radio.TRIP: "trip",
    radio.POST_TRIP: "post trip",
    radio.FAILURE: "failure",
    radio.ISOLATION: "isolation",
}
TRACKING = ("unknown", "absent", "tracked", "lost", "elsewhere")
ROLES = ("cold standby", "warm standby", "hot standby", "rebuilding", "active")
SIDES = "AB"

_MOST_LONE = 50_000


class Telegram(NamedTuple):
    kind: type[Message]
    source: int
    destination: int
    group: int
    side: int
    bits: int  # the payload

    def get(self, field: Field, row: int = 0) -> int:
        raw = self.bits >> (field.start + row * field.stride)
        return (raw & ((1 << field.width) - 1)) + field.lowest


def mode_name(mode: int) -> str:
    return _MODES.get(mode, f"mode {mode}")


def kind_of(identifier: int) -> type[Message] | None:
    return MESSAGES.get(identifier >> message.KIND_SHIFT)


def source_of(identifier: int) -> int:
    return identifier >> message.SOURCE_SHIFT & message.ADDRESS_MASK


def is_sound(identifier: int, body: bytes, key: int) -> bool:
    """For the unnumbered kinds. The others' codes need what only their receiver knows."""
    length = len(body) - message.CODE_BYTES
    code = int.from_bytes(body[length:], "little")
    return length > 0 and safety_code(pointer(body), 0, length, key, identifier, 0, 0) == code


def decode(identifier: int, body: bytes) -> Telegram | None:
    """None if it is not one of ours."""
    kind = kind_of(identifier)
    if kind is None:
        return None
    payload = body[0 if kind in UNNUMBERED else message.HEADER_BYTES : -message.CODE_BYTES]
    if len(payload) < kind.BYTES:
        return None
    return Telegram(
        kind,
        source_of(identifier),
        identifier >> message.DESTINATION_SHIFT & message.ADDRESS_MASK,
        identifier >> message.GROUP_SHIFT & 0xF,
        identifier & 1,
        int.from_bytes(payload, "little"),
    )


def split_datagram(datagram: bytes) -> tuple[int, bytes]:
    return int.from_bytes(datagram[:4], "little") & 0x1FFFFFFF, datagram[4:]


class Pairing:
    """Passes a data telegram once both channels have sent it, as its receiver would."""

    def __init__(self) -> None:
        self._lone: dict[int, bytes] = {}

    def completes(self, identifier: int, body: bytes) -> bool:
        content = body[: -message.CODE_BYTES]
        if not content:
            return False
        place = identifier << 1 | content[0] & 1
        if self._lone.get(place ^ 2) == content:
            del self._lone[place ^ 2]
            return True
        if len(self._lone) > _MOST_LONE:
            self._lone.clear()  # Foreign traffic must not fill the memory.
        self._lone[place] = content
        return False
