"""What a running channel can say of itself, for benches and for the flashing tool."""

from firmware import VERSION
from firmware.vital.channel import Channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Program

_REJECTIONS = ("foreign", "damaged", "stale", "repeated")  # as in vital/links.py


def identity(side: int, image: bytes) -> "list[tuple[str, object]]":
    checksum = int.from_bytes(image[-4:], "little")
    return [("firmware", VERSION), ("side", "AB"[side]), ("image", f"{checksum:08x}")]


def counters(program: "Program | None") -> "list[tuple[str, int]]":
    """Those that are not zero."""
    if not isinstance(program, Channel):
        return []
    rejected = program.controller.links.rejected
    found = [("telegrams " + _REJECTIONS[why], rejected[why]) for why in range(len(_REJECTIONS))]
    found.append(("cross link damaged", program.peer.frames.damaged))
    return [counter for counter in found if counter[1]]
