"""The background self-test, for faults that lie hidden from the comparison until they matter.

Each cycle takes one step through a pass of four parts: the processor, the code as it is loaded,
the site data as it is in use, and the memory that holds the state.
"""

import sys

from firmware.native import crc24, pointer, root
from firmware.native.code import code_crc
from firmware.protocols import reasons
from firmware.vital.state import State
from firmware.vital.trip import trip

_CHECK_TEXT = b"123456789"
_CHECK_START = 0xFEDCBA
_CHECK_VALUE = 0x7979BD  # of CRC-24/FLEXRAY-A
_CELLS_A_STEP = 8
_PRIME = 9_999_991


class SelfTest:
    def __init__(self, state: State) -> None:
        self.passes = 0
        self._state = state
        self._functions = _firmware_functions()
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
        """Turns every bit of a few cells over, and back."""
        buffer = self._state.buffers[self._buffer]
        ones = 0xFF if isinstance(buffer, bytearray) else -1
        first = self._cell
        self._cell = min(first + _CELLS_A_STEP, len(buffer))
        for cell in range(first, self._cell):
            held = buffer[cell]
            buffer[cell] = held ^ ones
            turned = buffer[cell]
            buffer[cell] = held
            if turned != held ^ ones or buffer[cell] != held:
                raise trip(reasons.MEMORY_FAILED)
        if self._cell == len(buffer):
            self._buffer = (self._buffer + 1) % len(self._state.buffers)
            self._cell = 0

    def _test_processor(self) -> None:
        check = crc24(self._text, len(_CHECK_TEXT), _CHECK_START)
        side = check >> 9
        if check != _CHECK_VALUE or root(side * side) != side or root(side * side - 1) != side - 1:
            raise trip(reasons.PROCESSOR_FAILED)


def _firmware_functions() -> list[object]:
    found: list[object] = []
    for name, module in list(sys.modules.items()):
        if name.startswith("firmware."):
            for item in module.__dict__.values():
                for member in item.__dict__.values() if isinstance(item, type) else (item,):
                    if type(member) is type(_firmware_functions) and member not in found:
                        found.append(member)
    return found
