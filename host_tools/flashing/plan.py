"""What one channel needs of a board, and the settings that tell the board so."""

from dataclasses import dataclass

from firmware import boot
from firmware.vital import image as images
from firmware.vital.post import Post
from hal.board.profiles import Profile
from hal.unwired import NoCan, NoDatagram
from host_tools.errors import InputError
from host_tools.files.document import suggestion
from host_tools.files.text import printable
from host_tools.site.images import compile_images
from host_tools.site.model import Site
from host_tools.telegrams import SIDES

BAUD = 921_600

_SENSORS = {
    images.DETECTION_POINT: "wheel",
    images.SINGLE_SECTION_POINT: "wheel",
    images.ATP: "tachometer",
    images.LIMITER: "tachometer",
}
_IDENTIFIER_BYTES = 4
_SPARE_BYTES = 256


@dataclass(frozen=True)
class Plan:
    controller: str
    side: int
    site: Site
    image: bytes
    io: str = "pins"  # or "link": a rig feeds its sensors and pins, and switches it on
    can: str = "auto"  # or "chip" or "link"
    baud: int = BAUD

    @property
    def channel(self) -> str:
        return f"{self.controller}.{SIDES[self.side]}"

    def settings(self, profile: Profile) -> dict[str, str | int]:
        """Raises `InputError` if that kind of board cannot play the part."""
        image = images.Image(self.image)
        controller = boot.controller_for(image)
        links = controller.links
        links.lay_out()
        sensor = _SENSORS.get(image.role, "none")
        inputs, outputs = controller.input_pins, len(controller.pins)
        if self.io == "pins" and (inputs > len(profile.inputs) or outputs > len(profile.outputs)):
            raise self._unfit(
                f"needs {inputs} inputs and {outputs} outputs, and a {profile.name} has "
                f"{len(profile.inputs)} and {len(profile.outputs)}. On a bench, use --io link"
            )
        if links.on_can and self.can == "chip" and not profile.has_can:
            raise self._unfit(f"needs CAN, and a {profile.name} has none. Use --can link")
        can = "chip" if profile.has_can and self.can != "link" else "link"
        can = can if links.on_can else "none"
        networked = links.all[links.on_can :]
        longest = max((max(k.bytes_in, k.bytes_out) for k in networked), default=0)
        mail_bytes = controller.input_bytes + Post(links, 0, NoCan(), NoDatagram()).mail_bytes
        linked = self.io == "link" or can == "link" or bool(networked)
        if image.role == images.SINGLE_SECTION_POINT and (linked or profile.name == "pyboard"):
            raise self._unfit(
                "needs a UART of its own that sends without waiting: a Pico's, with --io pins"
            )
        spare_bytes = _SPARE_BYTES * (8 if self.io == "link" or can == "link" else 1)
        return {
            "channel": self.channel,
            "site": printable(self.site.file.name),
            "side": self.side,
            "profile": profile.name,
            "io": self.io,
            "sensor": sensor,
            "inputs": inputs,
            "outputs": outputs,
            "can": can,
            "can_bit_s": self.site.file.axle_counter.can_bit_s,
            "can_frames": 3 * links.on_can + 12,
            "datagrams": min(3 * len(networked), 2 * mail_bytes // longest) + 2 if networked else 0,
            "datagram_bytes": _IDENTIFIER_BYTES + longest if networked else 0,
            "baud": self.baud,
            "line_baud": 0 if linked else controller.LINE_BAUD,  # The two share a UART.
            # The UARTs' buffers hold all that can come while a cycle is being worked out.
            "cross_link_bytes": 9 * mail_bytes // 8 + _SPARE_BYTES,
            "plant_link_bytes": 2 * mail_bytes + spare_bytes if linked else 0,
        }

    def _unfit(self, cause: str) -> InputError:
        return InputError(printable(f"{self.channel} {cause}"))


def plan_for(
    site: Site, channel: str, io: str = "pins", can: str = "auto", baud: int = BAUD
) -> Plan:
    compiled = compile_images(site)
    controller, _, letter = channel.rpartition(".")
    if controller not in compiled or letter not in tuple(SIDES):
        hint = suggestion(channel, [f"{name}.{side}" for name in compiled for side in SIDES])
        raise InputError(printable(f"this site has no channel called {channel!r}{hint}"))
    return Plan(controller, SIDES.index(letter), site, compiled[controller], io, can, baud)
