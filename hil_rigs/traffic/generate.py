"""Traffic for any site, from a seed."""

import math
from random import Random
from typing import Any

from hil_rigs.scenario import schema
from hil_rigs.scenario.load import DEFAULT_VARIANT, Journey, Scenario, Trip
from hil_rigs.traffic import blocks, deadlock
from hil_rigs.traffic.ground import Ground, length_m
from hil_rigs.traffic.plans import LONGEST_DWELL_S, Plan, Planner, reverses
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.site.berths import along_m
from host_tools.site.model import Route, Site, Train
from host_tools.site.suggested_routes import STOPPING_M, TAIL_M

USUAL_TRAINS = 4
_DRAWS = 24  # for each train, of which the best that fits is taken
_ROUNDS = 4  # of those draws, before a train is left out
# The first trains may leave the rest no room, above all if they turn back. So a few trains get
# several attempts, in each of which so many may.
_TURN_BACKS = (2, 1, 1, 0, 0)
_FEW_TRAINS = 8
# A run's cost grows with the controllers that it simulates, so a larger site gets a shorter one.
_CONTROLLER_S = 5700
_POINTS_A_UNIT = 3  # A zone's unit costs about as much as this many detection points.
_SPAN_S = (60, 240)
_AIM_S = 90  # for one journey
_SPREAD_S = 10  # of departures
_START_UP_S = 60
_SLOWER = 3  # than its estimate: no journey is


def generate(site: Site, seed: int, trains: int | None = None) -> Scenario:
    """The same for the same site and seed, with as many of `trains` as it finds room for.

    The site needs routes and trains: `hil_rigs.traffic.files.complete` adds them. Raises
    `InputError` with the reason, if no train can run.
    """
    return Timetabler(site).scenario(seed, trains)


def _turn_backs(plans: list[Plan]) -> int:
    return sum(len(plan.trips) - 1 for plan in plans)


def _worth(plans: list[Plan]) -> float:
    """Where there are several trains, one that turns back is worth more than one more."""
    return len(plans) + 1.5 * (len(plans) > 1 and _turn_backs(plans) > 0)


