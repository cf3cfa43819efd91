"""Agreement on input pins."""

from firmware.native import Block, copy, equal
from firmware.protocols import reasons
from firmware.vital.state import Vital
from firmware.vital.trip import trip

_MAY_DIFFER_MS = 1000


class AgreedPins(Vital):
    """A pin is energised only if both channels read it so.

    They may differ around an edge. A lasting difference is a stuck input, which would leave one
    channel deciding alone.
    """

    def __init__(self, count: int, period_ms: int) -> None:
        self.levels = Block(count)
        self._differing_cycles = bytearray(count)
        self._most_cycles = _MAY_DIFFER_MS // period_ms
        self._differed = False

    def agree(self, a: Block, b: Block) -> None:
        cycles = self._differing_cycles
        differ = not equal(a.pointer, 0, b.pointer, 0, len(cycles))
        if differ or self._differed:
            for pin in range(len(cycles)):
                self.levels.data[pin] = a.data[pin] & b.data[pin]
                cycles[pin] = 0 if a.data[pin] == b.data[pin] else cycles[pin] + 1
                if cycles[pin] > self._most_cycles:
                    raise trip(reasons.PINS_DIFFER)
        else:
            copy(self.levels.pointer, 0, a.pointer, 0, len(cycles))
        self._differed = differ
