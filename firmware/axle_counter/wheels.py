"""One channel's own view of a wheel sensor, through the C core."""

from array import array

from firmware.native import Block, pointer
from firmware.native.wheels import count_wheels
from firmware.protocols import reasons
from firmware.protocols.message import Field
from firmware.vital.controller import Sensors
from firmware.vital.image import Image
from firmware.vital.trip import trip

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
EVENT_WORDS = 3
_SETTINGS_WORDS = 16
_STATE_WORDS = 38
_PHASE_SPAN = 15
_FLAGS = 16
_PORTABLE = 17

_BLOCK_PAIRS = 2640  # a little over a cycle at 50 kHz
_MOST_BLOCKS = 4  # more than the latest cycle can find waiting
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
SAW_DRIFT = 8  # not restrictive: a contact wants upkeep


def speed_mm_s(leads_pairs: int, spacing_mm: int, pairs_a_second: int) -> int:
    """A wheel's mean speed, from its event's third word and the contacts' spacing; 0 if none."""
    return 2 * spacing_mm * pairs_a_second // leads_pairs if leads_pairs else 0


class WheelCounter:
    """Blocks of samples in, events out.

    `events` holds EVENT_WORDS words for each: its kind; the index in the block of the pair that
    ended it; and for FORWARD and REVERSE the pairs by which one contact led the other, coming and
    going added up, in which the wheel went twice the contacts' spacing. Otherwise that is 0.
    """

    def __init__(self, settings: tuple[int, ...], most_events: int, portable: bool = False) -> None:
        """`settings` are from host_tools.wheel_settings. `portable` shuns the vector path."""
        if len(settings) != _SETTINGS_WORDS or most_events < 1:
            raise trip(reasons.IMAGE_DAMAGED)
        self.events = array("i", [0] * (EVENT_WORDS * most_events))
        self._state = array("i", settings + (0,) * _STATE_WORDS)
        self._state[_PORTABLE] = int(portable)
        self._counter = pointer(self._state)
        self._events = pointer(self.events)
        self._most_events = most_events

    def count(self, samples: "Pointer", pairs: int, phases: "Pointer | None" = None) -> int:
        """Returns how many events. `phases` is laid out as `samples`, if the settings have one."""
        if phases is None:
            if self._state[_PHASE_SPAN]:
                raise trip(reasons.IMAGE_DAMAGED)
            phases = samples
        return count_wheels(self._counter, samples, phases, pairs, self._events, self._most_events)

    def flags(self) -> int:
        """SAW_WHEEL or SAW_FAILURE, and SAW_DRIFT, as they stand after the last block."""
        return self._state[_FLAGS]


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
                    flags |= self._take(self._counter.events[EVENT_WORDS * event])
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
