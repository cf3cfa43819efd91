"""The staff of a simulated railway, who do by the book what a scenario leaves to people.

They see the plant's truth, so they never vouch for anything false.
"""

from collections import deque
from dataclasses import dataclass
from functools import partial

from firmware.protocols import reasons
from firmware.protocols.trackside import DISTURBED
from hil_rigs.observer import Observer
from hil_rigs.railway import Railway
from hil_rigs.scenario.load import Journey
from hil_rigs.trace import Trace
from host_tools.desk import Desk
from host_tools.reasons import explain
from host_tools.site.model import Route, Section, Train

PRESS_US = 800_000
LINE_PRESS_US = 2_000_000
_NOT_TO_REGISTER = ("shunting", "isolation")
_LOOK_US = 400_000  # to see that a section is empty
_PRESS_AGAIN_US = 4_000_000
_ASK_AGAIN_US = 1_000_000


class Maintainer:
    """Resets a disturbed section once it is empty: with the key, where a button is not enough."""

    def __init__(self, railway: Railway, observer: Observer) -> None:
        self._railway = railway
        self._observer = observer
        settings = railway.site.file.axle_counter
        self._needs_key = settings.reset not in ("unconditional", "conditional")
        self._look_us = _LOOK_US + 1000 * settings.reset_lead_ms
        self._press_us: dict[Section, int] = {}

    def step(self, now_us: int) -> None:
        disturbed = [s for s, state in self._observer.sections.items() if state == DISTURBED]
        held = self._railway.plant.sections_held() if disturbed else set()
        self._press_us = {
            section: self._press_us.get(section, now_us + self._look_us)
            for section in disturbed
            if section not in held
        }
        for section, press_us in self._press_us.items():
            if now_us >= press_us:
                self._railway.trackside.press_reset(section, PRESS_US, self._needs_key)
                self._press_us[section] = now_us + _PRESS_AGAIN_US


@dataclass
class _Duty:
    train: Train
    routes: deque[Route]  # the first is the one that the train is on, or is to get first
    depart_us: int
    asked: int = 0  # how many of `routes` the zone has taken
    busy_until_us: int = 0
    last_refusal: int = reasons.NONE
    locked: Route | None = None


class Signaller:
    """Registers trains where they stand, and asks for their routes in turn."""

    def __init__(self, railway: Railway, desk: Desk, trace: Trace, journeys: list[Journey]) -> None:
        self._railway = railway
        self._desk = desk
        self._trace = trace
        self._duties = {train.name: _Duty(train, deque(), 0) for train in railway.site.radio_trains}
        for journey in journeys if self._duties else ():
            depart_us = round(journey.entry.depart_s * 1e6)
            self._duties[journey.train.name] = _Duty(
                journey.train, deque(journey.routes), depart_us
            )

    def add_route(self, train: str, route: Route) -> None:
        if train not in self._duties:
            raise ValueError("the zone cannot route a train that runs by balises")
        self._duties[train].routes.append(route)

    def step(self, now_us: int) -> None:
        for duty in self._duties.values() if self._desk.online else ():
            status = self._desk.status(duty.train)
            if status.locked_route not in (None, duty.locked):
                route = status.locked_route.name if status.locked_route else ""
                self._trace.add("route", duty.train.name, f"route {route} locked", route=route)
            duty.locked = status.locked_route
            if now_us < duty.busy_until_us:
                continue
            if status.tracking in ("unknown", "lost"):
                self._account_for(duty)
            elif status.waiting_route is None and now_us >= duty.depart_us:
                self._ask_for_route(duty)

    def _account_for(self, duty: _Duty) -> None:
        train = self._railway.plant.trains.get(duty.train.name)
        if train is None:
            self._desk.declare_absent(duty.train, self._asking(duty, "declared absent"))
        elif not train.speed_m_s and self._desk.status(duty.train).mode not in _NOT_TO_REGISTER:
            self._drop_passed_routes(duty)
            duty.asked = 0
            answered = self._asking(duty, f"registered at {train.where}")
            self._desk.register(duty.train, *train.place, train.path.legs[-1].direction, answered)

    def _drop_passed_routes(self, duty: _Duty) -> None:
        while duty.asked and duty.routes and self._left_on_m(duty, duty.routes[0]) <= 0:
            duty.routes.popleft()
            duty.asked -= 1

    def _left_on_m(self, duty: _Duty, route: Route) -> float:
        train = self._railway.plant.trains[duty.train.name]
        leg = train.path.legs[-1]
        if (leg.track, leg.direction) not in route.tracks:
            return 0
        if route.tracks[-1][0] is leg.track:
            return leg.distance_m(route.end_m) - train.front_m
        between = route.tracks[route.tracks.index((leg.track, leg.direction)) + 1 : -1]
        last, direction = route.tracks[-1]
        last_m = route.end_m if direction > 0 else last.length_m - route.end_m
        return leg.end_m - train.front_m + sum(track.length_m for track, _ in between) + last_m

    def _ask_for_route(self, duty: _Duty) -> None:
        """One route ahead, once the authority's reach is near the end of this one."""
        if duty.asked == len(duty.routes):
            return
        self._drop_passed_routes(duty)
        reach_m = self._railway.site.file.signalling.reach_m
        if duty.asked == 0 or (duty.asked == 1 and self._left_on_m(duty, duty.routes[0]) < reach_m):
            route = duty.routes[duty.asked]
            answered = self._asking(duty, f"route {route.name} requested", takes_route=True)
            self._desk.set_route(duty.train, route, answered)

    def _asking(self, duty: _Duty, what: str, takes_route: bool = False) -> partial[None]:
        duty.busy_until_us = 1 << 62
        return partial(self._answered, duty, what, takes_route)

    def _answered(self, duty: _Duty, what: str, takes_route: bool, answer: int | None) -> None:
        accepted = answer == reasons.ACCEPTED
        duty.busy_until_us = self._railway.scheduler.now_us + (0 if accepted else _ASK_AGAIN_US)
        if accepted:
            duty.asked += takes_route
            self._trace.add("command", duty.train.name, what, reason=answer)
        elif answer not in (None, duty.last_refusal):
            text = f"refused ({what}): {explain(answer or 0)}"
            self._trace.add("command", duty.train.name, text, reason=answer)
        duty.last_refusal = answer or duty.last_refusal
