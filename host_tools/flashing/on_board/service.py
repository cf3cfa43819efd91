"""Joins the firmware to the board, as the manifest says, and polls it."""

import gc
import sys

import micropython

from firmware import boot, status
from firmware.native import copy
from firmware.vital.channel import SOFTWARE_RECORD, Channel
from hal.board.board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.tunnel.carrier import Carrier
    from firmware.tunnel.tunnel import Tunnel
    from hal.board.profiles import Profile
    from hal.ports import Program

# Typed at the prompt, the same lines call a function of main.py.
_REQUESTS = (b'vitalrail("status")', b'vitalrail("stop")')
_STOP = 1
_ABOUT = ("channel", "site", "profile", "arch", "io", "can")
_IDLE_US = 1_000_000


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
    def __init__(self, board: Board, link: "Carrier | None", settings: "dict[str, str]") -> None:
        self.board = board
        self.program: Program | None = None
        self._about = "\t".join(f"{key}={settings[key]}" for key in _ABOUT)
        self._identity = status.identity(
            board.side,
            board.storage.read(boot.IMAGE_RECORD) or b"",
            board.storage.read(SOFTWARE_RECORD) or b"",
        )
        self._console = Console()
        self._link = link
        # With one, a rig feeds it and switches it on.
        self._tunnel: Tunnel | None = link if settings["io"] == "link" else None  # type: ignore[assignment]
        self._life = 0
        self._locked = False
        settings.clear()
        if self._tunnel is None:
            self._start()

    def _start(self) -> None:
        # What came while it was off may be from a former life of the other channel.
        for _ in range(32):
            self.board.cross_link.read_into(bytearray(128))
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
            if self._link is not None:
                self._link.listen()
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
                self._answer(None)

    def _serve_rig(self, tunnel: "Tunnel") -> None:
        if tunnel.ticked:
            if tunnel.life and self.program is None:
                self._life = tunnel.life
                self._start()
            elif tunnel.life != self._life or (
                not tunnel.life and self.board.watchdog.caused_reset()
            ):
                self.board.restart()
            if tunnel.asked:
                tunnel.asked = False
                self._answer(tunnel)

    def _answer(self, tunnel: "Tunnel | None") -> None:
        """Over the plant link, or else on the console. A full heap costs only the answer."""
        locked = self.lock_heap(False)
        try:
            facts = self._identity + status.counters(self.program) + self.board.counters()
            if tunnel is not None:
                tunnel.send_status(facts)
            else:
                self._print(facts)
        except MemoryError:
            pass
        self.lock_heap(locked)

    def _print(self, facts: "list[tuple[str, object]]") -> None:
        state, reason = status.state(self.program)
        facts += [("state", state), ("reason", reason)]
        facts.append(("micropython", ".".join(map(str, sys.implementation.version[:3]))))
        if isinstance(self.program, Channel) and self.program.error is not None:
            facts.append(("error", repr(self.program.error)))
        print("@vitalrail", self._about, end="")
        for key, value in facts:
            print(f"\t{key}={value}", end="")
        print()


running: Service | None = None  # for a debugger


def serve(folder: str, settings: "dict[str, str]") -> None:
    global running
    profile: Profile = __import__("profile")  # type: ignore[assignment]
    board = Board(profile, int(settings["side"]), folder + "/records", copy)
    try:
        link = __import__("wire").wire(board, profile, settings)
        del sys.modules["wire"], sys.modules["hal.board.wiring"]
        delattr(sys.modules["hal.board"], "wiring")
        running = Service(board, link, settings)
        running.run()
    finally:
        board.stop()
        if running is not None:
            running.lock_heap(False)
