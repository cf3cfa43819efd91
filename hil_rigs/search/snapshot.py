"""Takes a zone controller's state as one hashable value, and puts it back."""

from collections.abc import Hashable
from operator import attrgetter
from typing import Any

from firmware.vital.state import State
from firmware.zone.controller import Zone

Snapshot = tuple[int, ...]  # a number for each piece, as most pieces recur


class Snapshots:
    """Of the links, only what the zone writes is taken. The rest is modelled, and written anew."""

    def __init__(self, zone: Zone, outboxes: list[memoryview]) -> None:
        state = State(zone)
        named = [(p, names) for p, names in zip(state.parts, state.names, strict=True) if names]
        self._variables = [(vars(part), names) for part, names in named]
        # The first name again, so that one variable also comes as a tuple
        self._getters = [(attrgetter(*names, names[0]), part) for part, names in named]
        buffers = [buffer for buffer in state.buffers if buffer is not zone.links.table]
        self._views = [memoryview(buffer).cast("B") for buffer in buffers if buffer] + outboxes
        # The channels do not compare derived sets and tables, but a stale one would be believed.
        self._derived = [
            (vars(part), name)
            for part in state.parts
            for name, value in vars(part).items()
            if isinstance(value, set | dict)
        ]
        self._numbers: dict[Hashable, int] = {}
        self._pieces: list[Any] = []
        self._held: Snapshot = ()

    def take(self) -> Snapshot:
        pieces: list[Hashable] = [getter(part) for getter, part in self._getters]
        pieces += map(bytes, self._views)
        pieces += [_freeze(variables[name]) for variables, name in self._derived]
        numbers = self._numbers
        for piece in pieces:
            if piece not in numbers:
                numbers[piece] = len(self._pieces)
                self._pieces.append(piece)
        self._held = tuple(map(numbers.__getitem__, pieces))
        return self._held

    def restore(self, snapshot: Snapshot) -> None:
        """The zone must be as it was last taken, as only what differs from that is written."""
        views_at = len(self._variables)
        derived_at = views_at + len(self._views)
        for index, (number, held) in enumerate(zip(snapshot, self._held, strict=True)):
            if number == held:
                continue
            piece = self._pieces[number]
            if index < views_at:
                variables, names = self._variables[index]
                variables.update(zip(names, piece, strict=False))
            elif index < derived_at:
                self._views[index - views_at][:] = piece
            else:
                variables, name = self._derived[index - derived_at]
                variables[name] = _thaw(piece)
        self._held = snapshot


def _freeze(value: Any) -> tuple[type | None, Hashable]:
    if isinstance(value, dict):
        return dict, tuple([(key, _freeze(item)) for key, item in value.items()])
    if isinstance(value, list):
        return list, tuple(map(_freeze, value))
    return (set, frozenset(value)) if isinstance(value, set) else (None, value)


def _thaw(frozen: tuple[type | None, Any]) -> Any:
    kind, content = frozen
    if kind is dict:
        return {key: _thaw(item) for key, item in content}
    if kind is list:
        return list(map(_thaw, content))
    return set(content) if kind is set else content
