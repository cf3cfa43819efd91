"""Distance and speed from two tachometers, one on each channel, as bounds that hold the truth."""

from array import array

from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.message import Field
from firmware.vital.controller import Sensors
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.trip import trip
from firmware.vital.wrap import MASK, since, since16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Hal

INPUT_BYTES = 6
PULSES = Field(0, 16)
LATCHED_US = Field(16, 29)

GATE_CYCLES = 3
_TOP_SPEED_MM_S = 160_000
_SPEEDS_MAY_DIFFER_MM_S = 500  # plus a sixteenth of the speed, and the wheels' tolerance
_MOST_CYCLES_APART = 6
_START_MM = MASK - 49_999  # just below the wrap


class TachometerInput(Sensors):
    def __init__(self, hal: "Hal", image: Image, inputs: Block, size: int) -> None:
        self._port = hal.pulses
        self._inputs = inputs

    def read(self) -> None:
        PULSES.put(self._inputs.pointer, self._port.latch())
        LATCHED_US.put(self._inputs.pointer, self._port.latched_us)


class Tachometer(Vital):
    def __init__(self, image: Image, period_ms: int) -> None:
        self._least_pulse_um = image.setting("least_pulse_um")
        self._most_pulse_um = image.setting("most_pulse_um")
        self._gate_us = GATE_CYCLES * period_ms * 1000
        self.least_mm = self.most_mm = _START_MM
        self._least_um = self._most_um = 0  # the part of a millimetre left over
        self.speed_mm_s = 0  # at most, as a mean over the gate, either way
        self.standing = False
        self.cycles = 0  # up to a full gate
        self._history = array("i", [0] * (2 * GATE_CYCLES))  # pulses and time, oldest first

    def update(self, reading: Block) -> None:
        history = self._history
        pulses = PULSES.get(reading.pointer)
        latched_us = LATCHED_US.get(reading.pointer)
        if self.cycles:
            self._run(since16(pulses, history[2 * GATE_CYCLES - 2]))
        if self.cycles > GATE_CYCLES:
            self._measure(abs(since16(pulses, history[0])), since(latched_us, history[1]))
        else:
            self.cycles += 1
        for index in range(2 * GATE_CYCLES - 2):
            history[index] = history[index + 2]
        history[2 * GATE_CYCLES - 2] = pulses
        history[2 * GATE_CYCLES - 1] = latched_us

    def _run(self, pulses: int) -> None:
        if abs(pulses) > _TOP_SPEED_MM_S * (self._gate_us // 1000) // self._least_pulse_um:
            raise trip(reasons.TACHOMETER_FAULT)
        # Backwards, the longer pulse gives the lower bound.
        self._least_um += pulses * (self._least_pulse_um if pulses > 0 else self._most_pulse_um)
        self._most_um += pulses * (self._most_pulse_um if pulses > 0 else self._least_pulse_um)
        self.least_mm = (self.least_mm + self._least_um // 1000) & MASK
        self.most_mm = (self.most_mm + self._most_um // 1000) & MASK
        self._least_um %= 1000
        self._most_um %= 1000

    def _measure(self, pulses: int, gate_us: int) -> None:
        """Uses the true gate time, so that a late cycle does not read as a change of speed."""
        if not self._gate_us // 4 < gate_us < 2 * self._gate_us:
            raise trip(reasons.TACHOMETER_FAULT)
        self.standing = pulses == 0
        self.speed_mm_s = (pulses + 1) * self._most_pulse_um * 8 // (gate_us // 125) + 1
        if self.speed_mm_s > _TOP_SPEED_MM_S:
            raise trip(reasons.TACHOMETER_FAULT)


class Odometry(Vital):
    """The wider of the two tachometers' bounds, so it holds while either is sound."""

    def __init__(self, image: Image, period_ms: int) -> None:
        self._a = Tachometer(image, period_ms)
        self._b = Tachometer(image, period_ms)
        self.least_mm = self.most_mm = _START_MM
        self.speed_mm_s = 0
        self.standing = False
        self.rolled_back_mm = 0  # from the furthest point reached
        self._cycles_apart = 0
        most_um = image.setting("most_pulse_um")
        self._spread_1024ths = 1024 * (most_um - image.setting("least_pulse_um")) // most_um + 1

    def update(self, reading_a: Block, reading_b: Block) -> None:
        a, b = self._a, self._b
        a.update(reading_a)
        b.update(reading_b)
        least_mm = a.least_mm if since(b.least_mm, a.least_mm) > 0 else b.least_mm
        self.rolled_back_mm = max(self.rolled_back_mm - since(least_mm, self.least_mm), 0)
        self.least_mm = least_mm
        self.most_mm = b.most_mm if since(b.most_mm, a.most_mm) > 0 else a.most_mm
        self.speed_mm_s = max(a.speed_mm_s, b.speed_mm_s)
        self.standing = a.standing and b.standing
        share_mm_s = (self.speed_mm_s >> 4) + (self.speed_mm_s * self._spread_1024ths >> 10)
        apart = abs(a.speed_mm_s - b.speed_mm_s) > _SPEEDS_MAY_DIFFER_MM_S + share_mm_s
        self._cycles_apart = self._cycles_apart + 1 if apart else 0
        if self._cycles_apart > _MOST_CYCLES_APART:
            raise trip(reasons.TACHOMETER_FAULT)
