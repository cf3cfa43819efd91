"""Wires a board up as its manifest says. It is let go once it has."""

from firmware.native import copy
from hal.board.wiring import Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.tunnel.tunnel import Tunnel
    from hal.board.board import Board
    from hal.board.profiles import Profile

_SAMPLE_RUNS = 512
_LINE_BYTES = 128


def wire(board: "Board", profile: "Profile", settings: "dict[str, str]") -> "Tunnel | None":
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
    from firmware.tunnel.tunnel import Tunnel
    from hal.unwired import NoSerial

    board.line = NoSerial()  # The plant link has its UART.
    tunnel = Tunnel(
        wiring.open_plant_link(number["baud"], number["plant_link_bytes"]),
        board.clock,
        max(number["inputs"], number["outputs"]),
        _SAMPLE_RUNS if sensor == "wheel" and not wired else 0,
        number["can_frames"] if can == "link" else 0,
        number["datagrams"],
        number["datagram_bytes"],
    )
    board.datagram = tunnel.datagram
    if can == "link":
        board.can = tunnel.can
    if not wired:
        board.pins, board.samples, board.pulses = tunnel.pins, tunnel.samples, tunnel.pulses
    return tunnel
