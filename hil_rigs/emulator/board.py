"""The emulated board, in lockstep with a scheduler's virtual time."""

from collections.abc import Callable
from functools import partial

from hal.sim.board import Board, Watchdog
from hal.sim.scheduler import Scheduler
from hal.sim.serial import BITS_PER_BYTE, SerialPort
from hil_rigs.emulator.memory import FlashMemory
from hil_rigs.emulator.meter import Meter
from hil_rigs.emulator.peripherals import CanController, PlantSide, Uart
from hil_rigs.emulator.processor import Answer, Call, Event, Processor
from host_tools.errors import RigError

INSTRUCTIONS_PER_US = 100  # assumed
BAUD = 921_600

_POWER_ON, _ASKED, _WATCHDOG = 1, 2, 3  # causes of a reset, as in port/machine.c
_TICKS_MASK = (1 << 30) - 1
_FIRST_TICKS = _TICKS_MASK - 3_000_000  # so that every run crosses the wrap
# Calls that only tell the rig something
_MARKERS = ("boot", "heartbeat", "collecting", "collected", "unmetered", "heap_taken", "heap_live")


class EmulatedBoard:
    """It takes the place of `ports`' own processor, which must stay off.

    Methods that take a `Call` are what the board's program calls, by name.
    """

    def __init__(
        self, scheduler: Scheduler, ports: Board, plant_link: SerialPort, memory: FlashMemory
    ) -> None:
        self.memory = memory
        self.meter = Meter()
        self.heap_bytes = 192 * 1024
        self.instructions_per_us = INSTRUCTIONS_PER_US
        self.timers_dead = False  # Its clock stands still and its timer never fires.
        self.watchdog_resets = 0
        self.on_console: Callable[[bytes], None] = lambda text: None
        self.can = CanController(ports.can, self.interrupt)
        self.plant_side = PlantSide(ports, scheduler)
        self.uarts = {
            number: Uart(port, scheduler, self._wake)
            for number, port in ((1, ports.cross_link), (2, plant_link))
        }
        self._scheduler = scheduler
        self._ports = ports
        self._watchdog = Watchdog(scheduler, partial(self._reset, _WATCHDOG))
        self._handlers: dict[str, Callable[[Call], Answer]] = dict.fromkeys(_MARKERS, lambda _: 0)
        self._typed = bytearray()
        self._script = b""
        self._events = 0
        self._life = 0
        self._running = self._due = False  # `_due`: time has reached the call in hand
        self._cause = _POWER_ON
        self._born_us = self._deadline_us = self._timer_us = self._ticks_us = 0
        self._spare_instructions = 0
        self._processor = Processor()
        try:
            self._call = self._processor.next_call()
        except BaseException:
            self.close()
            raise

    @property
    def gone(self) -> bool:
        """Its emulator has ended, so it cannot be started again."""
        return self._processor.ended

    def close(self) -> None:
        self._life += 1
        self._running = False
        self._processor.close()

    def power_off(self) -> None:
        self._life += 1
        self._running = self.timers_dead = False
        self._events = 0
        self._timer_us = -1
        self._typed.clear()
        self._watchdog.stop()
        self._ports.pins.drop()
        self.can.reset()
        for uart in self.uarts.values():
            uart.buffer_bytes = 0
            uart.received.clear()

    def power_on(self, after_us: int = 0) -> None:
        self._reset(_POWER_ON, after_us)

    def freeze(self) -> None:
        self._running = False

    def thaw(self) -> None:
        self._running = self._timer_us != -1
        self._wake()

    def type(self, text: bytes) -> None:
        self._typed += text
        self.interrupt(Event.CONSOLE)

    def run_script(self, source: str) -> None:
        """Runs Python on it when it next sleeps, as a debugger might."""
        self._script = source.encode()
        self.interrupt(Event.SCRIPT)

    def interrupt(self, event: Event) -> None:
        self._events |= event.value
        self._wake()

    def _reset(self, cause: int, after_us: int = 0) -> None:
        self.power_off()
        self.watchdog_resets += cause == _WATCHDOG
        self._cause = cause
        self._scheduler.at(self._scheduler.now_us + after_us, partial(self._start, self._life))

    def _start(self, life: int) -> None:
        if life == self._life:
            self._running = True
            self._timer_us = self._events = 0
            self._born_us = self._scheduler.now_us
            self._typed.clear()
            self._answer(0, Event.RESET, b"")

    def _answer(self, value: int, events: int, data: bytes) -> None:
        self._due = False
        self._processor.answer(value, events, data)
        self._call = call = self._processor.next_call()
        self.meter.count(call)
        time_us, self._spare_instructions = divmod(
            self._spare_instructions + call.instructions, self.instructions_per_us
        )
        self._scheduler.at(self._scheduler.now_us + time_us, partial(self._reach, self._life))

    def _reach(self, life: int) -> None:
        if life == self._life:
            self._due = True
            if self._call.name == "wait":
                timeout_ms = self._call.b
                self._deadline_us = self._scheduler.now_us + 1000 * timeout_ms
                if timeout_ms > 0:
                    self._scheduler.at(self._deadline_us, self._wake)
            self._wake()

    def _wake(self) -> None:
        if not (self._running and self._due):
            return
        name, life = self._call.name, self._life
        self._due = False  # What the handler sets off may try to wake it again.
        answer = (self._handlers.get(name) or self._find_handler(name))(self._call)
        if life != self._life:
            return
        if answer is None:
            self._due = True
            return
        events, self._events = self._events, 0
        value, data = answer if isinstance(answer, tuple) else (answer, b"")
        self._answer(value, events, data)

    def _find_handler(self, name: str) -> Callable[[Call], Answer]:
        for part in (self, self.can, self.plant_side, self.memory):
            if hasattr(part, name):
                self._handlers[name] = getattr(part, name)
                return self._handlers[name]
        raise RigError(f"the emulated board made an unknown call, {name!r}")

    def wait(self, call: Call) -> Answer:
        ready = sum(1 << number for number, uart in self.uarts.items() if uart.received) & call.a
        if ready or (call.b >= 0 and self._scheduler.now_us >= self._deadline_us):
            return ready
        return -1 if self._events else None

    wait_on = wait  # the same wait, after an interrupt

    def hang(self, call: Call) -> Answer:
        return None

    def reset(self, call: Call) -> Answer:
        self._reset(_ASKED)
        return None

    def reset_cause(self, call: Call) -> Answer:
        return self._cause

    def was_powered_off(self, call: Call) -> Answer:
        return self._cause == _POWER_ON

    def heap_size(self, call: Call) -> Answer:
        return self.heap_bytes

    def unique_id(self, call: Call) -> Answer:
        return 4, b"mps2"

    def script(self, call: Call) -> Answer:
        return len(self._script[: call.a]), self._script[: call.a]

    def console_read(self, call: Call) -> Answer:
        text = bytes(self._typed[: call.a])
        del self._typed[: call.a]
        if self._typed:
            self._events |= Event.CONSOLE.value
        return len(text), text

    def console_write(self, call: Call) -> Answer:
        self.on_console(call.data)
        return 0

    def ticks_us(self, call: Call) -> Answer:
        if not self.timers_dead:
            self._ticks_us = int((self._scheduler.now_us - self._born_us) * self._ports.clock.rate)
        return (_FIRST_TICKS + self._ticks_us) & _TICKS_MASK

    def timer_start(self, call: Call) -> Answer:
        self._timer_us = self._scheduler.now_us + 1000 * call.a
        self._scheduler.at(self._timer_us, self._timer_expires)
        return 0

    def _timer_expires(self) -> None:
        if self._timer_us == self._scheduler.now_us and not self.timers_dead:
            self.interrupt(Event.TIMER)

    def watchdog_start(self, call: Call) -> Answer:
        self._watchdog.start(call.a)
        return 0

    def watchdog_feed(self, call: Call) -> Answer:
        self._watchdog.feed()
        return 0

    def uart_open(self, call: Call) -> Answer:
        if call.a not in self.uarts:
            return -1
        self.uarts[call.a].buffer_bytes = call.b
        return 0

    def uart_any(self, call: Call) -> Answer:
        return len(self.uarts[call.a].received)

    def uart_read(self, call: Call) -> Answer:
        received = self.uarts[call.a].received
        data = bytes(received[: call.b])
        del received[: call.b]
        return len(data), data

    def uart_write(self, call: Call) -> Answer:
        uart = self.uarts[call.a]
        uart.port.write(call.data, len(call.data))
        sending_us = len(call.data) * BITS_PER_BYTE * 1_000_000 // BAUD
        self.meter.now.sending_us += sending_us
        uart.busy_until_us = self._scheduler.now_us + sending_us
        self._scheduler.at(uart.busy_until_us, self._wake)
        return 0

    def uart_drain(self, call: Call) -> Answer:
        if self._scheduler.now_us >= self.uarts[call.a].busy_until_us:
            return 0
        return -1 if self._events else None
