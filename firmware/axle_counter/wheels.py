"""One channel's own view of a wheel sensor, through the C core."""

from array import array

from firmware.native import Block, count_wheels, pointer
from firmware.protocols.message import Field
from firmware.vital.controller import Sensors
from firmware.vital.image import Image

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer
    from hal.ports import Hal

# Events and the words of vr_wheel_counter, as in wheel.h
FORWARD = 1
REVERSE = 2
BACKED_OFF = 3
DOUBT = 4
FAILED = 5
_CONTACTS = 5
_STATE_WORDS = 5
_OUT_OF_RANGE = 4

_BLOCK_PAIRS = 1300  # a little over half a cycle at 50 kHz
_MOST_BLOCKS = 7  # more than the latest cycle can find waiting
_MOST_EVENTS = 16
_MOST_EMPTY_CYCLES = 2

# What a channel tells its peer: a running total, then a byte of flags.
INPUT_BYTES = 3
AXLES = Field(0, 16)
FIRST_TOTAL = 0xFFFC  # just below the wrap
FLAGS = 2
SAW_WHEEL = 1  # at any time since the last reading
SAW_DOUBT = 2
SAW_FAILURE = 4


class WheelCounter:
    """Blocks of samples in, events out. `events` holds pairs of kind and sample index."""

    def __init__(self, levels: tuple[int, ...], most_events: int) -> None:
        """`levels` are the settings of vr_wheel_counter, in its order."""
        self.events = array("i", [0] * (2 * most_events))
        self._state = array("i", levels + (0,) * _STATE_WORDS)
        self._counter = pointer(self._state)
        self._events = pointer(self.events)
        self._most_events = most_events

    def count(self, samples: "Pointer", pairs: int) -> int:
        return count_wheels(self._counter, samples, pairs, self._events, self._most_events)

    def flags(self) -> int:
        contacts = self._state[_CONTACTS]
        if contacts == _OUT_OF_RANGE:
            return SAW_FAILURE
        return SAW_WHEEL if contacts else 0


class WheelSensor(Sensors):
    def __init__(self, hal: "Hal", image: Image, inputs: Block, size: int) -> None:
        self.axles = FIRST_TOTAL
        self._port = hal.samples
        self._inputs = inputs
        self._samples = array("H", range(2 * _BLOCK_PAIRS))  # made with no second buffer
        self._pointer = pointer(self._samples)
        self._counter = WheelCounter(image.table("levels")[0], _MOST_EVENTS)
        self._empty_cycles = 0

    def read(self) -> None:
        flags = 0
        empty = True
        for _ in range(_MOST_BLOCKS):
            pairs = self._port.read_into(self._samples)
            if pairs < 0:
                flags |= SAW_DOUBT
            elif pairs > 0:
                empty = False
                for event in range(self._counter.count(self._pointer, pairs)):
                    flags |= self._take(self._counter.events[2 * event])
            if 0 <= pairs < _BLOCK_PAIRS:
                break
        else:
            flags |= SAW_DOUBT  # Samples are still waiting, so what was seen is already old.
        # A sampler that has stopped looks just like an empty track.
        self._empty_cycles = min(self._empty_cycles + 1, 0xFF) if empty else 0
        if self._empty_cycles > _MOST_EMPTY_CYCLES:
            flags |= SAW_FAILURE
        AXLES.put(self._inputs.pointer, self.axles)
        self._inputs.data[FLAGS] = flags | self._counter.flags()

    def _take(self, event: int) -> int:
        if event == FORWARD:
            self.axles = (self.axles + 1) & 0xFFFF
        elif event == REVERSE:
            self.axles = (self.axles - 1) & 0xFFFF
        elif event != BACKED_OFF:
            return SAW_DOUBT
        return SAW_WHEEL
