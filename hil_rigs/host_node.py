"""One channel of one controller, as a process of its own."""

import os
import signal
import sys
from collections import Counter
from collections.abc import Callable

from firmware import boot, status
from firmware.tunnel.tunnel import Tunnel
from firmware.vital.channel import SOFTWARE_RECORD, Channel
from hal.host.board import Board
from hal.host.serial import SerialPort
from hil_rigs.upset import upset
from host_tools.firmware_files import software_record
from host_tools.reasons import describe_state

_TURN_US = 200_000
_WORTH_TELLING_US = 5000


def host_tunnel(port: SerialPort, board: Board) -> Tunnel:
    """Sized for the largest site, and wired to the board's pins, samples and pulses."""
    tunnel = Tunnel(port, board.clock, 8000, 4096, 256, 256, 1600)
    board.pins, board.samples, board.pulses = tunnel.pins, tunnel.samples, tunnel.pulses
    return tunnel


class HostNode:
    """With a plant link it runs when the rig says so; without one, from the start."""

    def __init__(self, board: Board, plant: SerialPort | None, say: Callable[[str], None]) -> None:
        self.board = board
        self.port_counters: dict[str, Counter[str]] = {
            "cross link": board.cross_link.counters,
            "storage": board.storage.counters,
        }
        self.tunnel = None if plant is None else host_tunnel(plant, board)
        self._plant = plant
        self._say = say
        self._life = 0
        self._state = ""
        image = board.storage.read(boot.IMAGE_RECORD) or b""
        board.storage.write(SOFTWARE_RECORD, software_record())
        self._identity = status.identity(board.side, image, software_record())
        board.boot = boot.start
        if plant is not None:
            self.port_counters["plant link"] = plant.counters

    def counters(self) -> dict[str, int]:
        found = dict(status.counters(self.board.program))
        for port, counters in self.port_counters.items():
            found |= {f"{port} {what}": count for what, count in dict(counters).items()}
        if self.tunnel is not None and self.tunnel.frames.damaged:
            found["plant link damaged"] = self.tunnel.frames.damaged
        return found

    def serve(self, until_stdin_closes: bool) -> None:
        board = self.board
        signal.signal(signal.SIGALRM, lambda *_: board.interrupt())
        board.watchdog.set_alarm = lambda wall_s: signal.setitimer(signal.ITIMER_REAL, wall_s)
        stdin = [sys.stdin.fileno()] if until_stdin_closes else []
        if self.tunnel is None:
            board.power_on()
        while True:
            plant = None if self._plant is None else self._plant.fileno()
            ready = board.turn(_TURN_US, stdin if plant is None else [*stdin, plant])
            if stdin and stdin[0] in ready and not os.read(stdin[0], 4096):
                return
            if self.tunnel is not None and (plant in ready or board.starved_us > _WORTH_TELLING_US):
                self._serve_rig(self.tunnel)
            self._tell_state()

    def _serve_rig(self, tunnel: Tunnel) -> None:
        board = self.board
        tunnel.listen()
        if tunnel.life != self._life:
            self._life = tunnel.life
            if self._life:
                board.power_on()
            else:
                board.power_off()
        if tunnel.upset >= 0 and isinstance(board.program, Channel):
            upset(board.program.state, tunnel.upset)
        tunnel.upset = -1
        if tunnel.asked or board.starved_us > _WORTH_TELLING_US:
            starved = ("starved_us", board.starved_us)
            tunnel.send_status([*self._identity, starved, *self.counters().items()])
            board.starved_us = 0

    def _tell_state(self) -> None:
        program = self.board.program
        state = describe_state(*status.state(program))
        if state != self._state:
            self._state = state
            error = program.error if isinstance(program, Channel) else None
            self._say(state if error is None else f"{state}: {error!r}")
