"""CRC-24 over a controller's buffers, then its variables as 32-bit words.

It runs every cycle over all state, so each Python gets the form that is quick on it. The two
give the same value.
"""

import sys
from array import array

from firmware.native import crc24, pointer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    Variables = Sequence[tuple[object, tuple[str, ...]]]  # objects, and names of their integers
    Buffers = Sequence[bytearray | array[int]]

_START = 0xFFFFFF


def _without_allocating(variables: "Variables", buffers: "Buffers") -> "Callable[[], int]":
    values = array("i", bytes(4 * sum(len(names) for _, names in variables)))
    spans = [(pointer(buffer), len(bytes(buffer))) for buffer in list(buffers) + [values]]

    def digest() -> int:
        index = 0
        for part, names in variables:
            for name in names:
                values[index] = getattr(part, name)
                index += 1
        crc = _START
        for span, length in spans:
            crc = crc24(span, length, crc)
        return crc

    return digest


def _in_few_calls(variables: "Variables", buffers: "Buffers") -> "Callable[[], int]":
    from operator import attrgetter
    from struct import Struct
    from types import SimpleNamespace

    parts = SimpleNamespace(**{f"p{n}": part for n, (part, _) in enumerate(variables)})
    paths = [f"p{n}.{name}" for n, (_, names) in enumerate(variables) for name in names]
    gather = attrgetter(*paths)
    pack = Struct(f"<{len(paths)}i").pack

    def digest() -> int:
        data = b"".join(buffers) + pack(*gather(parts))
        return crc24(data, len(data), _START)  # type: ignore[arg-type]

    return digest


digester = _without_allocating if sys.implementation.name == "micropython" else _in_few_calls
