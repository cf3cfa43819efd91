"""A simulated board: one channel's ports, and the processor that polls its program."""

from collections.abc import Callable
from heapq import heappush
from math import floor
from random import Random

from hal.ports import Hal, Program
from hal.sim.can import CanPort
from hal.sim.datagram import DatagramPort
from hal.sim.io import Pins, Pulses, Samples
from hal.sim.scheduler import Scheduler
from hal.sim.serial import SerialPort

JOURNAL_BYTES = 1 << 16

_CLOCK_MASK = (1 << 29) - 1
_NEVER = 1 << 62
_REBOOT_US = 300_000  # assumed


class Clock:
    """A crystal that is a little off, and that wraps within the first seconds."""

    def __init__(self, scheduler: Scheduler, rng: Random) -> None:
        self._scheduler = scheduler
        self._origin_us = _CLOCK_MASK - rng.randrange(1_000_000, 5_000_000)
        self.rate = 1.0

    def set_skew(self, parts_per_million: float) -> None:
        before_us = self.now_us()
        self.rate = 1 + parts_per_million / 1e6
        self._origin_us += before_us - self.now_us()

    def now_us(self) -> int:
        return (self._origin_us + floor(self._scheduler.now_us * self.rate)) & _CLOCK_MASK


class Storage:
    def __init__(self) -> None:
        self.records: dict[str, bytes] = {}

    def read(self, name: str) -> bytes | None:
        return self.records.get(name)

    def write(self, name: str, data: bytes) -> None:
        self.records[name] = bytes(data)


class Journal:
    def __init__(self) -> None:
        self.data = bytearray(JOURNAL_BYTES)

    def capacity(self) -> int:
        return len(self.data)

    def read_into(self, data: bytearray, at: int) -> None:
        data[:] = self.data[at : at + len(data)]

    def write(self, data: bytearray, at: int) -> None:
        self.data[at : at + len(data)] = data


class Watchdog:
    def __init__(self, scheduler: Scheduler, bite: Callable[[], None]) -> None:
        self.bitten = False
        self._scheduler = scheduler
        self._bite = bite
        self._timeout_us = 0
        self._fed_us = 0
        self._check_us = -1

    def start(self, timeout_ms: int) -> None:
        self._timeout_us = timeout_ms * 1000
        self._fed_us = self._check_us = self._scheduler.now_us
        self._check()

    def stop(self) -> None:
        self._check_us = -1

    def feed(self) -> None:
        self._fed_us = self._scheduler.now_us

    def caused_reset(self) -> bool:
        return self.bitten

    def _check(self) -> None:
        if self._check_us != self._scheduler.now_us:
            return
        self._check_us = self._fed_us + self._timeout_us
        if self._check_us > self._scheduler.now_us:
            self._scheduler.at(self._check_us, self._check)
        else:
            self._bite()


class Board:
    """Implements `hal.ports.Hal`. Polling takes no virtual time."""

    def __init__(
        self,
        scheduler: Scheduler,
        rng: Random,
        side: int,
        cross_link: SerialPort,
        can: CanPort,
        datagram: DatagramPort,
    ) -> None:
        self.side = side
        self.clock = Clock(scheduler, rng)
        self.cross_link = cross_link
        self.line = SerialPort(scheduler, 115_200)
        self.line.connected = False  # until the rig gives it a port that is wired
        self.journal = Journal()
        self.can = can
        self.datagram = datagram
        self.pins = Pins(scheduler)
        self.samples = Samples(scheduler)
        self.pulses = Pulses(scheduler, self.clock.now_us)
        self.storage = Storage()
        self.watchdog = Watchdog(scheduler, self._watchdog_reset)

        self.boot: Callable[[Hal], Program] | None = None
        self.program: Program | None = None
        self.jitter_us = 0  # each wake-up is up to this late
        self._scheduler = scheduler
        self._random = rng.random
        self._wake_us = _NEVER
        self._bound_wake = self._wake
        self._running = False
        self._life = 0
        cross_link.wake_at = self.wake_at

    def power_on(self, after_us: int = 0) -> None:
        self.power_off()
        self.watchdog.bitten = False
        self._start_after(after_us)

    def power_off(self) -> None:
        self._life += 1
        self._running = False
        self.program = None
        self.watchdog.stop()
        self.pins.drop()

    def freeze(self) -> None:
        """The processor stops. Its watchdog and the pins' hold time run on."""
        self._running = False

    def thaw(self) -> None:
        if self.program is not None:
            self._running = True
            self._wake_us = _NEVER
            self.wake_at(self._scheduler.now_us)

    def _watchdog_reset(self) -> None:
        self.power_off()
        self.watchdog.bitten = True
        self._start_after(_REBOOT_US)

    def _start_after(self, delay_us: int) -> None:
        life = self._life

        def start() -> None:
            if life == self._life and self.boot is not None:
                self.cross_link.clear()
                self.line.clear()
                self.can.inbox.clear()
                self.datagram.inbox.clear()
                self.samples.restart()
                self.program = self.boot(self)
                self.thaw()

        self._scheduler.at(self._scheduler.now_us + delay_us, start)

    def wake_at(self, time_us: int) -> None:
        if time_us < self._wake_us:
            time_us += floor(self.jitter_us * self._random())
            if time_us < self._wake_us:
                self._wake_us = time_us
                # Most of all bookings are made here, so it spares the call of `at`.
                scheduler = self._scheduler
                heappush(scheduler.queue, (time_us, next(scheduler.order), self._bound_wake))

    def _wake(self) -> None:
        now_us = self._scheduler.now_us
        if self._wake_us > now_us or not self._running or self.program is None:
            return
        self._wake_us = _NEVER
        next_us = now_us + int(self.program.poll() / self.clock.rate) + 1
        incoming = self.cross_link.incoming
        if incoming and incoming[0][0] < next_us:
            next_us = incoming[0][0] if incoming[0][0] > now_us else now_us + 1
        self.wake_at(next_us)
