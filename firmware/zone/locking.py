"""Route locking: which track and junctions are held, and whether a route may join them.

It is all worked out afresh each cycle from the trains' paths, so there is no table of locks to
fall out of step with them, or to be found empty. Trains that follow each other the same way
share track and junctions: their authorities keep them apart.
"""

from firmware.protocols import reasons
from firmware.zone.layout import UNSEEN, Layout
from firmware.zone.points import Points
from firmware.zone.tracking import AT_THE_MARK_MM, stopping_mm
from firmware.zone.train import ROUTES, Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def leads_on(layout: Layout, route: int, train: Train) -> bool:
    """Whether a route carries on from the train's limit, or ends on the way there."""
    path, legs = train.path, _own_legs(layout, route)
    ahead = path.touching(train.least_front_mm, train.limit_mm - 1)
    at_limit = path.legs[path.index_at(train.limit_mm - 1)]
    return at_limit in legs or any(path.legs[index] == legs[-1] for index in ahead)


def _own_legs(layout: Layout, route: int) -> tuple[int, ...]:
    legs = layout.routes[route]
    return legs[: -layout.overlaps[route]] if layout.overlaps[route] else legs


def _length_mm(layout: Layout, legs: tuple[int, ...]) -> int:
    lengths_mm, total_mm = layout.lengths_mm, 0
    for leg in legs:  # On a board, a generator costs twice as much.
        total_mm += lengths_mm[leg >> 1]
    return total_mm


def _seen(layout: Layout, legs: tuple[int, ...]) -> int:
    """How many of them come before the first that the zone cannot see."""
    homes, sections = layout.homes, layout.sections
    for index, leg in enumerate(legs):
        if homes[sections[leg >> 1]] == UNSEEN:
            return index
    return len(legs)


def _overlap_mm(layout: Layout, route: int) -> int:
    return _length_mm(layout, layout.routes[route][len(_own_legs(layout, route)) :])


def _strays(train: Train, own: tuple[int, ...], last: int) -> bool:
    """Beyond its limit, and before leg `last`, its path turns off these legs."""
    path = train.path
    for index in range(path.index_at(train.limit_mm - 1), last):
        if path.legs[index] in own[:-1] and path.legs[index + 1] not in own:
            return True
    return False


def _overlap_is_set(layout: Layout, points: Points, train: Train) -> bool:
    path = train.path
    over = path.touching(train.limit_mm, train.limit_mm + train.overlap_mm - 1)
    return all(points.lie_as(layout.needs[path.legs[index] >> 1]) for index in over)


def request(layout: Layout, route: int, train: Train) -> int:
    if train.queued > train.locked or train.queued == ROUTES:
        return reasons.ROUTE_PENDING
    if train.turning or not leads_on(layout, route, train):
        return reasons.ROUTE_NOT_AHEAD
    train.routes[train.queued], train.route_starts_mm[train.queued] = route, train.limit_mm
    train.queued += 1
    return reasons.ACCEPTED


def cancel(layout: Layout, points: Points, train: Train) -> int:
    """Its last route. The track stays held until the train says that it will stop short of it."""
    stop_mm = train.most_front_mm
    if train.speed_mm_s:
        stop_mm += stopping_mm(train.speed_mm_s) + layout.margin_mm
    if train.queued:  # One that waits may be locked as far as a border.
        train.queued, train.owed = train.queued - 1, 0
        train.locked = min(train.locked, train.queued)
        kept_mm = train.route_starts_mm[train.queued]
        start_mm = max(kept_mm, stop_mm)
        if train.queued:  # The route before it needs its overlap again, as the points now lie.
            kept_mm += _overlap_mm(layout, train.routes[train.queued - 1])
        if start_mm < train.limit_mm:
            kept_mm = min(kept_mm, train.limit_mm + train.overlap_mm)
            train.limit_mm, train.overlap_mm = start_mm, max(kept_mm - start_mm, 0)
            if start_mm - train.overlap_mm < stop_mm and not _overlap_is_set(layout, points, train):
                train.overlap_mm = 0  # It would end the route where the train cannot stop.
    elif train.limit_mm > stop_mm:  # It holds an authority from another unit.
        train.limit_mm = stop_mm
    else:
        return reasons.NO_ROUTE
    return reasons.ACCEPTED


