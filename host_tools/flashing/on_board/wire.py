"""Wires a board up as its manifest says. It is let go once it has."""

from firmware.native import copy
from hal.board.wiring import Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.tunnel.carrier import Carrier
    from hal.board.board import Board
    from hal.board.profiles import Profile

_SAMPLE_RUNS = 512
_LINE_BYTES = 128


def wire(board: "Board", profile: "Profile", settings: "dict[str, str]") -> "Carrier | None":
    """Returns the plant link, if it needs one."""
    wiring = Wiring(board, profile, copy)
    number = {key: int(value) for key, value in settings.items() if value.isdigit()}
    sensor, can, wired = settings["sensor"], settings["can"], settings["io"] == "pins"
    if wired and sensor == "wheel":
        wiring.use_samples()  # First, since it needs the largest piece of the heap.
    if wired and sensor == "tachometer":
        wiring.use_pulses()
    if wired and (number["inputs"] or number["outputs"]):
        wiring.use_pins(number["inputs"], number["outputs"])
    wiring.use_cross_link(number["baud"], number["cross_link_bytes"])
    if can == "chip":
        wiring.use_can(number["can_bit_s"], number["can_frames"])
    if number["line_baud"]:
        wiring.use_line(number["line_baud"], _LINE_BYTES)
    if not number["plant_link_bytes"]:
        return None
    from hal.unwired import NoSerial

    board.line = NoSerial()  # The plant link has its UART.
    port = wiring.open_plant_link(number["baud"], number["plant_link_bytes"])
    frames = number["can_frames"] if can == "link" else 0
    if wired:
        from firmware.tunnel import carrier

        link = carrier.Carrier(port, 0, frames, number["datagrams"], number["datagram_bytes"])
    else:
        from firmware.tunnel.tunnel import Tunnel

        pins = max(number["inputs"], number["outputs"])
        runs = _SAMPLE_RUNS if sensor == "wheel" else 0
        link = tunnel = Tunnel(
            port, board.clock, pins, runs, frames, number["datagrams"], number["datagram_bytes"]
        )
        board.pins, board.samples, board.pulses = tunnel.pins, tunnel.samples, tunnel.pulses
    board.datagram = link.datagram
    if can == "link":
        board.can = link.can
    return link
