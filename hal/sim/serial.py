"""A full-duplex serial line on which bytes take time."""

from collections import deque
from collections.abc import Callable
from functools import partial

from hal.sim.scheduler import Scheduler

BITS_PER_BYTE = 10
BUFFER_BYTES = 1 << 16


class SerialPort:
    """One end. A write arrives whole, when its last byte has."""

    def __init__(self, scheduler: Scheduler, baud: int) -> None:
        self.other = self
        self.connected = True
        # A fault on what it sends: what comes of each write, and how many microseconds late.
        self.tamper: Callable[[bytes], list[tuple[int, bytes]]] | None = None
        self.wake_at: Callable[[int], None] = lambda time_us: None
        self.incoming: deque[tuple[int, bytes | bytearray]] = deque()
        self._waiting_bytes = 0
        self._scheduler = scheduler
        self._byte_ns = BITS_PER_BYTE * 1_000_000_000 // baud
        self._free_us = 0

    def write(self, data: bytes | bytearray, length: int) -> None:
        if self.tamper is None:
            self.transmit(data[:length])
            return
        for delay_us, tampered in self.tamper(bytes(data[:length])):
            self._scheduler.at(self._scheduler.now_us + delay_us, partial(self.transmit, tampered))

    def transmit(self, data: bytes | bytearray) -> None:
        other = self.other
        if self.connected and other.connected and other._waiting_bytes < BUFFER_BYTES:
            now_us = self._scheduler.now_us
            start_us = now_us if now_us > self._free_us else self._free_us
            self._free_us = arrival_us = start_us + len(data) * self._byte_ns // 1000 + 1
            other._waiting_bytes += len(data)
            other.incoming.append((arrival_us, data))
            other.wake_at(arrival_us)

    def read_into(self, data: bytearray) -> int:
        incoming = self.incoming
        if not incoming:
            return 0
        at = 0
        while incoming and incoming[0][0] <= self._scheduler.now_us:
            arrival_us, chunk = incoming.popleft()
            end = at + len(chunk)
            if end > len(data):
                data[at:] = chunk[: len(data) - at]
                incoming.appendleft((arrival_us, chunk[len(data) - at :]))
                at = len(data)
                break
            data[at:end] = chunk
            at = end
        self._waiting_bytes -= at
        return at

    def clear(self) -> None:
        self.incoming.clear()
        self._waiting_bytes = 0


def serial_line(scheduler: Scheduler, baud: int) -> tuple[SerialPort, SerialPort]:
    one, other = SerialPort(scheduler, baud), SerialPort(scheduler, baud)
    one.other, other.other = other, one
    return one, other
