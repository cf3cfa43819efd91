"""A node: one channel of one controller, as the rig powers and faults it."""

from firmware import boot, status
from firmware.vital.channel import SOFTWARE_RECORD, Channel
from hal.sim.board import Board
from hil_rigs.upset import upset
from host_tools.firmware_files import software_record
from host_tools.telegrams import SIDES


class Node:
    """Runs the firmware on a simulated board, whose ports are its place in the railway."""

    def __init__(self, controller: str, board: Board, image: bytes) -> None:
        self.controller = controller
        self.name = f"{controller}.{SIDES[board.side]}"
        self.board = board
        self.image = image
        board.storage.records[boot.IMAGE_RECORD] = image
        board.storage.records[SOFTWARE_RECORD] = software_record()
        board.boot = boot.start

    def start(self, after_us: int) -> None:
        """Apply power, having removed it first if it was on."""
        self.board.power_on(after_us)

    def kill(self) -> None:
        self.board.power_off()

    def freeze(self) -> None:
        self.board.freeze()

    def thaw(self) -> None:
        self.board.thaw()

    def corrupt_memory(self, choice: int) -> None:
        if isinstance(self.board.program, Channel):
            upset(self.board.program.state, choice)

    def counters(self) -> dict[str, int]:
        """What it has thrown away or lost, where that is not zero."""
        found = dict(status.counters(self.board.program))
        return found | (
            {"can overflows": self.board.can.overflows} if self.board.can.overflows else {}
        )
