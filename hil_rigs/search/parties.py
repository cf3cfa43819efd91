"""Keeps each party's states and steps, so that none is stored or worked out twice.

A party's next state follows from its state, its mail and what it senses. Most of the railway's
states differ in one party only, so most steps are found here.
"""

from collections.abc import Callable, Hashable
from typing import Any, Generic, Protocol, TypeVar

from hil_rigs.search.faults import Outage
from hil_rigs.search.link import PARTIES, Mail

Value = TypeVar("Value", bound=Hashable)


class Register(Generic[Value]):
    """Numbers values, as a number is quicker to compare."""

    def __init__(self) -> None:
        self.values: list[Value] = []
        self._numbers: dict[Value, int] = {}

    def number(self, value: Value) -> int:
        number = self._numbers.setdefault(value, len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number


class PartyState(Hashable, Protocol):
    @property
    def sent(self) -> Mail: ...

    @property
    def shown(self) -> Hashable: ...


class Node:
    """One state of one party."""

    __slots__ = ("after", "parcels", "shown", "state")

    def __init__(self, state: Any, shown: int, parcels: tuple[int, ...]) -> None:
        self.state = state
        self.shown = shown
        self.parcels = parcels  # what it has sent, by destination
        self.after: dict[Hashable, Node] = {}  # by the parcels for it, and what it senses


class Network:
    def __init__(self) -> None:
        self._parcels = Register[Mail]()
        self._nothing = self._parcels.number(())
        self._left: dict[tuple[tuple[int, ...], frozenset[Outage]], tuple[int, ...]] = {}

    def pack(self, sent: Mail) -> tuple[int, ...]:
        mail: list[Mail] = [()] * len(PARTIES)
        for telegram in sent:
            mail[telegram.destination] += (telegram,)
        return tuple([self._parcels.number(each) if each else self._nothing for each in mail])

    def unpack(self, parcels: tuple[int, ...]) -> Mail:
        return sum(map(self._parcels.values.__getitem__, parcels), ())

    def spared(self, parcels: tuple[int, ...], outages: frozenset[Outage]) -> tuple[int, ...]:
        left = self._left.get((parcels, outages))
        if left is None:
            mail = (t for t in self.unpack(parcels) if not any(t[:3] in o.loses for o in outages))
            left = self._left[parcels, outages] = self.pack(tuple(mail))
        return left


class Party:
    def __init__(self, network: Network, step: Callable[[Any, Mail, Any], PartyState]) -> None:
        self._network = network
        self._step = step
        self._nodes: dict[PartyState, Node] = {}
        self._shown = Register[Hashable]()

    def node(self, state: PartyState) -> Node:
        node = self._nodes.get(state)
        if node is None:
            shown, parcels = self._shown.number(state.shown), self._network.pack(state.sent)
            node = self._nodes[state] = Node(state, shown, parcels)
        return node

    def step(self, node: Node, parcels: tuple[int, ...], senses: Hashable) -> Node:
        after = self.node(self._step(node.state, self._network.unpack(parcels), senses))
        node.after[parcels, senses] = after
        return after
