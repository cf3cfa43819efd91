"""A detection point: agrees two channels' wheel counts and reports them to the evaluator."""

from firmware.axle_counter import wheels
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.message import Message
from firmware.protocols.trackside import Count
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.vital.trip import trip
from firmware.vital.wrap import since16

_QUIET_CYCLES_TO_AGREE = 2
_REPEATS = 3  # cycles that a change is sent in; otherwise every other cycle


class DetectionPoint(Controller):
    PERIOD_MS = 50
    PATIENCE_MS = 80
    SENSORS = wheels.WheelSensor

    def __init__(self, image: Image) -> None:
        super().__init__(image, wheels.INPUT_BYTES, 0)
        self._link = self.links.on_bus(image.setting("evaluator"), 0, Message, Count)
        self._axles = wheels.FIRST_TOTAL
        self._doubts = 0x3F
        self._flags = -1
        self._quiet_cycles_apart = 0
        self._repeats = 0

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        flags = (a.data[wheels.FLAGS] | b.data[wheels.FLAGS]) & ~wheels.SAW_DRIFT
        axles = wheels.AXLES.get(a.pointer)
        axles_b = wheels.AXLES.get(b.pointer)
        if axles == axles_b:
            self._quiet_cycles_apart = 0
        else:
            # One channel may see a wheel leave before the other. Until both have, it is there.
            self._quiet_cycles_apart = 0 if flags else self._quiet_cycles_apart + 1
            if self._quiet_cycles_apart >= _QUIET_CYCLES_TO_AGREE:
                raise trip(reasons.COUNTS_DIFFER)
            flags |= wheels.SAW_WHEEL
            axles = self._counted_by_both(axles, axles_b)
        if flags & wheels.SAW_DOUBT:
            self._doubts = (self._doubts + 1) & 0x3F
        if flags or flags != self._flags or axles != self._axles:
            self._report(axles, flags)
        self._repeats -= 1
        if self._repeats >= 0:
            self._link.send()
        else:
            self._repeats = 1

    def _counted_by_both(self, axles_a: int, axles_b: int) -> int:
        moved_a = since16(axles_a, self._axles)
        moved_b = since16(axles_b, self._axles)
        if moved_a > 0 and moved_b > 0:
            return axles_a if moved_a < moved_b else axles_b
        if moved_a < 0 and moved_b < 0:
            return axles_a if moved_a > moved_b else axles_b
        return self._axles

    def _report(self, axles: int, flags: int) -> None:
        outbox = self._link.outbox
        self._axles = axles
        self._flags = flags
        self._repeats = _REPEATS
        Count.axles.put(outbox, axles)
        Count.doubts.put(outbox, self._doubts)
        Count.wheel.put(outbox, 1 if flags & wheels.SAW_WHEEL else 0)
        Count.failed.put(outbox, 1 if flags & wheels.SAW_FAILURE else 0)
