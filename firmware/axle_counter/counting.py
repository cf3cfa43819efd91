"""Agrees two channels' wheel counts into the one that a detection point reports."""

from firmware.axle_counter import wheels
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.trackside import Count
from firmware.vital.state import Vital
from firmware.vital.trip import trip
from firmware.vital.wrap import since16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

_QUIET_CYCLES_TO_AGREE = 2
_DOUBTS_MASK = 0x1F
# So the number of doubts cannot come round again within the longest time-out.
_CYCLES_BETWEEN_DOUBTS = 4


class Counting(Vital):
    def __init__(self) -> None:
        self._axles = wheels.FIRST_TOTAL
        self._doubts = _DOUBTS_MASK
        self._doubt_waits = False
        self._cycles_to_doubt = 0
        self._flags = -1
        self._quiet_cycles_apart = 0

    def step(self, a: Block, b: Block) -> bool:
        """Returns whether there is something to tell at once."""
        flags = a.data[wheels.FLAGS] | b.data[wheels.FLAGS]
        axles = wheels.AXLES.get(a.pointer)
        axles_b = wheels.AXLES.get(b.pointer)
        if axles == axles_b:
            self._quiet_cycles_apart = 0
        else:
            # One channel may see a wheel leave before the other. Until both have, it is there.
            self._quiet_cycles_apart = (
                0 if flags & ~wheels.SAW_DRIFT else self._quiet_cycles_apart + 1
            )
            if self._quiet_cycles_apart >= _QUIET_CYCLES_TO_AGREE:
                raise trip(reasons.COUNTS_DIFFER)
            flags |= wheels.SAW_WHEEL
            axles = self._counted_by_both(axles, axles_b)
        if flags & wheels.SAW_DOUBT or self._cycles_to_doubt:
            flags |= self._count_doubt(flags)
        changed = flags != self._flags or axles != self._axles
        self._flags = flags
        self._axles = axles
        return changed or flags & ~wheels.SAW_DRIFT != 0

    def _counted_by_both(self, axles_a: int, axles_b: int) -> int:
        moved_a = since16(axles_a, self._axles)
        moved_b = since16(axles_b, self._axles)
        if moved_a > 0 and moved_b > 0:
            return axles_a if moved_a < moved_b else axles_b
        if moved_a < 0 and moved_b < 0:
            return axles_a if moved_a > moved_b else axles_b
        return self._axles

    def _count_doubt(self, flags: int) -> int:
        """Until a doubt has been counted, it shows as a wheel."""
        self._doubt_waits = self._doubt_waits or flags & wheels.SAW_DOUBT != 0
        self._cycles_to_doubt = max(self._cycles_to_doubt - 1, 0)
        if not self._doubt_waits:
            return 0
        if self._cycles_to_doubt:
            return wheels.SAW_WHEEL
        self._doubts = (self._doubts + 1) & _DOUBTS_MASK
        self._doubt_waits = False
        self._cycles_to_doubt = _CYCLES_BETWEEN_DOUBTS
        return wheels.SAW_DOUBT

    def write(self, payload: "Pointer") -> None:
        flags = self._flags
        Count.axles.put(payload, self._axles)
        Count.doubts.put(payload, self._doubts)
        Count.drifted.put(payload, 1 if flags & wheels.SAW_DRIFT else 0)
        Count.wheel.put(payload, 1 if flags & wheels.SAW_WHEEL else 0)
        Count.failed.put(payload, 1 if flags & wheels.SAW_FAILURE else 0)
