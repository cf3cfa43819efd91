"""One train's plan, drawn at random: where it starts, its routes, and where it turns back."""

import math
from dataclasses import dataclass, field, replace
from random import Random

from hil_rigs.traffic.ground import Extent, Ground, between, end_m, last, length_m, turned
from host_tools.site.berths import Run, along_m
from host_tools.site.gradients import rear_margin_mm
from host_tools.site.model import Route, Train, passages

LONGEST_DWELL_S = 15
_SHORT_M = 15  # beyond the margin and the odometer's doubt, a train may stop this far short
_TURNS_WITHIN_M = 60  # beyond the margin: route setting turns a train that stands so near its end
_MOST_DOUBT_M = 30  # for one that is to turn back
_PLACE_M = 3  # for the zone's doubt of a registered place
_APART_M = 4  # It doubts the place of the train behind too, each by 2 m.
_LEAST_RUN_M = 10
ARRIVES_WITHIN_M = 30  # beyond the margin, as the judge has it
_APPROACH_M = (10, 250)  # from a train's start to the end of its berth
_RUN_IN_M = (100, 600)  # or to the end of its route, if that is in the same berth
_CHANGING_ENDS_S = 10
_MOST_MOVES = 6


@dataclass(frozen=True)
class Stand:
    """All that a train at rest may hold, up to the end of its route."""

    extent: Extent
    locks: frozenset[int]


@dataclass(frozen=True)
class Move:
    """One route; or with none, a change of ends."""

    route: Route | None
    ahead: Extent  # what it adds to the train's path
    overlap: Extent
    beyond: Extent  # the plain line after it, which must hold no train that faces it
    locks: frozenset[int]
    stand: Stand  # afterwards
    time_s: float


@dataclass(eq=False)
class Plan:
    train: Train
    start: Stand  # It ends at the train's front.
    moves: list[Move] = field(default_factory=list)

    def stand(self, moves: int) -> Stand:
        return self.moves[moves - 1].stand if moves else self.start

    @property
    def path(self) -> Extent:
        return tuple(stretch for move in self.moves for stretch in move.ahead)

    @property
    def time_s(self) -> float:
        """An estimate, if nothing holds it up."""
        return sum(move.time_s for move in self.moves)

    @property
    def trips(self) -> list[list[Route]]:
        trips: list[list[Route]] = [[]]
        for move in self.moves:
            if move.route is None:
                trips.append([])
            else:
                trips[-1].append(move.route)
        return trips


