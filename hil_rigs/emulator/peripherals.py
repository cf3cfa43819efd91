"""Models of the emulated board's peripherals, wired to a simulated board's ports."""

import struct
from collections import Counter, deque
from collections.abc import Callable

from hal.sim import can, serial
from hal.sim.board import Board
from hal.sim.io import SAMPLE_US
from hal.sim.scheduler import Scheduler
from hil_rigs.emulator.processor import Answer, Call, Event

Interrupt = Callable[[Event], None]

_FIRST_OUTPUT = 64  # as in the board's profile
_FOR_EVER_MS = 1 << 40
_DEPTH = 3
_PENDING, _OVERFLOWED = 0, 2


class Uart:
    """Until it is opened, and beyond its buffer, what arrives is lost."""

    def __init__(
        self, port: serial.SerialPort, scheduler: Scheduler, wake: Callable[[], None]
    ) -> None:
        self.port = port
        self.received = bytearray()
        self.buffer_bytes = 0
        self.overflows = 0
        self.busy_until_us = 0
        self._chunk = bytearray(4096)
        self._wake = wake
        port.wake_at = lambda time_us: scheduler.at(time_us, self._arrive)

    def _arrive(self) -> None:
        while length := self.port.read_into(self._chunk):
            room = self.buffer_bytes - len(self.received)
            self.overflows += bool(self.buffer_bytes) and length > room
            self.received += self._chunk[: min(length, room)]
        if self.received:
            self._wake()


class CanController:
    """Like the STM32's: three mailboxes, a FIFO of three, and bus-off until it is restarted."""

    def __init__(self, port: can.CanPort, interrupt: Interrupt) -> None:
        self.counters: Counter[str] = Counter()
        self._port = port
        self._interrupt = interrupt
        self._fifo: deque[bytes] = deque()
        self.reset()
        port.on_arrival = self._take_arrivals

    def reset(self) -> None:
        self.bus_off = self._overflowed = self._listening = False
        self._fifo.clear()

    def _take_arrivals(self) -> None:
        while self._port.inbox:
            self.hear(*self._port.inbox.popleft())

    def hear(self, identifier: int, data: bytes, remote: bool = False) -> None:
        """An extended frame that has passed the filter."""
        if self.bus_off or not self._listening:
            return
        if len(self._fifo) == _DEPTH:
            self._overflowed = True
            self.counters["can FIFO overflows"] += 1
        else:
            self._fifo.append(struct.pack("<iBB8s", identifier, remote, len(data), data))
        self._interrupt(Event.CAN)

    def can_filter(self, call: Call) -> Answer:
        self._listening = True
        self._port.accept(call.a, call.b)
        return 0

    def can_reason(self, call: Call) -> Answer:
        overflowed, self._overflowed = self._overflowed, False
        return _OVERFLOWED if overflowed else _PENDING

    def can_any(self, call: Call) -> Answer:
        return len(self._fifo)

    def can_receive(self, call: Call) -> Answer:
        return (0, self._fifo.popleft()) if self._fifo else -1

    def can_unsent(self, call: Call) -> Answer:
        return min(self._port.unsent, _DEPTH)

    def can_send(self, call: Call) -> Answer:
        if not self.bus_off:
            self._port.send(call.a, call.data)
        return 0

    def can_is_bus_off(self, call: Call) -> Answer:
        return self.bus_off

    def can_restart(self, call: Call) -> Answer:
        self.bus_off = False
        return 0


class PlantSide:
    """Pins, the ADC and the counter. An output stays as it is set: expiry is the board's job."""

    def __init__(self, ports: Board, scheduler: Scheduler) -> None:
        self.adc_failed = False  # until it is started again
        self.adc_stuck = False  # It stops, and does not say so.
        self._ports = ports
        self._scheduler = scheduler
        self._next_pair = 0

    def pin_read(self, call: Call) -> Answer:
        return self._ports.pins.inputs[call.a : call.a + 1] == b"\1"

    def pin_write(self, call: Call) -> Answer:
        pins, pin = self._ports.pins, call.a - _FIRST_OUTPUT
        if pins.outputs[pin : pin + 1] != bytes([call.b]):
            levels = bytearray(pins.outputs.ljust(pin + 1, b"\0"))
            levels[pin] = call.b
            pins.write(levels, _FOR_EVER_MS)
        return 0

    def adc_start(self, call: Call) -> Answer:
        self.adc_failed = False
        self._next_pair = self._scheduler.now_us // SAMPLE_US
        return 0

    def adc_read(self, call: Call) -> Answer:
        waveform = self._ports.samples.waveform
        if self.adc_failed:
            return -1
        pairs = min(self._scheduler.now_us // SAMPLE_US - self._next_pair, call.a)
        if waveform is None or self.adc_stuck or not pairs:
            return 0
        self._next_pair += pairs
        return pairs, waveform(self._next_pair - pairs, pairs).tobytes()

    def pulses(self, call: Call) -> Answer:
        return self._ports.pulses.latch()
