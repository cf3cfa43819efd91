"""Pins, samples and pulses from a rig.

Samples and pulses are sent ahead of their time, and are given out as it comes. So a late frame
costs nothing until it is later than that lead.
"""

from array import array

from firmware.native import Block, copy, get_bits, pointer, put_bits
from firmware.tunnel import tags
from firmware.tunnel.queue import Queue
from firmware.vital.frames import Frames
from firmware.vital.wrap import MASK, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Clock

SAMPLE_BUFFER_US = 160_000
_INPUT_LIFE_US = 500_000
_DRIFT_US = 25  # a tick: 500 ppm at 20 ticks a second
_NEW_RIG_US = 1_000_000


class RigTime:
    """The rig's clock as seen from here, by the tick that came quickest."""

    def __init__(self, clock: "Clock") -> None:
        self.clock = clock
        self.offset_us = -1  # ours less the rig's

    def hear(self, rig_us: int) -> None:
        offset_us = (self.clock.now_us() - rig_us) & MASK
        slower_us = since(offset_us, self.offset_us)
        if self.offset_us < 0 or slower_us > _NEW_RIG_US:
            self.offset_us = offset_us
        else:
            self.offset_us = (self.offset_us + min(slower_us, _DRIFT_US)) & MASK

    def now_us(self) -> int:
        return (self.clock.now_us() - self.offset_us) & MASK


class Pins:
    """The rig drops the outputs when their hold runs out. Inputs that go stale read 0."""

    def __init__(self, frames: Frames, clock: "Clock", most_pins: int) -> None:
        self._frames = frames
        self._clock = clock
        self._inputs = Block(most_pins)
        self._wired = 0
        self._heard_us = 0
        self._body = Block(2 + most_pins)

    def hear(self, body: Block, length: int) -> None:
        self._wired = min(length, len(self._inputs.data))
        copy(self._inputs.pointer, 0, body.pointer, 0, self._wired)
        self._heard_us = self._clock.now_us()

    def read_into(self, levels: memoryview) -> None:
        if not 0 <= since(self._clock.now_us(), self._heard_us) <= _INPUT_LIFE_US:
            self._wired = 0
        wired = min(self._wired, len(levels))
        copy(pointer(levels), 0, self._inputs.pointer, 0, wired)
        for pin in range(wired, len(levels)):
            levels[pin] = 0

    def write(self, levels: bytearray, hold_ms: int) -> None:
        pins = min(len(levels), len(self._inputs.data))
        put_bits(self._body.pointer, 0, 16, min(hold_ms, 0xFFFF))
        copy(self._body.pointer, 2, pointer(levels), 0, pins)
        self._frames.send(tags.OUTPUTS, self._body.pointer, 2 + pins)


class Samples:
    def __init__(self, time: RigTime, most_runs: int) -> None:
        self._time = time
        self._runs = Queue(most_runs, tags.RUN_BYTES)
        self._levels = Block(4)  # of the run in hand
        self._left = 0  # pairs of it
        self._pair_us = 0
        self._next_us = 0  # of the first pair not yet read
        self._end_us = -1  # of those that have come
        self._gap = False

    def restart(self) -> None:
        self._runs.count = self._left = 0
        self._end_us = -1
        self._gap = False

    def hear(self, body: Block, length: int) -> None:
        pair_us = get_bits(body.pointer, 32, 16)
        if length < tags.SERIES_BYTES or pair_us == 0:
            return
        start_us = get_bits(body.pointer, 0, 29)
        if start_us != self._end_us or pair_us != self._pair_us:
            self._break_off(self._end_us >= 0)
            self._next_us = self._end_us = start_us
            self._pair_us = pair_us
        overflows = self._runs.overflows
        for at in range(tags.SERIES_BYTES, length - tags.RUN_BYTES + 1, tags.RUN_BYTES):
            self._runs.put(body.pointer, at, tags.RUN_BYTES)
            self._end_us = (self._end_us + get_bits(body.pointer, 8 * at, 16) * pair_us) & MASK
        if self._runs.overflows != overflows:
            self._break_off(True)

    def _break_off(self, gap: bool) -> None:
        gap = gap or self._gap
        self.restart()
        self._gap = gap

    def read_into(self, levels: "array[int]") -> int:
        if self._end_us < 0 and not self._gap:
            return 0
        waiting_us = 0 if self._end_us < 0 else since(self._time.now_us(), self._next_us)
        if self._gap or waiting_us > SAMPLE_BUFFER_US:
            self._gap = False
            self._give(None, self._due_pairs(waiting_us))
            return -1
        pairs = min(self._due_pairs(waiting_us), len(levels) // 2)
        self._give(levels, pairs)
        return pairs

    def _due_pairs(self, waiting_us: int) -> int:
        return max(min(waiting_us, since(self._end_us, self._next_us)), 0) // self._pair_us

    def _give(self, levels: "array[int] | None", pairs: int) -> None:
        runs = self._runs
        given = 0
        while given < pairs:
            if self._left == 0:
                at = runs.take()
                self._left = get_bits(runs.store.pointer, 8 * at, 16)
                copy(self._levels.pointer, 0, runs.store.pointer, at + 2, 4)
            count = min(self._left, pairs - given)
            if levels is not None and count:
                # A forward copy onto itself, one pair on, repeats the pair.
                to = pointer(levels)
                copy(to, 4 * given, self._levels.pointer, 0, 4)
                copy(to, 4 * given + 4, to, 4 * given, 4 * count - 4)
            self._left -= count
            given += count
        self._next_us = (self._next_us + pairs * self._pair_us) & MASK


class Pulses:
    """With no word from the rig its time stands still, which an ATP takes as a failure."""

    def __init__(self, time: RigTime) -> None:
        self.latched_us = 0
        self._time = time
        self._body = Block(tags.SERIES_BYTES + 2 * tags.MOST_COUNTS)
        self._counts = 0

    def hear(self, body: Block, length: int) -> None:
        if tags.SERIES_BYTES < length <= len(self._body.data) and get_bits(body.pointer, 32, 16):
            copy(self._body.pointer, 0, body.pointer, 0, length)
            self._counts = (length - tags.SERIES_BYTES) // 2

    def latch(self) -> int:
        if not self._counts:
            return 0
        body = self._body.pointer
        first_us, apart_us = get_bits(body, 0, 29), get_bits(body, 32, 16)
        index = min(max(since(self._time.now_us(), first_us) // apart_us, 0), self._counts - 1)
        self.latched_us = (first_us + index * apart_us + self._time.offset_us) & MASK
        return get_bits(body, 8 * (tags.SERIES_BYTES + 2 * index), 16)
