"""One axle's tachometer: bounds on its distance and speed, and whether its wheels grip."""

from array import array

from firmware.native import Block, get_bits, put_bits
from firmware.native.trains import scale
from firmware.protocols import reasons
from firmware.vital.controller import Sensors
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.trip import trip
from firmware.vital.wrap import MASK, since, since16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Hal

READING_BYTES = 6  # its count, then when that was latched. The cab's pins follow.
GATE_CYCLES = 3

SLIDING = -1
SLIPPING = 1

_TOP_SPEED_MM_S = 160_000
_CALM_CYCLES = 6


class TrainSensors(Sensors):
    def __init__(self, hal: "Hal", image: Image, inputs: Block, size: int) -> None:
        self._port = hal.pulses
        self._pins = hal.pins
        self._pointer = inputs.pointer
        self._levels = memoryview(inputs.data)[READING_BYTES:size]

    def read(self) -> None:
        put_bits(self._pointer, 0, 16, self._port.latch())
        put_bits(self._pointer, 16, 29, self._port.latched_us)
        self._pins.read_into(self._levels)


class Tachometer(Vital):
    def __init__(self, wheel: tuple[int, ...], period_ms: int) -> None:
        """`wheel` gives the bounds of a pulse, then of a believable change of speed."""
        self.least_pulse_um, self.most_pulse_um, self._rise_mm_s2, self._fall_mm_s2 = wheel
        self._gate_us = GATE_CYCLES * period_ms * 1000
        self.pulses = 0  # net, and wrapping
        self.least_um = self.most_um = 0  # its run, beyond what the odometer has taken of it
        self.least_mm_s = self.most_mm_s = 0  # as a mean over the gate, either way
        self.turning = 1  # its direction over the gate, or 0
        self.astray = 0  # SLIDING or SLIPPING
        self.strayed = False  # since its size was last checked
        self._last_jump = 0
        self._calm_cycles = 0
        self._cycles = 0
        self._history = array("i", [0] * (3 * GATE_CYCLES))  # a ring of pulses, time and speed

    def update(self, reading: Block) -> None:
        count = get_bits(reading.pointer, 0, 16)
        latched_us = get_bits(reading.pointer, 16, 29)
        cycles, history = self._cycles, self._history
        pulses = since16(count, self.pulses) if cycles else 0
        self.pulses = (self.pulses + pulses) & MASK if cycles else count
        if abs(pulses) > _TOP_SPEED_MM_S * (self._gate_us // 1000) // self.least_pulse_um:
            raise trip(reasons.TACHOMETER_FAULT)
        # Backwards, the longer pulse gives the lower bound.
        self.least_um += pulses * (self.least_pulse_um if pulses > 0 else self.most_pulse_um)
        self.most_um += pulses * (self.most_pulse_um if pulses > 0 else self.least_pulse_um)
        at = cycles % GATE_CYCLES * 3
        if cycles >= GATE_CYCLES:
            gate_us = since(latched_us, history[at + 1])
            self._measure(since16(count, history[at]), gate_us)
            if cycles >= 2 * GATE_CYCLES:
                self._watch_grip(self.most_mm_s - history[at + 2], gate_us // 1000)
        history[at] = count
        history[at + 1] = latched_us
        history[at + 2] = self.most_mm_s
        self._cycles = cycles + 1 if cycles < 3 * GATE_CYCLES - 1 else 2 * GATE_CYCLES

    def _measure(self, pulses: int, gate_us: int) -> None:
        """Uses the true gate time, so that a late cycle does not read as a change of speed."""
        if not self._gate_us // 4 < gate_us < 2 * self._gate_us:
            raise trip(reasons.TACHOMETER_FAULT)
        self.turning = (pulses > 0) - (pulses < 0)
        pulses = abs(pulses)
        self.least_mm_s = max(-scale(1 - pulses, 1000 * self.least_pulse_um, gate_us), 0)
        self.most_mm_s = scale(pulses + 1, 1000 * self.most_pulse_um, gate_us)
        if self.most_mm_s > _TOP_SPEED_MM_S:
            raise trip(reasons.TACHOMETER_FAULT)

    def _watch_grip(self, change_mm_s: int, gate_ms: int) -> None:
        """A wheel whose speed changes faster than a train's can has lost or found its grip."""
        rate_mm_s2 = self._rise_mm_s2 if change_mm_s > 0 else self._fall_mm_s2
        if abs(change_mm_s) > rate_mm_s2 * gate_ms // 1000 + 2 * self.most_pulse_um // gate_ms:
            self._last_jump = SLIPPING if change_mm_s > 0 else SLIDING
            self.astray = self.astray or self._last_jump
            self.strayed = True
            self._calm_cycles = 0
        elif self.astray and (self.turning or self.astray == SLIPPING):
            self._calm_cycles += 1  # One that slid to a stand may be locked, or dead.

    def settle(self, idle: bool, unbraked: bool, agrees: bool) -> None:
        """Trusts it again once it is calm, and there is a reason to think that it grips."""
        if not (idle if self._last_jump == SLIPPING else unbraked):
            self.astray = self._last_jump  # It may have gone straight from a slip to a slide.
        let_go = idle if self.astray == SLIPPING else unbraked
        if self._calm_cycles >= _CALM_CYCLES and (
            let_go or agrees or not self.turning or self._last_jump != self.astray
        ):
            self.astray = 0
        elif agrees and not self.turning:
            self._calm_cycles += 1
