"""A detection point: reports its running total to each evaluator that it serves.

Where the site has ID plugs, the input pins hold the number of the place where it is fitted.
"""

from firmware.axle_counter import wheels
from firmware.axle_counter.counting import Counting
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.message import Message
from firmware.protocols.trackside import Count
from firmware.vital.controller import Controller, Duty
from firmware.vital.image import Image
from firmware.vital.trip import trip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.vital.channel import Channel
    from hal.ports import Hal

PLUG_PINS = 9
_REPEATS = 3  # cycles that a change is sent in
_PLUG_CYCLES = 4  # before it is first read, and so long before any reset can be made


class DetectionPoint(Controller):
    PERIOD_MS = 50
    PATIENCE_MS = 80
    SENSORS = wheels.WheelSensor

    def __init__(self, image: Image) -> None:
        super().__init__(image, wheels.INPUT_BYTES, 0)
        for address in image.table("evaluators")[0]:
            self.links.on_bus(address, 0, Message, Count)
        self.input_pins = PLUG_PINS if image.setting("plug") else 0
        self._counting = Counting()
        self._idle_cycles = image.setting("idle_cycles")
        self._cycles_left = 0  # above 0 of repeats, and below 0 of silence

    def duty(self, hal: "Hal", image: Image, channel: "Channel") -> "Duty | None":
        return _Plug(hal, image.setting("plug")) if self.input_pins else None

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        if self._counting.step(a, b):
            self._cycles_left = _REPEATS
            for link in self.links.all:
                self._counting.write(link.outbox)
        if self._cycles_left > 0 or self._cycles_left + self._idle_cycles <= 1:
            self._cycles_left = max(self._cycles_left - 1, 0)
            for link in self.links.all:
                link.send()
        else:
            self._cycles_left -= 1


class _Plug(Duty):
    def __init__(self, hal: "Hal", number: int) -> None:
        self._pins = hal.pins
        self._levels = memoryview(bytearray(PLUG_PINS))
        self._number = number
        self._cycles = 0

    def after_cycle(self) -> None:
        self._cycles = (self._cycles + 1) % _PLUG_CYCLES
        if self._cycles == 0:
            self._pins.read_into(self._levels)
            for pin in range(PLUG_PINS):
                if self._levels[pin] != self._number >> pin & 1:
                    raise trip(reasons.WRONG_PLACE)