class Timetabler:
    """For many seeds on one site."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._ground = Ground(site)
        self._routes = list(site.routes.values())
        self._signals = blocks.signals(self._ground)
        self._zones = {s.index: site.zone_of(s) for s in site.sections.values() if not s.on_line}
        least_s, most_s = _SPAN_S
        controllers = len(site.points) + _POINTS_A_UNIT * len(site.units)
        self._span_s = min(max(_CONTROLLER_S / controllers, least_s), most_s)
        self._aim_s = min(_AIM_S, self._span_s * 0.7)

    def scenario(self, seed: int, trains: int | None = None) -> Scenario:
        rng = Random(seed)
        wanted = min(USUAL_TRAINS if trains is None else trains, len(self._site.trains))
        plans: list[Plan] = []
        for turn_backs in _TURN_BACKS if wanted <= _FEW_TRAINS else (wanted // 4,):
            if self._routes and len(plans) < wanted:
                found = self._fill(wanted, turn_backs, rng)
                plans = max(plans, found, key=_worth if trains is None else len)
        plans = plans or self._any_plan(rng)
        if not plans:
            raise InputError(printable(f"{self._site.path}: no train can run: {self._why_not()}"))
        plans.sort(key=lambda plan: plan.train.index)
        journeys = [self._journey(plan, rng) for plan in plans]
        # Even if they run one after another
        limit_s = _START_UP_S + sum(_SLOWER * plan.time_s + _START_UP_S for plan in plans)
        file = schema.ScenarioFile(
            about=f"Traffic made up from seed {seed}.",
            site=self._site.path.name,
            duration_s=min(math.ceil(limit_s / 60) * 60, schema.LONGEST_S),
            until_arrived=True,
            seed=seed,
            train=[journey.entry for journey in journeys],
        )
        name = f"{self._site.path.stem}-traffic"
        return Scenario(name, DEFAULT_VARIANT, file, self._site, journeys, [])

    def _fill(self, wanted: int, turn_backs: int, rng: Random) -> list[Plan]:
        plans: list[Plan] = []
        no_room: set[str] = set()  # for trains of these types
        for train in rng.sample(list(self._site.trains.values()), len(self._site.trains)):
            if len(plans) < wanted and train.type.name not in no_room:
                found = self._plan(train, plans, _turn_backs(plans) < turn_backs, rng)
                plans += [found] if found else []
                no_room |= set() if found else {train.type.name}
        return plans

    def _plan(self, train: Train, plans: list[Plan], turns_back: bool, rng: Random) -> Plan | None:
        planner = Planner(self._ground, train, rng, self._aim_s)
        claimed = set().union(*map(deadlock.all_claims, plans))
        near = self._routes_near(claimed) or self._routes
        for rounds_left in reversed(range(_ROUNDS)):
            routes = [
                rng.choice(near if rng.random() < 0.7 else self._routes) for _ in range(_DRAWS)
            ]
            drawn = [self._draw(planner, route, turns_back, rng) for route in routes]
            cut = (each for plan in drawn if plan for each in planner.shortened(plan))
            scores = {plan: self._interest(plan, claimed) + 4 * rng.random() for plan in cut}
            for plan in sorted(scores, key=scores.__getitem__, reverse=True):
                too_long = rounds_left and plan.time_s > self._span_s
                if not too_long and self._may_join(plans, plan):
                    return plan
        return None

    def _may_join(self, plans: list[Plan], plan: Plan) -> bool:
        if self._site.radio_trains:
            return deadlock.may_join(self._ground, plans, plan, self._span_s)
        return blocks.may_join(self._ground, plans, plan)

    def _draw(self, planner: Planner, route: Route, turns_back: bool, rng: Random) -> Plan | None:
        if self._site.radio_trains:
            return planner.draw(route, turns_back)
        if not self._signals:
            return None
        return blocks.draw(self._ground, planner, rng.choice(self._signals), rng)

    def _any_plan(self, rng: Random) -> list[Plan]:
        """Where the draws have missed the few routes that a train fits, it tries them all."""
        kinds = {train.type.name: train for train in self._site.trains.values()}
        for train in kinds.values():
            planner = Planner(self._ground, train, rng, self._aim_s)
            for route in self._routes * _ROUNDS:
                drawn = self._draw(planner, route, False, rng)
                for plan in planner.shortened(drawn) if drawn else ():
                    if self._may_join([], plan):
                        return [plan]
        return []

    def _routes_near(self, claimed: set[int]) -> list[Route]:
        return [
            route
            for route in self._routes
            if any(
                track.index in claimed or ~track.sections[end][2].index in claimed
                for track, _ in route.tracks
                for end in (0, -1)
            )
        ]

    def _interest(self, plan: Plan, claimed: set[int]) -> float:
        """A junction is worth most if another train wants it too. Too long a run counts against."""
        contested = deadlock.all_claims(plan) & claimed
        zones = {self._zones[section] for section in self._ground.sections(plan.path)}
        return (
            2 * any(move.locks for move in plan.moves)
            + min(reverses(plan), 2) / 2
            + 2 * any(claim < 0 for claim in contested)
            + bool(contested)
            + (len(plan.trips) > 1)
            + any(route.stops for trip in plan.trips for route in trip) / 2
            + 3 * (len(zones) > 1)
            + 2 * min(plan.time_s / self._aim_s, 1)
            - 15 * max(plan.time_s / self._span_s - 0.8, 0)
        )

    def _journey(self, plan: Plan, rng: Random) -> Journey:
        front = plan.start.extent[-1]
        at_m = round(front.track.start_m + along_m(front.run, front.far_m))
        first, *later = plan.trips
        keys: dict[str, Any] = {
            "name": plan.train.name,
            "track": front.track.name,
            "front": at_m,
            "direction": "rising" if front.direction > 0 else "falling",
            "driver": "good",
            "depart_s": rng.randrange(_SPREAD_S),
            "routes": [route.name for route in first],
        }
        if any(route.stops for trip in plan.trips for route in trip):
            keys["dwell_s"] = rng.randrange(5, LONGEST_DWELL_S)
        if later:
            keys["then"] = [{"routes": [route.name for route in trip]} for trip in later]
        entry = schema.Train(**keys)
        trips = [Trip(entry.depart_s, first, []), *(Trip(0, trip, []) for trip in later)]
        offset_m = round(at_m - front.track.start_m, 3)
        return Journey(plan.train, front.track, offset_m, front.direction, trips, entry)

    def _why_not(self) -> str:
        site = self._site
        if not site.trains:
            return "the site has no [[train]]"
        train_m = min(train.length_m for train in site.trains.values())
        needed_m = train_m + site.file.signalling.margin_m + STOPPING_M + TAIL_M
        room_m = max((length_m(berth) for berth, _ in self._ground.berths.values()), default=0)
        if not room_m:
            return (
                "all the track lies in sections with a turnout, or within fouling limits, so no "
                "route can end anywhere. Add detection points between turnouts and plain line"
            )
        if room_m < needed_m:
            return (
                f"a train of {train_m:g} m needs {needed_m:g} m of plain line to stop in, clear of "
                f"turnouts' sections and fouling limits, and the longest stretch is {room_m:.0f} m."
                f" Add detection points nearer the turnouts, or lessen margin_m"
            )
        if not site.routes:
            return (
                f"a train stops up to {site.file.signalling.margin_m + STOPPING_M:g} m short of "
                f"its route's end, and no one track has so much plain line. Join short tracks "
                f"into one, or lessen margin_m"
            )
        if not site.radio_trains:
            return "no route leads on, over normal points, from a signal with room before it"
        return (
            f"no route has plain line on which a train of {train_m:g} m can start, clear of "
            f"turnouts' sections and fouling limits, and room to stop on its last track"
        )
