"""Switches a board's ports on. It is needed only at start-up, and a board then lets it go."""

import select

from hal.board.serial import Serial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.board.board import Board
    from hal.board.chip import CanChip, Copy
    from hal.board.profiles import Profile


class Wiring:
    """A port that is not asked for stays off, so that noise on it cannot even raise an interrupt.

    Each imports its own code, which a board holds only if it needs it.
    """

    def __init__(self, board: "Board", profile: "Profile", copy: "Copy") -> None:
        self._board = board
        self._profile = profile
        self._copy = copy

    def use_cross_link(self, baud: int, buffer_bytes: int) -> None:
        self._board.cross_link = self._open(self._profile.cross_uart, baud, buffer_bytes)

    def open_plant_link(self, baud: int, buffer_bytes: int) -> Serial:
        return self._open(self._profile.link_uart, baud, buffer_bytes)

    def _open(self, number: int, baud: int, buffer_bytes: int) -> Serial:
        port = Serial(self._board.chip.uart(number, baud, buffer_bytes))
        self._board.poll.register(port.uart, select.POLLIN)
        return port

    def use_line(self, baud: int, buffer_bytes: int) -> None:
        """On the UART that the plant link would have."""
        self._board.line = Serial(
            self._board.chip.uart(self._profile.link_uart, baud, buffer_bytes)
        )

    def use_can(self, bit_rate: int, places: int) -> None:
        from hal.board.can import Can

        board = self._board
        chip: CanChip = board.chip  # type: ignore[assignment]
        board.can = can = Can(chip.can(bit_rate), chip.restart_can, places, board.clock, self._copy)
        board.pump = can.pump
        board.stops.append(can.stop)
        board.counted += [("can overflows", can, "overflows"), ("can bus-offs", can, "bus_offs")]

    def use_pins(self, inputs: int, outputs: int) -> None:
        from hal.board.pins import Pins

        board, profile = self._board, self._profile
        board.pins = pins = Pins(
            profile.inputs[:inputs], profile.outputs[:outputs], board.chip.timer()
        )
        board.stops.insert(0, pins.drop)

    def use_samples(self) -> None:
        from hal.board.sensors import Samples

        board = self._board
        board.samples = samples = Samples(board.chip, board.clock, self._copy)
        board.stops.append(samples.sampler.stop)
        board.counted.append(("sample gaps", samples, "gaps"))

    def use_pulses(self) -> None:
        from hal.board.sensors import Pulses

        self._board.pulses = Pulses(self._board.chip, self._board.clock)
