"""Points: their detection, and the only place that drives them.

The zone's turnout n has input pins 2n (detected normal) and 2n + 1 (detected reverse), and output
pins with the same numbers that drive it that way.
"""

from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR
from firmware.vital.state import Vital
from firmware.zone.layout import OWN, Layout

_KEYED_CYCLES = 160  # longer than the slowest throw


class Points(Vital):
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        turnouts = range(layout.turnouts)
        self.worked = tuple(n for n in turnouts if layout.homes[layout.junctions[n][0]] == OWN)
        # By need: whether it is detected. A crossing has no moving part, so it always is.
        self.lies = bytearray(2 * len(layout.junctions))
        for need in range(2 * layout.turnouts, len(self.lies)):
            self.lies[need] = 1
        # And whether it has been held since it last was, so that the blades have not been moved
        self.kept = bytearray(len(self.lies))
        # By pin: how much longer the other way stays held, and the signaller's key stays turned
        self._resting = bytearray(2 * len(self.worked))
        self._keyed = bytearray(2 * len(self.worked))

    def detect(self, levels: bytearray) -> None:
        pin = 0
        for turnout in self.worked:
            self.lies[2 * turnout] = levels[pin] > levels[pin + 1]
            self.lies[2 * turnout + 1] = levels[pin] < levels[pin + 1]
            pin += 2

    def lie_as(self, needs: tuple[int, ...]) -> bool:
        for need in needs:
            if not self.lies[need]:
                return False
        return True

    def bar(self, leg: int) -> bool:
        """Whether points on this leg are detected the other way."""
        for need in self._layout.needs[leg >> 1]:
            if self.lies[need ^ 1] and not self.lies[need]:
                return True
        return False

    def lay(self, need: int) -> bool:
        """They lie this way, or did when their detection failed."""
        return bool(self.lies[need] or (self.kept[need] and not self.lies[need ^ 1]))

    def way_on(self, leg: int, recalls: bool = False) -> int:
        """The next leg as the points lie, or -1 at a buffer or at undetected facing points."""
        layout = self._layout
        onward = layout.onward[leg]
        if len(onward) < 2:
            return onward[0] if onward else -1
        for side in (0, 1):
            for need in layout.needs[onward[side] >> 1]:
                known = self.lay(need) if recalls else self.lies[need]
                if known and need ^ 1 in layout.needs[onward[1 - side] >> 1]:
                    return onward[side]
        return -1

    def take_command(self) -> None:
        self.kept[:] = bytes(len(self.kept))
        for pin in range(len(self._resting)):
            self._resting[pin] = self._layout.settle_cycles
            self._keyed[pin] = 0

    def key(self, need: int, held: list[int], states: bytearray) -> int:
        """The signaller moves points that no route holds. Returns the answer."""
        if need >> 1 not in self.worked:
            return (
                reasons.OTHER_ZONE if need >> 1 < self._layout.turnouts else reasons.UNKNOWN_COMMAND
            )
        if held[need ^ 1] or states[self._layout.junctions[need >> 1][0]] != CLEAR:
            return reasons.POINTS_LOCKED
        pin = 2 * self.worked.index(need >> 1) + (need & 1)
        self._keyed[pin], self._keyed[pin ^ 1] = _KEYED_CYCLES, 0
        return reasons.ACCEPTED

    def drive(self, held: list[int], frozen: set[int], states: bytearray, pins: bytearray) -> None:
        """Points rest a while after release, so that a standby's view of them is never outdated."""
        resting, keyed, layout = self._resting, self._keyed, self._layout
        for pin in range(len(resting)):
            turnout = self.worked[pin >> 1]
            need = 2 * turnout + (pin & 1)
            free = not (held[need ^ 1] or resting[pin] or self.lies[need] or turnout in frozen)
            wanted = bool(held[need] or keyed[pin])
            pins[pin] = free and wanted and states[layout.junctions[turnout][0]] == CLEAR
            self.kept[need] = bool(held[need]) and self.lay(need)
            if held[need ^ 1]:
                resting[pin], keyed[pin] = layout.settle_cycles, 0
            elif resting[pin]:
                resting[pin] -= 1
            elif keyed[pin]:
                keyed[pin] = keyed[pin] - 1 if pins[pin] else 0
