"""What a controller gives the kernel: a way to read its inputs, and its logic."""

from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.message import LAST_UNIT
from firmware.vital.events import Events
from firmware.vital.image import Image
from firmware.vital.links import Links
from firmware.vital.state import Vital
from firmware.vital.trip import trip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.vital.channel import Channel
    from hal.ports import Hal


class Sensors:
    """Reads one channel's own inputs. Not compared: two channels never sample quite alike.

    As it stands it reads the input pins, one byte each.
    """

    def __init__(self, hal: "Hal", image: Image, inputs: Block, size: int) -> None:
        self._pins = hal.pins
        self._levels = memoryview(inputs.data)[:size]

    def read(self) -> None:
        self._pins.read_into(self._levels)


class Duty:
    """Work that one channel does by itself, outside the comparison."""

    def after_cycle(self) -> None:
        """Once the cycle's outputs are written."""

    def while_idle(self) -> None:
        """While it waits for the other channel, and in the safe state."""


class Controller(Vital):
    """A state machine with no ports. Both channels step it with the same arguments."""

    PERIOD_MS = 0
    PATIENCE_MS = 0  # how long after its due time a cycle may finish
    SENSORS = Sensors
    LINE_BAUD = 0  # of its `line` port, if it uses that
    ALLOCATES = False  # in a cycle
    KEPT_BYTES = 0  # at the end of the journal, which the recorder leaves to it

    def __init__(self, image: Image, input_bytes: int, output_pins: int, events: int = 1) -> None:
        self.input_bytes = input_bytes
        self.pins = bytearray(output_pins)
        self.input_pins = 0
        self.links = Links(image.address, image.key, image.address > LAST_UNIT)
        self.events = Events(events)

    def duty(self, hal: "Hal", image: Image, channel: "Channel") -> "Duty | None":
        return None

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        """One cycle, on what channel A's and channel B's sensors read."""
        raise trip(reasons.SOFTWARE_FAULT)
