"""A CAN port on any python-can interface.

One thread receives and one sends, because python-can's calls can block whatever their time-out.
Health is judged by error frames and exceptions: `Bus.state` says ACTIVE wherever it is unknown.
"""

import logging
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import Full, Queue
from threading import Event, Thread
from typing import Any

import can

from hal.host.devices import REOPEN_S, Claim, PortError, one_line

QUEUE_FRAMES = 256
_WAIT_S = 0.1
_MOST_FAILURES = 10  # in a row, before the adapter is taken to have gone
_ON_A_SERIAL_PORT = ("slcan", "serial")

# The causes are reported here. Without a handler, python-can would print them a second time.
logging.getLogger("can").addHandler(logging.NullHandler())


class CanPort:
    def __init__(self, interface: str, channel: str, options: Mapping[str, Any]) -> None:
        """`options` go to `can.Bus` as they are."""
        self.counters: Counter[str] = Counter()
        self.on_arrival: Callable[[], object] = lambda: None  # called by the receiving thread
        self.inbox: deque[tuple[int, bytes]] = deque()
        self._interface = interface
        self._channel = channel
        # At its default of 1 ms, slcan would poll a quiet port a thousand times a second.
        self._options: dict[str, Any] = {"timeout": _WAIT_S} if interface == "slcan" else {}
        self._options.update(options)
        self._filter = (0, 0)
        self._outbox: Queue[can.Message | None] = Queue(QUEUE_FRAMES)
        self._closing = Event()
        self._claim = Claim()
        self._bus: can.BusABC | None = self._open()
        self._receiver = Thread(target=self._keep_receiving, daemon=True)
        self._receiver.start()
        Thread(target=self._keep_sending, daemon=True).start()

    def _open(self) -> can.BusABC:
        if self._interface in _ON_A_SERIAL_PORT and "://" not in self._channel:
            self._claim.take(self._channel.partition("@")[0])  # python-can takes no lock
        try:
            return can.Bus(self._channel, self._interface, **self._options)
        except Exception as error:  # Each vendor's library has its own.
            self._claim.release()
            raise PortError(f"{self._interface} {self._channel}: {one_line(error)}") from error

    def accept(self, identifier: int, mask: int) -> None:
        # Not `set_filters`, which would also hide the frames that are to be counted.
        self._filter = (identifier & mask, mask)

    def send(self, identifier: int, data: bytes | bytearray) -> None:
        try:
            self._outbox.put_nowait(can.Message(arbitration_id=identifier, data=bytes(data[:8])))
        except Full:
            self.counters["sends lost"] += 1

    def receive(self, data: bytearray) -> int:
        if not self.inbox:
            return -1
        identifier, data[:8] = self.inbox.popleft()
        return identifier

    def _keep_sending(self) -> None:
        while (message := self._outbox.get()) is not None and not self._closing.is_set():
            bus = self._bus
            try:
                if bus is None:
                    raise can.CanOperationError("the adapter is away")
                bus.send(message, _WAIT_S)
            except Exception:
                self.counters["sends lost"] += 1

    def _keep_receiving(self) -> None:
        failures = 0
        while not self._closing.is_set():
            if self._bus is None:
                if not self._closing.wait(REOPEN_S):
                    with suppress(PortError):
                        self._bus = self._open()
                continue
            try:
                message = self._bus.recv(_WAIT_S)
            except Exception as error:
                failures += self._recover(self._bus, error)
                if failures >= _MOST_FAILURES:
                    self.counters["vanished"] += 1
                    self._shut_down()
                    failures = 0
            else:
                failures = 0
                if message is not None:
                    self._take(message)
        self._shut_down()

    def _recover(self, bus: can.BusABC, error: Exception) -> bool:
        """Returns whether the adapter itself may be at fault, and not noise on its line."""
        undecodable = isinstance(error.__cause__, UnicodeDecodeError)
        noise = undecodable or isinstance(error, ValueError | LookupError)
        self.counters["damaged" if noise else "receive errors"] += 1
        if undecodable and self._interface == "slcan":
            # slcan keeps a line that it could not decode, and would fail on it for ever.
            with suppress(can.CanError):
                bus.flush()  # type: ignore[attr-defined]
        return not noise

    def _take(self, message: can.Message) -> None:
        if message.is_error_frame:
            self.counters["error frames"] += 1
        elif not message.is_extended_id or message.is_remote_frame or len(message.data) != 8:
            self.counters["foreign"] += 1
        elif message.is_rx and message.arbitration_id & self._filter[1] == self._filter[0]:
            if len(self.inbox) >= QUEUE_FRAMES:
                self.counters["overflows"] += 1
            else:
                self.inbox.append((message.arbitration_id & 0x1FFFFFFF, bytes(message.data)))
                self.on_arrival()

    def _shut_down(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            with suppress(Exception):
                bus.shutdown()
            # slcan says goodbye before it closes its port, so a dead one would be left open.
            with suppress(AttributeError, OSError):
                bus.serialPortOrig.close()  # type: ignore[attr-defined]
        self._claim.release()

    def close(self) -> None:
        self._closing.set()
        with suppress(Full):
            self._outbox.put_nowait(None)
        self._receiver.join(10 * _WAIT_S)
