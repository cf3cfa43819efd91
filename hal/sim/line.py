"""A half-duplex line that several ports share. Transmissions that overlap spoil each other."""

from functools import partial

from hal.sim.scheduler import Scheduler
from hal.sim.serial import BUFFER_BYTES, SerialPort


class SharedLine:
    def __init__(self, scheduler: Scheduler, baud: int) -> None:
        self.scheduler = scheduler
        self.baud = baud
        self.collisions = 0
        self.ports: list[LinePort] = []
        self._in_flight: list[bytearray] = []

    def begin(self, data: bytearray, for_us: int) -> None:
        self._in_flight.append(data)
        if len(self._in_flight) > 1:
            self.collisions += 1
            for spoiled in self._in_flight:
                spoiled[len(spoiled) // 2 :] = bytes(len(spoiled) - len(spoiled) // 2)
        self.scheduler.at(self.scheduler.now_us + for_us, partial(self._end, data))

    def _end(self, data: bytearray) -> None:
        self._in_flight = [other for other in self._in_flight if other is not data]
        for port in self.ports:
            port.hear(data)


class LinePort(SerialPort):
    """It hears what it sends itself, too."""

    def __init__(self, line: SharedLine) -> None:
        super().__init__(line.scheduler, line.baud)
        self._line = line
        line.ports.append(self)

    def transmit(self, data: bytes | bytearray) -> None:
        if self.connected:
            start_us = max(self._scheduler.now_us, self._free_us)
            for_us = len(data) * self._byte_ns // 1000
            self._free_us = start_us + for_us + 1
            self._scheduler.at(start_us, partial(self._line.begin, bytearray(data), for_us))

    def hear(self, data: bytearray) -> None:
        if self.connected and self._waiting_bytes < BUFFER_BYTES:
            self._waiting_bytes += len(data)
            self.incoming.append((self._scheduler.now_us, data))
            self.wake_at(self._scheduler.now_us)
