"""The background self-test, for faults that lie hidden from the comparison until they matter.

Each cycle takes one step through a pass of four parts: the processor, the code as it is loaded,
the site data as it is in use, and the memory that holds the state.
"""

import sys

from firmware.native import crc24, get_bits, pointer, put_bits, root
from firmware.native.code import code_crc
from firmware.protocols import reasons
from firmware.vital.state import State
from firmware.vital.trip import trip

_CHECK_TEXT = b"123456789"
_CHECK_START = 0xFEDCBA
_CHECK_VALUE = 0x7979BD  # of CRC-24/FLEXRAY-A
_BYTES_A_STEP = 4
_PRIME = 9_999_991


class SelfTest:
    def __init__(self, state: State) -> None:
        self.passes = 0
        self._state = state
        self._functions = _firmware_functions()
        self._item_bytes = bytes(len(bytes(memoryview(b)[:1])) for b in state.buffers)
        self._text = pointer(_CHECK_TEXT)
        self._code = self._site = self._step = self._buffer = self._cell = 0
        self._steps = max(len(self._functions), len(state.parts))
        for step in range(self._steps):
            self._add(step)
        self._sound_code, self._sound_site = self._code, self._site
        self._code = self._site = 0

    def step(self) -> None:
        self._add(self._step)
        self._test_memory()
        self._step += 1
        if self._step < self._steps:
            return
        self._test_processor()
        if self._code != self._sound_code:
            raise trip(reasons.CODE_CHANGED)
        if self._site != self._sound_site:
            raise trip(reasons.SITE_DATA_CHANGED)
        self._code = self._site = self._step = 0
        self.passes = (self.passes + 1) & 0xFFFFFF

    def _add(self, step: int) -> None:
        state = self._state
        if step < len(self._functions):
            self._code = code_crc(self._functions[step], self._code)
        if step < len(state.parts):
            for name in state.site_names[step]:
                data = getattr(state.parts[step], name)
                self._site = (self._site + hash(data) % _PRIME) % _PRIME

    def _test_memory(self) -> None:
        """Turns every bit of a few bytes over, and back."""
        buffer = self._state.buffers[self._buffer]
        cells, size = pointer(buffer), len(buffer) * self._item_bytes[self._buffer]
        first = self._cell
        self._cell = min(first + _BYTES_A_STEP, size)
        for bit in range(8 * first, 8 * self._cell, 8):
            held = get_bits(cells, bit, 8)
            put_bits(cells, bit, 8, ~held)
            turned = get_bits(cells, bit, 8)
            put_bits(cells, bit, 8, held)
            if turned ^ held != 0xFF or get_bits(cells, bit, 8) != held:
                raise trip(reasons.MEMORY_FAILED)
        if self._cell == size:
            self._buffer = (self._buffer + 1) % len(self._state.buffers)
            self._cell = 0

    def _test_processor(self) -> None:
        check = crc24(self._text, len(_CHECK_TEXT), _CHECK_START)
        side = check >> 9
        if check != _CHECK_VALUE or root(side * side) != side or root(side * side - 1) != side - 1:
            raise trip(reasons.PROCESSOR_FAILED)


def _firmware_functions() -> list[object]:
    found: list[object] = []
    for name in list(sys.modules):
        if name.startswith("firmware."):
            for item in sys.modules[name].__dict__.values():
                for member in item.__dict__.values() if isinstance(item, type) else (item,):
                    if type(member) is type(_firmware_functions) and member not in found:
                        found.append(member)
    return found