class Locks:
    def __init__(self, layout: Layout, trains: list[Train]) -> None:
        """`trains` are all that have a path."""
        self._layout = layout
        self._trains = trains
        self.held = [0] * (2 * len(layout.junctions))  # by need: how many legs hold it
        self.frozen: set[int] = set()  # junctions that a train may reach with no route over them
        self._rears_mm: dict[int, int] = {}  # by leg: how far into it the paths over it start
        self._ends: dict[int, list[tuple[Train, int]]] = {}  # by leg: who ends there, how far off
        for train in trains:
            self._count(train, 0, 1)

    def _count(self, train: Train, first: int, change: int) -> None:
        path, locks = train.path, self._layout.locks
        legs, routed_mm = path.legs, train.limit_mm + train.overlap_mm
        for index in range(first, path.count):
            if locks[legs[index] >> 1]:
                for need in locks[legs[index] >> 1]:
                    self.held[need] += change
                    if path.starts_mm[index] >= routed_mm:
                        self.frozen.add(need >> 1)
        if train.granted_mm > path.end_mm():
            for leg in self._layout.onward[legs[path.count - 1]]:
                self.frozen.update(need >> 1 for need in locks[leg >> 1])

    def _survey(self, train: Train) -> None:
        path, rears_mm = train.path, self._rears_mm
        legs, starts_mm, tail_mm = path.legs, path.starts_mm, train.rear_mm
        for index in range(path.count):
            leg, rear_mm = legs[index], tail_mm - starts_mm[index]
            if leg not in rears_mm or rear_mm < rears_mm[leg]:
                rears_mm[leg] = rear_mm
        last = path.count - 1
        ending = self._ends.setdefault(path.legs[last], [])
        ending.append((train, path.starts_mm[last] - train.least_front_mm))

    def try_route(self, train: Train, may_cross: "Callable[[int], bool]") -> bool:
        """Locks the first route that the train waits for: all that the zone can see, or none.

        `may_cross` says whether the neighbours agree to a train on a leg. Returns whether the
        route is done with.
        """
        layout, path = self._layout, train.path
        route = train.routes[train.locked]
        own, legs = _own_legs(layout, route), layout.routes[route]
        # Legs beyond this one are an overlap, which the next route replaces.
        last = path.index_at(max(train.limit_mm, train.granted_mm) - 1)
        if _strays(train, own, last):
            return False  # once it has given up the road that was cancelled
        added: tuple[int, ...] = ()
        if path.legs[last] in own:
            added = legs[own.index(path.legs[last]) + 1 :]
            beyond = len(added) - layout.overlaps[route]
            seen = _seen(layout, added)
            added, whole = added[:seen], seen >= beyond
            end_mm = path.starts_mm[last + 1] + _length_mm(layout, added[:beyond])
        else:
            ends = [
                n
                for n in path.touching(train.least_front_mm, path.starts_mm[last])
                if path.legs[n] == own[-1]
            ]
            if not ends:
                if leads_on(layout, route, train):
                    return False  # once it has given up a route that was cancelled
                train.remove_route(train.locked)
                return True
            whole, end_mm = True, path.starts_mm[ends[0] + 1]
            if end_mm > max(train.limit_mm, path.starts_mm[last + 1] - _overlap_mm(layout, route)):
                return False  # until it has given up a cancelled road that is short of the overlap
        if end_mm > train.limit_mm or added:
            fits = last + 1 + len(added) <= len(path.legs)
            if not (fits and self._take(train, last, added, own[-1], may_cross)):
                return False
            train.overlap_mm = min(path.end_mm() - end_mm, _overlap_mm(layout, route))
        self._mark_stops(train, layout.stops[route])
        train.limit_mm = max(train.limit_mm, end_mm)
        train.locked += whole
        if whole and train.locked < train.queued:
            train.route_starts_mm[train.locked] = end_mm
        return whole

    def _take(
        self,
        train: Train,
        last: int,
        added: tuple[int, ...],
        end_leg: int,
        may_cross: "Callable[[int], bool]",
    ) -> bool:
        path = train.path
        if not self._rears_mm:
            for other in self._trains:
                self._survey(other)
        first = path.index_at(train.least_front_mm)
        legs = [path.legs[index] for index in range(first, last + 1)] + list(added)
        self._count(train, last + 1, -1)
        free = self._is_free(train, legs, path.starts_mm[first], len(added))
        free = free and not self._is_opposed(end_leg) and may_cross(legs[0]) and may_cross(legs[-1])
        if free:
            train.cut_path(path.starts_mm[last + 1])
            for leg in added:
                path.append(leg)
            self._survey(train)
        # Not by `_count`: its limit has yet to move, so that would freeze these junctions.
        locks, held_legs = self._layout.locks, path.legs
        for index in range(last + 1, path.count):
            for need in locks[held_legs[index] >> 1]:
                self.held[need] += 1
        return free

    def _is_free(self, train: Train, legs: list[int], start_mm: int, added: int) -> bool:
        layout, rears_mm, ends = self._layout, self._rears_mm, self._ends
        lengths_mm, locks, needs = layout.lengths_mm, layout.locks, layout.needs
        unrouted_train_ahead = False
        new_from = len(legs) - added
        for index, leg in enumerate(legs):
            end_mm = start_mm + lengths_mm[leg >> 1]
            for need in locks[leg >> 1] if index else needs[leg >> 1]:
                if self.held[need ^ 1]:
                    return False
            if leg ^ 1 in rears_mm and end_mm - rears_mm[leg ^ 1] > train.least_front_mm:
                return False
            # Taking a junction from a train in front would trap both of them.
            if unrouted_train_ahead and index >= new_from and needs[leg >> 1]:
                return False
            for other, distance_mm in ends.get(leg, ()):
                ahead = other is not train and distance_mm < start_mm - train.least_front_mm
                if ahead and other.path.legs[other.path.count - 1] == leg:
                    unrouted_train_ahead = True
            start_mm = end_mm
        return True

    def _is_opposed(self, leg: int) -> bool:
        """Plain line is taken in one direction as far as the next junction."""
        layout = self._layout
        for _ in range(len(layout.needs)):
            onward = layout.onward[leg]
            if len(onward) != 1 or layout.needs[onward[0] >> 1]:
                break
            leg = onward[0]
            if leg ^ 1 in self._rears_mm:
                return True
        return False

    def _mark_stops(self, train: Train, stops: tuple[int, ...]) -> None:
        path = train.path
        for index in range(path.count if stops else 0):
            ahead = path.starts_mm[index + 1] > train.most_front_mm + AT_THE_MARK_MM
            if ahead and path.legs[index] in stops:
                path.stops[index] = 1
