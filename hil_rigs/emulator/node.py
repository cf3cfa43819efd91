"""A channel on an emulated board, in its place in the railway."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from firmware.protocols.message import DESTINATION_SHIFT, RECEIVER_MASK
from hal.sim.serial import serial_line
from hil_rigs import upset
from hil_rigs.emulator.board import BAUD, EmulatedBoard
from hil_rigs.emulator.console import console_port, lone_board
from hil_rigs.emulator.memory import FlashMemory
from hil_rigs.folders import file_stem
from hil_rigs.nodes import Node
from hil_rigs.railway import Railway
from hil_rigs.rigs.plant_link import PlantLink
from host_tools.flashing.console import Console
from host_tools.flashing.flash import flash
from host_tools.flashing.plan import Plan


def flashed(plan: Plan) -> FlashMemory:
    """The memory of a new board, after `vitalrail flash` has been at it."""
    memory = FlashMemory()
    with (
        lone_board(memory) as (board, scheduler),
        console_port(board, scheduler) as port,
        closing(Console(port)) as console,
    ):
        flash(console, plan)
    # It counts its starts from its clock, which depended on the host's timing.
    memory.put("vitalrail/records/starts", bytes((plan.side, 0)))
    return memory


class EmulatedNode(Node):
    """Its datagrams, and its CAN frames if it was flashed so, go by its plant link."""

    def __init__(self, node: Node, railway: Railway, memory: FlashMemory) -> None:
        super().__init__(node.controller, node.board, node.image)
        scheduler, ports = railway.scheduler, self.board
        rig_end, board_end = serial_line(scheduler, BAUD)
        self.printed = bytearray()
        manifest = memory.files.get("vitalrail/manifest") or b""
        second_uart = board_end if b"\nline_baud=0\n" in manifest else ports.line
        self.emulated = EmulatedBoard(scheduler, ports, second_uart, memory)
        self.emulated.on_console = self.printed.extend
        self.link = link = PlantLink(rig_end)
        rig_end.wake_at = lambda time_us: scheduler.at(time_us, link.listen)
        link.on_datagram = ports.datagram.send
        ports.datagram.on_arrival = lambda: link.datagram(ports.datagram.inbox.popleft())
        if b"\ncan=link\n" in manifest:
            address = railway.site.addresses[self.controller]
            ports.can.accept(address << DESTINATION_SHIFT | ports.side, RECEIVER_MASK)
            link.on_can = ports.can.send
            ports.can.on_arrival = lambda: link.can(*ports.can.inbox.popleft())

    def start(self, after_us: int) -> None:
        self.emulated.power_on(after_us)

    def kill(self) -> None:
        self.emulated.power_off()

    def freeze(self) -> None:
        self.emulated.freeze()

    def thaw(self) -> None:
        self.emulated.thaw()

    def corrupt_memory(self, choice: int) -> None:
        source = Path(upset.__file__).read_text()
        self.emulated.run_script(
            f"{source}\nfrom service import running\nupset(running.program.state, {choice})"
        )

    def counters(self) -> dict[str, int]:
        """Those that show from outside the board."""
        found = dict(self.emulated.can.counters)
        found["UART overflows"] = sum(uart.overflows for uart in self.emulated.uarts.values())
        return {what: count for what, count in found.items() if count}


@contextmanager
def emulate(railway: Railway, controller: str, side: int, logs: Path | None) -> Iterator[None]:
    """Flashes a board, and puts it in the place of a simulated channel."""
    nodes = railway.nodes[controller]
    memory = flashed(Plan(controller, side, railway.site, nodes[side].image))
    nodes[side] = node = EmulatedNode(nodes[side], railway, memory)
    try:
        yield
    finally:
        node.emulated.close()
        if logs is not None and node.printed:
            (logs / f"{file_stem(node.name)}.txt").write_bytes(node.printed)
