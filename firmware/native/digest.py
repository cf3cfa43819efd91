"""CRC-24 over a controller's buffers, then its variables as 32-bit words.

It runs every cycle over all state, so each Python gets the form that is quick on it. The two
give the same value.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    Parts = list[object]
    Names = list[tuple[str, ...]]  # of each part's integers
    Buffers = list[bytearray | array[int]]

if sys.implementation.name == "micropython":
    from firmware.native._mpy import vr_digest

    def digester(parts: "Parts", names: "Names", buffers: "Buffers") -> "Callable[[], int]":
        return lambda: vr_digest(parts, names, buffers)

else:
    from struct import Struct

    from firmware.native import crc24

    def digester(parts: "Parts", names: "Names", buffers: "Buffers") -> "Callable[[], int]":
        # Once its `__dict__` has been looked at, CPython 3.11 is slow at an object's attributes
        # until it has a dictionary that shares no keys.
        for part in parts:
            part.__dict__ = dict(part.__dict__.items())
        # Written out as code, since CPython reads attributes three times as fast that way.
        paths = [f"p{n}.{name}" for n, its_names in enumerate(names) for name in its_names]
        space = {f"p{n}": part for n, part in enumerate(parts)}
        space |= {"pack": Struct(f"<{len(paths)}i").pack, "buffers": buffers, "crc24": crc24}
        data = f"b''.join(buffers) + pack({', '.join(paths)})"
        digest: Callable[[], int] = eval(f"lambda: crc24(d := {data}, len(d), 0xFFFFFF)", space)
        return digest
