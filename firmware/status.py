"""What a running channel can say of itself, for benches and for the flashing tool."""

from firmware import VERSION
from firmware.boot import Refusal
from firmware.vital.channel import Channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Program

_REJECTIONS = ("foreign", "damaged", "stale", "repeated")  # as in vital/links.py


def identity(side: int, image: bytes, software: bytes) -> "list[tuple[str, object]]":
    checksum = int.from_bytes(image[-4:], "little")
    return [
        ("firmware", VERSION),
        ("software", software[:8].hex()),
        ("side", "AB"[side]),
        ("image", f"{checksum:08x}"),
    ]


def state(program: "Program | None") -> "tuple[str, int]":
    """One of off, waiting (for the other channel), running and halted; and the reason code."""
    if not isinstance(program, (Channel, Refusal)):
        return "off", 0
    if program.reason or isinstance(program, Refusal):
        return "halted", program.reason
    return "running" if program.peer.starts >= 0 else "waiting", 0


def counters(program: "Program | None") -> "list[tuple[str, int]]":
    """Those that are not zero."""
    if not isinstance(program, Channel):
        return []
    rejected = program.controller.links.rejected
    found = [("telegrams " + _REJECTIONS[why], rejected[why]) for why in range(len(_REJECTIONS))]
    found.append(("cross link damaged", program.peer.frames.damaged))
    return [counter for counter in found if counter[1]]
