"""The digest of a controller's state, which the two channels compare every cycle.

The state is found by walking the controller once, so no variable can be left out by mistake.
It is every integer, boolean, array and `Block` reachable through `Vital` objects and lists of
them. Tuples are site data, and are not state.
"""

from array import array

from firmware.native import Block, crc24, pointer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer


class Vital:
    """A part of a controller. It creates all its attributes in `__init__`."""


class State:
    def __init__(self, controller: Vital) -> None:
        self.variables: list[tuple[Vital, tuple[str, ...]]] = []
        self.buffers: list[bytearray | array[int]] = []
        self._walk(controller)
        self._values = array("i", bytes(4 * sum(len(names) for _, names in self.variables)))
        self._spans: list[tuple[Pointer, int]] = [
            (pointer(buffer), len(bytes(buffer))) for buffer in self.buffers + [self._values]
        ]

    def _walk(self, controller: Vital) -> None:
        parts = [controller]
        seen = {id(controller)}
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        for part in parts:  # The list grows as parts are found.
            names = []
            for name in sorted(part.__dict__):
                value = getattr(part, name)
                if isinstance(value, (int, bool)):
                    names.append(name)
                    continue
                for item in value if isinstance(value, list) else (value,):
                    if id(item) in seen:
                        continue
                    seen.add(id(item))
                    if isinstance(item, Vital):
                        parts.append(item)
                    elif isinstance(item, Block):
                        self.buffers.append(item.data)
                    elif isinstance(item, (array, bytearray)):
                        self.buffers.append(item)
            self.variables.append((part, shared.setdefault(tuple(names), tuple(names))))

    def digest(self) -> int:
        values = self._values
        index = 0
        for part, names in self.variables:
            for name in names:
                values[index] = getattr(part, name)
                index += 1
        digest = 0xFFFFFF
        for span, length in self._spans:
            digest = crc24(span, length, digest)
        return digest