class Planner:
    """For one train."""

    def __init__(self, ground: Ground, train: Train, rng: Random, aim_s: float) -> None:
        self.aim_s = aim_s  # for a journey, where the routes are short enough
        self._ground = ground
        self._train = train
        self._rng = rng
        self._margin_m = ground.site.file.signalling.margin_m
        self._held_m = train.length_m + rear_margin_mm(ground.site, train) / 1000 + _APART_M

    def draw(self, route: Route, turns_back: bool) -> Plan | None:
        """One that starts on this route. It may draw a place where the train does not fit."""
        runs = [run for run in route.tracks if run in self._ground.berths]
        if not runs:
            return None
        run = runs[0] if self._rng.random() < 0.7 else self._rng.choice(runs)
        berth, place = self._ground.berths[run]
        front_m = berth[place].far_m - self._rng.uniform(*_APPROACH_M)
        if run == route.tracks[-1]:
            front_m = end_m(route) - self._margin_m - self._rng.uniform(*_RUN_IN_M)
        plan = self.place(run, front_m)
        if plan is None or not self.extend(plan, route):
            return None
        self._carry_on(plan, turns_back)
        return plan

    def shortened(self, plan: Plan) -> list[Plan]:
        """It, and each first part of it, that ends with an arrival."""
        parts = (replace(plan, moves=plan.moves[:n]) for n in range(len(plan.moves), 0, -1))
        return [part for part in parts if self._arrives(part)]

    def place(self, run: Run, front_m: float) -> Plan | None:
        """On a whole metre, and further on if it needs the room behind it."""
        berth, place = self._ground.berths[run]
        (track, direction), here = run, berth[place]
        at_buffer = not (berth[0].near_m or berth[0].track.onward[-berth[0].direction])
        needed_m = self._train.length_m + _PLACE_M if at_buffer else self._held_m
        front_m = max(front_m, here.near_m + max(needed_m - length_m(berth[:place]), 1))
        at_m = track.start_m + along_m(run, front_m)
        front_m = along_m(run, (math.ceil if direction > 0 else math.floor)(at_m) - track.start_m)
        if front_m > here.far_m - _PLACE_M:
            return None
        extent = last((*berth[:place], replace(here, far_m=front_m)), self._held_m)
        return Plan(self._train, Stand(extent, frozenset()))

    def extend(self, plan: Plan, route: Route) -> bool:
        """Adds the route, if the train can take it next."""
        ground, before = self._ground, plan.stand(len(plan.moves))
        front = before.extent[-1]
        ahead = between(route.tracks[route.tracks.index(front.run) :], front.far_m, end_m(route))
        runs_on = bool(plan.moves and plan.moves[-1].route)
        # Route setting and the judge know a train's progress by its track and direction alone.
        passed = {stretch.run for stretch in plan.path} - ({front.run} if runs_on else set())
        if any(stretch.run in passed for stretch in ahead):
            return False
        if length_m(ahead) < _LEAST_RUN_M + (0 if runs_on else self._margin_m + ARRIVES_WITHIN_M):
            return False
        overlap_end_m = along_m(route.overlap[-1], route.overlap_end_m)
        overlap = between(route.overlap, end_m(route), overlap_end_m)
        locks, needs = ground.locks(ahead + overlap), ground.needs(ahead + overlap)
        if locks & before.locks or any((junction, 1 - way) in needs for junction, way in needs):
            return False  # It would wait for itself.
        held_m = self._short_m(route, length_m(plan.path + ahead)) + self._held_m
        extent = last(before.extent + ahead, held_m)
        stand, beyond = Stand(extent, ground.locks(extent)), ground.line_beyond(ahead[-1])
        time_s = self._time_s(ahead, route, not runs_on)
        plan.moves.append(Move(route, ahead, overlap, beyond, locks, stand, time_s))
        return True

    def _arrives(self, plan: Plan) -> bool:
        """It comes to rest on its last route's last track."""
        route = plan.moves[-1].route
        return route is not None and self._short_m(route, length_m(plan.path)) <= end_m(route)

    def onward(self, plan: Plan) -> list[Route]:
        """The routes that it could take next, in random order."""
        front = plan.stand(len(plan.moves)).extent[-1]
        routes = [
            route
            for route in self._ground.routes_over.get(front.run, ())
            if route.tracks[-1] != front.run or end_m(route) > front.far_m
        ]
        # A route that ends on this track leads on to the rest.
        here = sorted((route for route in routes if route.tracks[-1] == front.run), key=end_m)
        routes = here[:1] or routes
        return self._rng.sample(routes, len(routes))

    def _carry_on(self, plan: Plan, turns_back: bool) -> None:
        aim_s = self.aim_s * self._rng.uniform(0.5, 1.5)
        while plan.time_s < aim_s and len(plan.moves) < _MOST_MOVES:
            kept = len(plan.moves)
            if turns_back and (not self.onward(plan) or self._rng.random() < 0.3):
                self.turn(plan)
            went_on = any(self.extend(plan, route) for route in self.onward(plan))
            if not went_on or plan.time_s > 2 * self.aim_s:
                del plan.moves[kept:]
                return

    def turn(self, plan: Plan) -> bool:
        """Where it is wholly on one track, and cannot be taken to have arrived before it starts."""
        stand, path = plan.moves[-1].stand, plan.path
        turns = [n for n, move in enumerate(plan.moves) if move.route is None]
        can = (
            self._train.type.two_cabs
            and not (turns or stand.locks)
            and len({stretch.run for stretch in stand.extent}) == 1
            and length_m(path) > self._margin_m + _TURNS_WITHIN_M + _PLACE_M
            and self._doubt_m(length_m(path)) < _MOST_DOUBT_M
        )
        if can:
            after = Stand(turned(stand.extent), stand.locks)
            beyond = self._ground.line_beyond(after.extent[-1])
            plan.moves.append(Move(None, (), (), beyond, frozenset(), after, _CHANGING_ENDS_S))
        return can

    def _doubt_m(self, run_m: float) -> float:
        return 2 * run_m * self._train.type.wheel_tolerance_percent / 100

    def _short_m(self, route: Route, run_m: float) -> float:
        """The furthest from its route's end that the front comes to rest."""
        track = route.tracks[-1][0]
        marks_m = [abs(route.end_m - at_m) for on, at_m in route.stops if on is track]
        near_m = [m for m in marks_m if m < self._margin_m + _TURNS_WITHIN_M]
        short_m = max([self._margin_m + _SHORT_M, *(m + _PLACE_M for m in near_m)])
        return short_m + self._doubt_m(run_m)

    def _time_s(self, ahead: Extent, route: Route, sets_off: bool) -> float:
        kind = self._train.type
        speeds_m_s = [
            min(
                kind.top_speed_km_h,
                stretch.track.speed_km_h,
                *(
                    km_h
                    for from_m, to_m, km_h in stretch.track.limits_for(kind.category)
                    for ends_m in [sorted(along_m(stretch.run, m) for m in (from_m, to_m))]
                    if ends_m[0] < stretch.far_m and stretch.near_m < ends_m[1]
                ),
            )
            / 3.6
            for stretch in ahead
        ]
        running_s = sum(s.length_m / m_s for s, m_s in zip(ahead, speeds_m_s, strict=True))
        lost_s = speeds_m_s[-1] / 2 * (1 / kind.traction_m_s2 + 1 / kind.service_brake_m_s2)
        return running_s + lost_s * sets_off + (lost_s + LONGEST_DWELL_S) * len(route.stops)


def reverses(plan: Plan) -> int:
    """How many points it runs over that must first be moved."""
    runs = list(dict.fromkeys(stretch.run for stretch in plan.path))
    return sum(p.junction.kind == "turnout" and p.way for p in passages(runs))
