"""The pyboard's CAN controller. It holds three frames each way, so the queues are here."""

from array import array

from pyb import CAN

from hal.board.clock import CLOCK_MASK, Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from hal.board.chip import Copy

_DEPTH = 3  # of the receiving FIFO, and the number of sending mailboxes
_FIFO_OVERFLOWED = 2  # the reason that the callback is given
_UNSENT = 5  # in the list that `info` fills
_BUS_OFF_US = 250_000  # between restarts, so that a faulty node cannot keep the bus down


class _Queue:
    """An interrupt may put while the cycle takes, since each moves only its own index."""

    def __init__(self, places: int) -> None:
        self.identifiers = array("i", range(places))
        self.data = bytearray(8 * places)
        self.places = places
        self.first = 0
        self.free = 0


class Can:
    def __init__(
        self,
        controller: CAN,
        restart: "Callable[[], None]",
        places: int,
        clock: Clock,
        copy: "Copy",
    ) -> None:
        self.overflows = 0
        self.bus_offs = 0
        self.controller = controller
        self._restart = restart
        self._clock = clock
        self._copy = copy
        self._in = _Queue(places)
        self._out = _Queue(places // 2 + 8)  # It sends at most one to each link at a time.
        # As `recv` fills it, with room for any length code
        self._heard: list[Any] = [0, False, False, 0, memoryview(bytearray(16))]
        self._sending = bytearray(8)
        self._info = [0] * 8
        self._off_since_us = -1
        controller.rxcallback(0, self._interrupt)

    def accept(self, identifier: int, mask: int) -> None:
        words = (identifier & mask, mask)
        # The stubs lack `extframe`, which the docs and the source have.
        self.controller.setfilter(0, CAN.MASK32, 0, words, extframe=True)  # type: ignore[call-overload]

    def stop(self) -> None:
        self.controller.rxcallback(0, None)  # type: ignore[arg-type]

    def _interrupt(self, controller: CAN, reason: int) -> None:
        """Empties the FIFO, or the controller would not call again."""
        queue, heard = self._in, self._heard
        while controller.any(0):
            controller.recv(0, heard)
            free = queue.free
            after = (free + 1) % queue.places
            if after == queue.first:
                reason = _FIFO_OVERFLOWED
            elif heard[1] and not heard[2] and len(heard[4]) == 8:  # extended, and not remote
                queue.identifiers[free] = heard[0]
                self._copy(queue.data, 8 * free, heard[4], 0, 8)
                queue.free = after
        if reason == _FIFO_OVERFLOWED:
            self.overflows = (self.overflows + 1) & 0xFFFF

    def receive(self, data: bytearray) -> int:
        queue = self._in
        first = queue.first
        if first == queue.free:
            return -1
        self._copy(data, 0, queue.data, 8 * first, 8)
        identifier = queue.identifiers[first]
        queue.first = (first + 1) % queue.places
        return identifier

    def send(self, identifier: int, data: bytearray) -> None:
        queue = self._out
        free = queue.free
        after = (free + 1) % queue.places
        if after == queue.first:
            self.overflows = (self.overflows + 1) & 0xFFFF
            return
        queue.identifiers[free] = identifier
        self._copy(queue.data, 8 * free, data, 0, 8)
        queue.free = after

    def pump(self) -> bool:
        """Fills the free mailboxes. Returns whether frames are still waiting."""
        queue = self._out
        if queue.first == queue.free:
            return False
        controller = self.controller
        if controller.state() == CAN.BUS_OFF:
            queue.first = queue.free  # They would be stale by the time they left.
            self._recover()
            return False
        self._off_since_us = -1
        controller.info(self._info)
        for _ in range(_DEPTH - self._info[_UNSENT]):
            first = queue.first
            self._copy(self._sending, 0, queue.data, 8 * first, 8)
            controller.send(self._sending, queue.identifiers[first], timeout=0, extframe=True)
            queue.first = (first + 1) % queue.places
            if queue.first == queue.free:
                return False
        return True

    def _recover(self) -> None:
        now_us = self._clock.now_us()
        if self._off_since_us < 0:
            self._off_since_us = now_us
            self.bus_offs = (self.bus_offs + 1) & 0xFFFF
        elif (now_us - self._off_since_us) & CLOCK_MASK >= _BUS_OFF_US:
            self._off_since_us = now_us
            self._restart()
