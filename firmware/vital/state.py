"""The digest of a controller's state, which the two channels compare every cycle.

The state is found by walking the controller once, so there is no list of variables to keep up.
It is every integer, boolean, array and `Block` reachable through `Vital` objects and lists of
them. Tuples are site data. Dicts and sets, of which only a zone has any, are left out.
"""

from array import array

from firmware.native import Block
from firmware.native.digest import digester


class Vital:
    """A part of a controller. It creates all its attributes in `__init__`."""


class State:
    def __init__(self, controller: Vital) -> None:
        self.parts: list[object] = [controller]
        self.names: list[tuple[str, ...]] = []  # of each part's variables
        self.site_names: list[tuple[str, ...]] = []  # and of its site data
        self.buffers: list[bytearray | array[int]] = []
        self._walk()
        self.digest = digester(self.parts, self.names, self.buffers)

    def _walk(self) -> None:
        parts = self.parts
        seen = {id(parts[0])}
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        for part in parts:  # The list grows as parts are found.
            names, site_names = [], []
            for name in sorted(part.__dict__):
                value = getattr(part, name)
                if isinstance(value, (int, bool)):
                    names.append(name)
                elif isinstance(value, tuple):
                    site_names.append(name)
                elif not name.endswith("pointer"):  # On a board, that is its buffer over again.
                    for item in value if isinstance(value, list) else (value,):
                        self._add(item.data if isinstance(item, Block) else item, seen)
            self.names.append(shared.setdefault(tuple(names), tuple(names)))
            self.site_names.append(shared.setdefault(tuple(site_names), tuple(site_names)))

    def _add(self, item: object, seen: set[int]) -> None:
        if isinstance(item, (Vital, array, bytearray)) and id(item) not in seen:
            seen.add(id(item))
            if isinstance(item, Vital):
                self.parts.append(item)
            else:
                self.buffers.append(item)
