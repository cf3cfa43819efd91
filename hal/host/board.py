"""One channel's ports in a host process, and the loop that polls its program."""

import select
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from hal import unwired
from hal.host.clock import Clock, Watchdog
from hal.host.journal import Journal
from hal.host.serial import SerialPort
from hal.host.storage import Storage
from hal.ports import Can, Datagram, Hal, Pins, Program, Pulses, Samples, Serial

_MOST_STALE = 2000  # messages thrown away at a start


class _Bite(BaseException):
    """Not an `Exception`, which the program would catch."""


class Board:
    """Implements `hal.ports.Hal`. Ports start unwired: assign those that the channel has."""

    def __init__(self, side: int, clock: Clock, cross_link: SerialPort, storage: Storage) -> None:
        self.side = side
        self.clock = clock
        self.cross_link = cross_link
        self.storage = storage
        self.journal = Journal(storage.folder / "recorder.bin")
        self.line: Serial = unwired.NoSerial()
        self.watchdog = Watchdog(clock)
        self.can: Can = unwired.NoCan()
        self.datagram: Datagram = unwired.NoDatagram()
        self.pins: Pins = unwired.NoPins()
        self.samples: Samples = unwired.NoSamples()
        self.pulses: Pulses = unwired.NoPulses()

        self.boot: Callable[[Hal], Program] | None = None
        self.program: Program | None = None
        self.starved_us = 0  # the longest that the system has kept it from running
        self._due_us = 0
        self._polling = False
        self._marks = (clock.elapsed_us(), time.thread_time())

    def power_on(self) -> None:
        self._start(bitten=False)

    def power_off(self) -> None:
        self.program = None
        self.watchdog.stop()
        self.pins.write(bytearray(), 0)

    def _start(self, bitten: bool) -> None:
        self.power_off()
        self.watchdog.bitten = bitten
        scrap = bytearray(4096)
        for _ in range(_MOST_STALE):
            waiting = self.cross_link.read_into(scrap) + self.datagram.receive(scrap)
            waiting += self.line.read_into(scrap)
            if self.can.receive(scrap) < 0 and not waiting:
                break
        self.program = None if self.boot is None else self.boot(self)
        self._due_us = self.clock.elapsed_us()

    def interrupt(self) -> None:
        """For the handler of the watchdog's alarm signal: it breaks into a program that hangs."""
        if self._polling and self.watchdog.expired():
            raise _Bite

    def turn(self, most_us: int, others: Sequence[int] = ()) -> list[int]:
        """Wait until something is due, and do it. Returns those of `others` that can be read."""
        ready = self._wait(most_us, others)
        if self.watchdog.expired():
            self._start(bitten=True)
        woken = self.cross_link.fileno() in ready
        if self.program is not None and (woken or self.clock.elapsed_us() >= self._due_us):
            with suppress(_Bite):
                self._poll(self.program)
        return [descriptor for descriptor in ready if descriptor in others]

    def _poll(self, program: Program) -> None:
        began_us = self.clock.elapsed_us()
        try:
            self._polling = True
            self._due_us = began_us + program.poll()
        finally:
            self._polling = False

    def _wait(self, most_us: int, others: Sequence[int]) -> list[int]:
        now_us = self.clock.elapsed_us()
        descriptors = list(others)
        until_us = min(now_us + most_us, self.watchdog.deadline_us or now_us + most_us)
        if self.program is not None:
            until_us = min(until_us, self._due_us)
            if (cross_link := self.cross_link.fileno()) is not None:
                descriptors.append(cross_link)
        ready = select.select(descriptors, [], [], self.clock.wall_s(until_us - now_us))[0]
        self._note_starvation(max(until_us - now_us, 0))
        return ready

    def _note_starvation(self, asked_us: int) -> None:
        """Time that went neither on the wait that was asked for nor on this thread's own work."""
        before_us, before_cpu_s = self._marks
        self._marks = now_us, cpu_s = self.clock.elapsed_us(), time.thread_time()
        worked_us = int((cpu_s - before_cpu_s) * self.clock.time_scale * 1e6)
        if self.program is not None:
            self.starved_us = max(self.starved_us, now_us - before_us - asked_us - worked_us)
