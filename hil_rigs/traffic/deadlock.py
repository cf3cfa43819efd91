"""Whether some plans all come to their ends, in whatever order the zone locks their routes.

A state is how many moves each train has made. Between moves a train stands at the end of its
route, since running on only frees track. What this cannot show to be safe counts as a deadlock.
"""

import math
from dataclasses import replace
from enum import Enum, auto

from hil_rigs.traffic.ground import Ground, overlap, turned
from hil_rigs.traffic.plans import Move, Plan, Stand

_MOST_STATES = 2000
_CLEARING_SHARE = 0.7  # of a move's time, until the train is out of the next one's way

State = tuple[int, ...]


class _Answer(Enum):
    FREE = auto()
    WAITS = auto()  # and holds no junction meanwhile
    INTRUDES = auto()  # The zone may lock it, and the train then waits with a junction held.


def claims(move: Move) -> set[int]:
    """All that it could contest: tracks by their numbers, and junctions below zero."""
    extent = move.ahead + move.overlap + move.beyond + move.stand.extent
    return {s.track.index for s in extent} | {~lock for lock in move.locks | move.stand.locks}


def all_claims(plan: Plan) -> set[int]:
    return {s.track.index for s in plan.start.extent}.union(*map(claims, plan.moves))


def may_join(ground: Ground, plans: list[Plan], new: Plan, within_s: float) -> bool:
    """`plans` are free of deadlock. Whether they still are with one more.

    Nor should waiting for each other take them past `within_s`.
    """
    if any(_clash(ground, new, other) for other in plans):
        return False
    group, claimed = [new], all_claims(new)
    apart = {plan: all_claims(plan) for plan in plans}
    while near := [plan for plan, wanted in apart.items() if wanted & claimed]:
        group += near
        claimed.update(*map(apart.pop, near))
    search = _Search(ground, group)
    in_time = search.time_s() <= max(within_s, *(plan.time_s for plan in group))
    return in_time and search.all_arrive()


def _clash(ground: Ground, one: Plan, other: Plan) -> bool:
    """What the search does not model."""
    start = other.start.extent
    if overlap(one.start.extent, start + turned(start)):
        return True
    # Route setting keeps other trains out of a track where one is to turn back.
    for turner, plan in ((one, other), (other, one)):
        turns = {trip[-1].tracks[-1] for trip in turner.trips[:-1]}
        if any(trip[-1].tracks[-1] in turns for trip in plan.trips):
            return True
    # A route over a border is locked in parts, so trains must not meet near one.
    shared = {section.index for border in ground.site.borders for section in border.sections}
    near = shared & ground.sections(one.path + other.path)
    if near and overlap(one.path, turned(other.path)):
        return True
    # Nor may they part there back to back: a border's direction is held by a train that is near it.
    return any(
        not ground.sections(one.path).isdisjoint(beside)
        and not ground.sections(other.path).isdisjoint(beside)
        and not {s.run for s in one.path}.isdisjoint(s.run for s in turned(other.path))
        for beside in ({s.index for s in border.sections} for border in ground.site.borders)
    )


class _Search:
    def __init__(self, ground: Ground, plans: list[Plan]) -> None:
        self._ground = ground
        self._plans = plans
        self._claims = [[claims(move) for move in plan.moves] for plan in plans]
        self._answers: dict[tuple[int, int, int, int], _Answer] = {}

    def all_arrive(self) -> bool:
        end = tuple(len(plan.moves) for plan in self._plans)
        states = [(0,) * len(end)]
        seen = set(states)
        while states:
            state = states.pop()
            movers = self._movers(state)
            if (not movers and state != end) or len(seen) > _MOST_STATES:
                return False
            following = {(*state[:n], state[n] + 1, *state[n + 1 :]) for n in movers} - seen
            seen |= following
            states += sorted(following)
        return True

    def time_s(self) -> float:
        """An estimate, if each train moves as soon as it can. Infinite, if they then lock up."""
        state = [0] * len(self._plans)
        ready_s = [0.0] * len(state)
        before: list[int] = []
        freed_s = 0.0
        while left := [n for n, plan in enumerate(self._plans) if state[n] < len(plan.moves)]:
            free = [n for n in left if self._answer(tuple(state), n) is _Answer.FREE]
            if not free:
                return math.inf
            for train in set(free) - set(before):
                ready_s[train] = max(ready_s[train], freed_s)
            train = min(free, key=ready_s.__getitem__)
            move = self._plans[train].moves[state[train]]
            freed_s = ready_s[train] + _CLEARING_SHARE * move.time_s
            before = [n for n in free if not self._plans[n].moves[state[n]].locks & move.locks]
            ready_s[train] += move.time_s
            state[train] += 1
        return max(ready_s)

    def _movers(self, state: State) -> list[int]:
        """The trains that may move next, or just one if its move can hinder no other."""
        answers = {}
        for train, plan in enumerate(self._plans):
            if state[train] < len(plan.moves):
                answers[train] = self._answer(state, train)
                if answers[train] is _Answer.FREE and self._is_harmless(state, train):
                    return [train]
        if _Answer.INTRUDES in answers.values():
            return []
        return [train for train, answer in answers.items() if answer is _Answer.FREE]

    def _is_harmless(self, state: State, train: int) -> bool:
        move, wanted = self._plans[train].moves[state[train]], self._claims[train][state[train]]
        return bool(move.route and not move.locks) or not any(
            wanted & theirs
            for other, to_come in enumerate(self._claims)
            if other != train
            for theirs in to_come[state[other] :]
        )

    def _answer(self, state: State, train: int) -> _Answer:
        worst = _Answer.FREE
        for other, moves in enumerate(state):
            if other == train:
                continue
            key = (train, state[train], other, moves)
            if key not in self._answers:
                move = self._plans[train].moves[state[train]]
                self._answers[key] = self._meeting(move, self._plans[other].stand(moves))
            if self._answers[key] is _Answer.WAITS:
                return _Answer.WAITS
            if self._answers[key] is _Answer.INTRUDES:
                worst = _Answer.INTRUDES
        return worst

    def _meeting(self, move: Move, stand: Stand) -> _Answer:
        """By the zone's rules of direction and of order."""
        if move.route is None:
            return _Answer.FREE
        taken = move.ahead + move.overlap
        if overlap(turned(stand.extent), taken + move.beyond):
            return _Answer.WAITS
        if not overlap(stand.extent, taken):
            return _Answer.INTRUDES if move.locks & stand.locks else _Answer.FREE
        front = stand.extent[-1]
        runs = [stretch.run for stretch in move.ahead]
        if front.run in runs and front.far_m <= move.ahead[runs.index(front.run)].far_m:
            rest = move.ahead[runs.index(front.run) :]
            past_it = (replace(rest[0], near_m=front.far_m), *rest[1:])
            if not stand.locks and self._ground.needs(past_it):
                return _Answer.WAITS
        return _Answer.INTRUDES if move.locks else _Answer.WAITS
