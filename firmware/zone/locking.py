"""Route locking: which track and junctions are held, and whether a route may join them.

It is all worked out afresh each cycle from the trains' paths, so there is no table of locks to
fall out of step with them, or to be found empty. Trains that follow each other the same way
share track and junctions: their authorities keep them apart.
"""

from firmware.zone.layout import Layout
from firmware.zone.train import Train


def beyond_path(route: tuple[int, ...], train: Train) -> tuple[int, ...] | None:
    """The legs that a route would add to a train's path, or None if it does not carry it on."""
    last = train.path[train.legs - 1]
    return route[route.index(last) + 1 :] if last in route else None


class Locks:
    def __init__(self, layout: Layout, trains: list[Train]) -> None:
        self._layout = layout
        self.needs: set[int] = set()
        self._held: dict[int, tuple[int, int]] = {}  # leg: the stretch of it that paths cover
        self._ends: dict[int, list[tuple[Train, int]]] = {}  # leg: who ends there, how far off
        for train in trains:
            self._hold(train)

    def _hold(self, train: Train) -> None:
        leg = start_mm = -1
        for leg, start_mm in train.along(train.rear_mm, train.path_end_mm):
            from_mm, to_mm = train.rear_mm - start_mm, train.path_end_mm - start_mm
            held = self._held.get(leg, (from_mm, to_mm))
            self._held[leg] = (min(held[0], from_mm), max(held[1], to_mm))
            for need in self._layout.needs(leg):
                self.needs.add(need)
        if leg >= 0:
            self._ends.setdefault(leg, []).append((train, start_mm - train.least_front_mm))

    def crosses(self, leg: int) -> bool:
        """Whether a junction on this leg is held for another way through it."""
        for need in self._layout.needs(leg):
            if need ^ 1 in self.needs:
                return True
        return False

    def try_route(self, train: Train) -> None:
        """Lock the route that the train is waiting for, all of it or none."""
        route = self._layout.routes[train.waiting_route]
        added = beyond_path(route, train)
        if added is None or train.legs + len(added) > len(train.path):
            return
        ahead = list(train.along(train.least_front_mm, train.path_end_mm))
        start_mm = sum(self._layout.length_mm(train.path[i]) for i in range(train.legs))
        for leg in added:
            ahead.append((leg, start_mm))
            start_mm += self._layout.length_mm(leg)
        if self._is_free(train, ahead, added):
            train.extend(added, self._layout.stops[train.waiting_route])
            train.locked_route = train.waiting_route
            train.waiting_route = -1
            self._hold(train)

    def _is_free(self, train: Train, ahead: list[tuple[int, int]], added: tuple[int, ...]) -> bool:
        unrouted_train_ahead = False
        for leg, start_mm in ahead:
            if self.crosses(leg):
                return False
            opposed = self._held.get(leg ^ 1)
            if opposed is not None:
                far_end_mm = start_mm + self._layout.length_mm(leg) - opposed[0]
                if far_end_mm > train.least_front_mm:
                    return False
            # Taking a junction from a train in front would trap both of them.
            if unrouted_train_ahead and leg in added and self._layout.needs(leg):
                return False
            for other, distance_mm in self._ends.get(leg, ()):
                if other is not train and distance_mm < start_mm - train.least_front_mm:
                    unrouted_train_ahead = True
        return True
