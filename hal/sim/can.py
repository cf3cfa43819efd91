"""A CAN bus on which frames take time, and the lowest waiting identifier goes next."""

from collections import deque
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from itertools import count

from hal.sim.scheduler import Scheduler

# An extended frame with 8 data bytes is 128 bits, then 3 of intermission. Stuffing adds 0 to 29
# (ISO 11898-1); every frame here is charged the most.
FRAME_BITS = 160
QUEUE_FRAMES = 256

Frame = tuple[int, bytes]
# A fault on a port's wiring: for each frame, what comes of it and how many microseconds late.
Tamper = Callable[[int, bytes], list[tuple[int, int, bytes]]]


class CanBus:
    def __init__(self, scheduler: Scheduler, bit_rate: int) -> None:
        self.scheduler = scheduler
        self.frame_us = -(-FRAME_BITS * 1_000_000 // bit_rate)
        self.taps: list[Callable[[int, int, bytes], None]] = []  # time, identifier, data
        self.sent_taps: list[Callable[[int, int, bytes], None]] = []  # before any fault or wait
        self._waiting: list[tuple[int, int, bytes, CanPort]] = []
        self._order = count()
        self._busy = False
        self._listeners: dict[int, dict[int, list[CanPort]]] = {}  # by mask, then identifier

    def listen(self, port: "CanPort", identifier: int, mask: int) -> None:
        for ports in self._listeners.values():
            for matching in ports.values():
                if port in matching:
                    matching.remove(port)
        self._listeners.setdefault(mask, {}).setdefault(identifier & mask, []).append(port)

    def offer(self, sender: "CanPort", identifier: int, data: bytes) -> None:
        heappush(self._waiting, (identifier, next(self._order), data, sender))
        if not self._busy:
            self._busy = True
            # Not at once: frames offered in the same microsecond contend for the bus.
            self.scheduler.at(self.scheduler.now_us, self._arbitrate)

    def _arbitrate(self) -> None:
        self._sending = heappop(self._waiting)
        self.scheduler.at(self.scheduler.now_us + self.frame_us, self._deliver)

    def _deliver(self) -> None:
        identifier, _, data, sender = self._sending
        sender.unsent -= 1
        for mask, ports in self._listeners.items():
            for port in ports.get(identifier & mask, ()):
                if port is not sender:
                    port.arrive(identifier, data)
        for tap in self.taps:
            tap(self.scheduler.now_us, identifier, data)
        if self._waiting:
            self._arbitrate()
        else:
            self._busy = False


class CanPort:
    def __init__(self, bus: CanBus) -> None:
        self.bus = bus
        self.connected = True
        self.tamper: Tamper | None = None  # of what it sends
        self.overflows = 0
        self.unsent = 0
        self.inbox: deque[Frame] = deque()
        self.on_arrival: Callable[[], None] | None = None

    def accept(self, identifier: int, mask: int) -> None:
        self.bus.listen(self, identifier, mask)

    def send(self, identifier: int, data: bytes | bytearray) -> None:
        scheduler, data = self.bus.scheduler, bytes(data[:8])
        for tap in self.bus.sent_taps:
            tap(scheduler.now_us, identifier, data)
        if self.tamper is None:
            self.offer(identifier, data)
            return
        for delay_us, new_identifier, new_data in self.tamper(identifier, data):
            scheduler.at(scheduler.now_us + delay_us, partial(self.offer, new_identifier, new_data))

    def offer(self, identifier: int, data: bytes) -> None:
        if self.unsent >= QUEUE_FRAMES:
            self.overflows += 1
        elif self.connected:
            self.unsent += 1
            self.bus.offer(self, identifier, data)

    def arrive(self, identifier: int, data: bytes) -> None:
        if len(self.inbox) >= QUEUE_FRAMES:
            self.overflows += 1
        elif self.connected:
            self.inbox.append((identifier, data))
            if self.on_arrival is not None:
                self.on_arrival()

    def receive(self, data: bytearray) -> int:
        if not self.inbox:
            return -1
        identifier, data[:8] = self.inbox.popleft()
        return identifier
