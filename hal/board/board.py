"""One channel's ports on a board, and the sleep between polls."""

import select
import sys

import machine

from hal.board.clock import Clock, Watchdog
from hal.board.serial import Serial
from hal.board.storage import Journal, Retained, Storage
from hal.unwired import NoCan, NoDatagram, NoPins, NoPulses, NoSamples, NoSerial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hal import ports
    from hal.board.chip import CanChip, Chip, Copy
    from hal.board.profiles import Profile


class Board:
    """Implements `hal.ports.Hal`. A port is switched on only when asked for, so that noise on an
    unused one cannot even raise an interrupt. Each asks for its own code, which a board holds
    only if it needs it.
    """

    def __init__(self, profile: "Profile", side: int, folder: str, copy: "Copy") -> None:
        self._profile = profile
        self._chip: Chip = __import__("hal.board." + profile.chip, None, None, ("uart",))
        self._chip.prepare()
        self._copy = copy
        self._retained = Retained(profile.retained)
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._poll.ipoll(0)  # Only the first call allocates.
        self._pump: Callable[[], bool] | None = None
        self._stops: list[Callable[[], None]] = []
        self._counted: list[tuple[str, object, str]] = []

        self.side = side
        self.clock = Clock()
        self.storage = Storage(folder, self._retained)
        self.journal = Journal(self._chip.journal(), copy)
        self.line: ports.Serial = NoSerial()
        self.watchdog = Watchdog(self._retained)
        self.can: ports.Can = NoCan()
        self.datagram: ports.Datagram = NoDatagram()
        self.pins: ports.Pins = NoPins()
        self.samples: ports.Samples = NoSamples()
        self.pulses: ports.Pulses = NoPulses()

    def use_cross_link(self, baud: int, buffer_bytes: int) -> None:
        self.cross_link = self._open(self._profile.cross_uart, baud, buffer_bytes)

    def open_plant_link(self, baud: int, buffer_bytes: int) -> Serial:
        return self._open(self._profile.link_uart, baud, buffer_bytes)

    def use_line(self, baud: int, buffer_bytes: int) -> None:
        """On the UART that the plant link would have."""
        self.line = Serial(self._chip.uart(self._profile.link_uart, baud, buffer_bytes))

    def _open(self, number: int, baud: int, buffer_bytes: int) -> Serial:
        port = Serial(self._chip.uart(number, baud, buffer_bytes))
        self._poll.register(port.uart, select.POLLIN)
        return port

    def use_can(self, bit_rate: int, places: int) -> None:
        from hal.board.can import Can

        chip: CanChip = self._chip  # type: ignore[assignment]
        controller = chip.can(bit_rate)
        self.can = can = Can(controller, chip.restart_can, places, self.clock, self._copy)
        self._pump = can.pump
        self._stops.append(lambda: controller.rxcallback(0, None))
        self._counted += [("can overflows", can, "overflows"), ("can bus-offs", can, "bus_offs")]

    def use_pins(self, inputs: int, outputs: int) -> None:
        from hal.board.pins import Pins

        profile = self._profile
        self.pins = pins = Pins(
            profile.inputs[:inputs], profile.outputs[:outputs], self._chip.timer()
        )
        self._stops.insert(0, pins.drop)

    def use_samples(self) -> None:
        from hal.board.sensors import Samples

        self.samples = samples = Samples(self._chip, self.clock, self._copy)
        self._stops.append(samples.sampler.stop)
        self._counted.append(("sample gaps", samples, "gaps"))

    def use_pulses(self) -> None:
        from hal.board.sensors import Pulses

        self.pulses = Pulses(self._chip, self.clock)

    def rest(self, time_us: int) -> bool:
        """Sleeps until then, or until bytes arrive. Returns whether the console has some."""
        if self._pump is not None and self._pump():
            time_us = min(time_us, 1000)  # No interrupt says that a mailbox has emptied.
        typed = False
        for ready in self._poll.ipoll((time_us + 999) // 1000):
            typed = typed or ready[0] is sys.stdin
        return typed

    def counters(self) -> "list[tuple[str, int]]":
        """Those that are not zero."""
        found = [(words, getattr(port, name)) for words, port, name in self._counted]
        return [counter for counter in found if counter[1]]

    def stop(self) -> None:
        """Drops the outputs, and ends all that would outlive the program."""
        for stop in self._stops:
            stop()

    def restart(self) -> None:
        """As after a power cut."""
        self.stop()
        self._retained.keep(False, 0)
        machine.reset()
