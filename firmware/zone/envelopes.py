"""Where each train can be: from its safe rear to the furthest that it may run."""

from firmware.zone.layout import Layout
from firmware.zone.train import Train

FAR_MM = 1 << 29


class Envelopes:
    def __init__(self, layout: Layout, trains: list[Train]) -> None:
        self._layout = layout
        self.junctions: set[int] = set()  # the needs that lie in any envelope
        self._on_leg: dict[int, list[tuple[int, Train]]] = {}  # with where the leg starts for it
        self._ordered: dict[int, tuple[list[int], list[int]]] = {}
        needs = layout.needs
        for train in trains:
            path = train.path
            for index in path.touching(train.rear_mm, train.granted_mm - 1):
                leg = path.legs[index]
                self._on_leg.setdefault(leg, []).append((path.starts_mm[index], train))
                if needs[leg >> 1]:
                    self.junctions.update(needs[leg >> 1])
            if train.granted_mm > path.end_mm():  # It is running onto points that lie neither way.
                for leg in layout.onward[path.legs[path.count - 1]]:
                    self.junctions.update(needs[leg >> 1])

    def first_ahead(self, leg: int, front_mm: int) -> int:
        """How far into `leg` the nearest envelope of a train ahead of this front starts."""
        following = self._on_leg.get(leg, ())
        if len(following) < 2 and leg ^ 1 not in self._on_leg:
            for start_mm, train in following:
                if train.least_front_mm - start_mm > front_mm:
                    return max(train.rear_mm - start_mm, 0)
            return FAR_MM
        marks_mm, nearest_mm = self._ordered.get(leg) or self._order(leg)
        low, high = 0, len(marks_mm)
        while low < high:
            middle = (low + high) >> 1
            if marks_mm[middle] > front_mm:
                high = middle
            else:
                low = middle + 1
        return nearest_mm[low]

    def _order(self, leg: int) -> tuple[list[int], list[int]]:
        """A train is ahead if its front is, or any of it if it faces the other way."""
        length_mm = self._layout.lengths_mm[leg >> 1]
        found = [(t.least_front_mm - at, t.rear_mm - at) for at, t in self._on_leg.get(leg, ())]
        for at, train in self._on_leg.get(leg ^ 1, ()):
            found.append((length_mm + at - train.rear_mm, length_mm + at - train.granted_mm))
        found.sort()
        nearest_mm = [FAR_MM] * (len(found) + 1)
        for index in range(len(found) - 1, -1, -1):
            nearest_mm[index] = min(max(found[index][1], 0), nearest_mm[index + 1])
        self._ordered[leg] = ordered = ([mark_mm for mark_mm, _ in found], nearest_mm)
        return ordered

    def cover(self, leg: int, from_mm: int, to_mm: int) -> bool:
        """Whether any lies on this stretch of a leg."""
        length_mm = self._layout.lengths_mm[leg >> 1]
        for way, near_mm, far_mm in (
            (leg, from_mm, to_mm),
            (leg ^ 1, length_mm - to_mm, length_mm - from_mm),
        ):
            for start_mm, train in self._on_leg.get(way, ()):
                if train.rear_mm - start_mm < far_mm and train.granted_mm - start_mm > near_mm:
                    return True
        return False
