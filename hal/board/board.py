"""One channel's ports on a board, and the sleep between polls."""

import select
import sys

import machine

from hal.board.clock import Clock, Watchdog
from hal.board.storage import Journal, Retained, Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hal import ports
    from hal.board.chip import Chip, Copy
    from hal.board.profiles import Profile


class Board:
    """Implements `hal.ports.Hal`. Its ports are there once `Wiring` has switched them on."""

    cross_link: "ports.Serial"
    line: "ports.Serial"
    can: "ports.Can"
    datagram: "ports.Datagram"
    pins: "ports.Pins"
    samples: "ports.Samples"
    pulses: "ports.Pulses"

    def __init__(self, profile: "Profile", side: int, folder: str, copy: "Copy") -> None:
        self.chip: Chip = __import__("hal.board." + profile.chip, None, None, ("uart",))
        self.chip.prepare()
        self._retained = Retained(profile.retained)
        self.poll = select.poll()
        self.poll.register(sys.stdin, select.POLLIN)
        self.poll.ipoll(0)  # Only the first call allocates.
        self.pump: Callable[[], bool] | None = None
        self.stops: list[Callable[[], None]] = []
        self.counted: list[tuple[str, object, str]] = []

        self.side = side
        self.clock = Clock()
        self.storage = Storage(folder, self._retained)
        self.journal = Journal(self.chip.journal(), copy)
        self.watchdog = Watchdog(self._retained)
        # A role touches only the ports that it needs, so the rest can be left out of the heap.
        self.can = self.datagram = None  # type: ignore[assignment]

    def rest(self, time_us: int) -> bool:
        """Sleeps until then, or until bytes arrive. Returns whether the console has some."""
        left_ms = (time_us + 999) // 1000
        while True:
            # No interrupt says that a CAN mailbox has emptied, so it must look.
            wait_ms = min(left_ms, 1) if self.pump is not None and self.pump() else left_ms
            woken = typed = False
            for ready in self.poll.ipoll(wait_ms):
                woken = True
                typed = typed or ready[0] is sys.stdin
            left_ms -= wait_ms
            if woken or not left_ms:
                return typed

    def counters(self) -> "list[tuple[str, int]]":
        """Those that are not zero."""
        found = [(words, getattr(port, name)) for words, port, name in self.counted]
        return [counter for counter in found if counter[1]]

    def stop(self) -> None:
        """Drops the outputs, and ends all that would outlive the program."""
        for stop in self.stops:
            stop()

    def restart(self) -> None:
        """As after a power cut."""
        self.stop()
        self._retained.keep(False, 0)
        machine.reset()
