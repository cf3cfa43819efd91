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

    def __init__(self, count: int, period_ms: int, at: int = 0) -> None:
        """`at` is where they start in a channel's inputs."""
        self._at = at
        self.levels = Block(count)
        self._differing_cycles = bytearray(count)
        self._most_cycles = _MAY_DIFFER_MS // period_ms
        self._differed = False

    def agree(self, a: Block, b: Block) -> None:
        cycles, at = self._differing_cycles, self._at
        differ = not equal(a.pointer, at, b.pointer, at, len(cycles))
        if differ or self._differed:
            for pin in range(len(cycles)):
                self.levels.data[pin] = a.data[at + pin] & b.data[at + pin]
                cycles[pin] = 0 if a.data[at + pin] == b.data[at + pin] else cycles[pin] + 1
                if cycles[pin] > self._most_cycles:
                    raise trip(reasons.PINS_DIFFER)
        else:
            copy(self.levels.pointer, 0, a.pointer, at, len(cycles))
        self._differed = differ
