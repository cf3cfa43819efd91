"""Joins the firmware to the board, as the manifest says, and polls it."""

import gc
import sys

import micropython

from firmware import boot, status
from firmware.native import copy
from firmware.vital.channel import SOFTWARE_RECORD, Channel
from hal.board.board import Board
from hal.board.profiles import PROFILES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.tunnel.tunnel import Tunnel
    from hal.ports import Program

# Typed at the prompt, the same lines call a function of main.py.
_REQUESTS = (b'vitalrail("status")', b'vitalrail("stop")')
_STOP = 1
_IDLE_US = 1_000_000
_SAMPLE_RUNS = 512


class Console:
    """Picks requests out of whatever arrives, a byte at a time and without allocating."""

    def __init__(self) -> None:
        self._byte = bytearray(1)
        self._matched = bytearray(len(_REQUESTS))

    def listen(self) -> int:
        """Takes one waiting byte. Returns the index of the request that it ends, or -1."""
        sys.stdin.buffer.readinto(self._byte)  # type: ignore[union-attr]
        byte = self._byte[0]
        matched = self._matched
        found = -1
        for index in range(len(_REQUESTS)):
            request = _REQUESTS[index]
            at = matched[index]
            matched[index] = at + 1 if byte == request[at] else byte == request[0]
            if matched[index] == len(request):
                matched[index] = 0
                found = index
        return found


class Service:
    def __init__(self, board: Board, settings: "dict[str, str]") -> None:
        self.board = board
        self.program: Program | None = None
        self._settings = settings
        self._console = Console()
        self._tunnel: Tunnel | None = None
        self._life = 0
        self._locked = False
        self._powered_by_rig = settings["io"] == "link"
        self._wire()
        if not self._powered_by_rig:
            self._start()

    def _number(self, key: str) -> int:
        return int(self._settings[key])

    def _wire(self) -> None:
        board, number = self.board, self._number
        sensor, can = self._settings["sensor"], self._settings["can"]
        if not self._powered_by_rig:
            if sensor == "wheel":
                board.use_samples()  # First, since it needs the largest piece of the heap.
            elif sensor == "tachometer":
                board.use_pulses()
            if number("inputs") or number("outputs"):
                board.use_pins(number("inputs"), number("outputs"))
        board.use_cross_link(number("baud"), number("cross_link_bytes"))
        if can == "chip":
            board.use_can(number("can_bit_s"), number("can_frames"))
        if number("line_baud"):
            board.use_line(number("line_baud"), 128)
        if not number("plant_link_bytes"):
            return
        from firmware.tunnel.tunnel import Tunnel

        self._tunnel = tunnel = Tunnel(
            board.open_plant_link(number("baud"), number("plant_link_bytes")),
            board.clock,
            max(number("inputs"), number("outputs")),
            _SAMPLE_RUNS if self._powered_by_rig and sensor == "wheel" else 0,
            number("can_frames") if can == "link" else 0,
            number("datagrams"),
            number("datagram_bytes"),
        )
        board.datagram = tunnel.datagram
        if can == "link":
            board.can = tunnel.can
        if self._powered_by_rig:
            board.pins, board.samples, board.pulses = tunnel.pins, tunnel.samples, tunnel.pulses

    def _start(self) -> None:
        # What came while it was off may be from a former life of the other channel.
        self.board.cross_link.read_into(bytearray(self._number("cross_link_bytes")))
        self.program = boot.start(self.board)
        if isinstance(self.program, Channel) and not self.program.controller.ALLOCATES:
            self.program.on_running = self.lock_heap
        gc.threshold(-1)
        gc.collect()

    def lock_heap(self, locked: bool) -> bool:
        """Returns how it was. While it is locked nothing can allocate, so no collection can hold
        up a cycle; and MicroPython keeps call frames on the stack, with no search for room.
        """
        before, self._locked = self._locked, locked
        if locked and not before:
            micropython.heap_lock()
        elif before and not locked:
            micropython.heap_unlock()
        return before

    def run(self) -> None:
        """Returns when it is asked to stop, and no watchdog is running."""
        board = self.board
        while True:
            if self._tunnel is not None:
                self._serve_rig(self._tunnel)
            rest_us = _IDLE_US if self.program is None else self.program.poll()
            request = self._console.listen() if board.rest(rest_us) else -1
            if request == _STOP:
                if isinstance(self.program, Channel):
                    self.program.stop()
                if not board.watchdog.armed:  # Otherwise the request must come after its reset.
                    return
            if request >= 0:
                locked = self.lock_heap(False)
                self._tell_status()
                self.lock_heap(locked)

    def _serve_rig(self, tunnel: "Tunnel") -> None:
        tunnel.listen()
        if self._powered_by_rig and tunnel.ticked:
            if tunnel.life and self.program is None:
                self._life = tunnel.life
                self._start()
            elif tunnel.life != self._life or (
                not tunnel.life and self.board.watchdog.caused_reset()
            ):
                self.board.restart()
            if tunnel.asked:
                locked = self.lock_heap(False)
                tunnel.send_status(self._facts())
                self.lock_heap(locked)

    def _facts(self) -> "list[tuple[str, object]]":
        board = self.board
        image = board.storage.read(boot.IMAGE_RECORD) or b""
        facts = status.identity(board.side, image, board.storage.read(SOFTWARE_RECORD) or b"")
        facts.extend(status.counters(self.program))
        facts.extend(board.counters())
        return facts

    def _tell_status(self) -> None:
        state, reason = status.state(self.program)
        facts: list[tuple[str, object]] = [("state", state), ("reason", reason)]
        for key in ("channel", "site", "profile", "arch", "io", "can"):
            facts.append((key, self._settings[key]))
        facts.append(("micropython", ".".join(map(str, sys.implementation.version[:3]))))
        if isinstance(self.program, Channel) and self.program.error is not None:
            facts.append(("error", repr(self.program.error)))
        print("@vitalrail " + "\t".join(f"{key}={value}" for key, value in facts + self._facts()))


running: Service | None = None  # for a debugger


def serve(folder: str, settings: "dict[str, str]") -> None:
    global running
    board = Board(PROFILES[settings["profile"]], int(settings["side"]), folder + "/records", copy)
    try:
        running = Service(board, settings)
        running.run()
    finally:
        board.stop()
        if running is not None:
            running.lock_heap(False)
