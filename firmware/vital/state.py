"""The digest of a controller's state, which the two channels compare every cycle.

The state is found by walking the controller once, so no variable can be left out by mistake.
It is every integer, boolean, array and `Block` reachable through `Vital` objects and lists of
them. Tuples are site data, and are not state.
"""

from array import array

from firmware.native import Block
from firmware.native.digest import digester


class Vital:
    """A part of a controller. It creates all its attributes in `__init__`."""


class State:
    def __init__(self, controller: Vital) -> None:
        self.variables: list[tuple[Vital, tuple[str, ...]]] = []
        self.buffers: list[bytearray | array[int]] = []
        self._walk(controller)
        self.digest = digester(self.variables, self.buffers)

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
