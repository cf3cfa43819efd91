"""A datagram network with latency, standing for the radio and the signalling network."""

from collections import deque
from collections.abc import Callable
from functools import partial
from random import Random

from hal.sim.can import Tamper
from hal.sim.scheduler import Scheduler

QUEUE_DATAGRAMS = 1024


class Network:
    def __init__(self, scheduler: Scheduler, latency_us: int, jitter_us: int, rng: Random) -> None:
        self.scheduler = scheduler
        self.ports: dict[int, DatagramPort] = {}
        self.taps: list[Callable[[int, bytes], None]] = []  # time and data, as sent
        self._latency_us = latency_us
        self._jitter_us = jitter_us
        self._random = rng.random

    def carry(self, address: int, data: bytes, delay_us: int = 0) -> None:
        port = self.ports.get(address)
        if port is not None:
            delay_us += self._latency_us + int(self._jitter_us * self._random())
            self.scheduler.at(self.scheduler.now_us + delay_us, partial(port.arrive, data))


class DatagramPort:
    def __init__(self, network: Network, address: int) -> None:
        self.network = network
        self.connected = True
        self.tamper: Tamper | None = None  # of what it sends
        self.inbox: deque[bytes] = deque()
        self.on_arrival: Callable[[], None] | None = None
        network.ports[address] = self

    def send(self, address: int, data: bytes | bytearray, length: int) -> None:
        message = bytes(data[:length])
        for tap in self.network.taps:
            tap(self.network.scheduler.now_us, message)
        if not self.connected:
            return
        if self.tamper is None:
            self.network.carry(address, message)
            return
        for delay_us, new_address, new_message in self.tamper(address, message):
            self.network.carry(new_address, new_message, delay_us)

    def arrive(self, message: bytes) -> None:
        if self.connected and len(self.inbox) < QUEUE_DATAGRAMS:
            self.inbox.append(message)
            if self.on_arrival is not None:
                self.on_arrival()

    def receive(self, data: bytearray) -> int:
        while self.inbox:
            message = self.inbox.popleft()
            if 0 < len(message) <= len(data):
                data[: len(message)] = message
                return len(message)
        return 0
