"""Things that belong together, found by joining them in pairs."""

from collections.abc import Hashable


class Groups:
    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}

    def of(self, member: Hashable) -> Hashable:
        """The member that stands for its group."""
        parents = self._parents
        while (parent := parents.get(member, member)) != member:
            parents[member] = parents.get(parent, parent)
            member = parents[member]
        return member

    def join(self, one: Hashable, other: Hashable) -> None:
        self._parents[self.of(other)] = self.of(one)
