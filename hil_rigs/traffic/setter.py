"""Automatic route setting: asks for each train's routes in turn, and turns it back at the end."""

from functools import partial

from hil_rigs.judge.judge import Judge
from hil_rigs.railway import Railway
from hil_rigs.scenario.load import Journey
from hil_rigs.traffic.requests import Requests
from hil_rigs.traffic.working import Working
from host_tools.desk import Desk
from host_tools.desk_line import TrainStatus
from host_tools.site.model import Route

_STOPPING_SHORT_M = 60  # beyond the site's margin
_CHANGING_ENDS_US = 3_000_000  # assumed: a second driver waits at the far cab


class RouteSetter:
    """It reads what is set from the desk, so it asks again for what a warm standby lacks."""

    def __init__(
        self,
        railway: Railway,
        judge: Judge,
        desk: Desk,
        requests: Requests,
        journeys: list[Journey],
    ) -> None:
        self._railway = railway
        self._judge = judge
        self._desk = desk
        self._requests = requests
        self.workings = {
            journey.train.name: Working(journey, railway.plant.trains[journey.train.name])
            for journey in journeys
            if journey.entry.equipped
        }
        self._locked: dict[str, Route | None] = {}

    def step(self, now_us: int) -> None:
        for name, working in self.workings.items():
            working.drop_passed_routes()
            working.dwell(now_us / 1e6)
            line = self._desk.line_for(working.journey.train)
            if not (self._railway.site.radio_trains and line.online):
                continue
            status = line.status(working.journey.train)
            route = status.locked_route
            before, self._locked[name] = self._locked.get(name), route
            if route is not None and route is not before:
                self._requests.trace.add(
                    "route", name, f"route {route.name} locked", route=route.name
                )
            if status.tracking != "tracked" or self._requests.is_busy(name):
                continue
            if working.turning or self._has_arrived(working):
                self._turn_back(working, status)
            elif status.waiting_route is None and now_us >= working.depart_s * 1e6:
                self._ask(working, status)

    def _ask(self, working: Working, status: TrainStatus) -> None:
        """Once the authority's reach is near the end of what is locked."""
        routes, train = working.routes, working.journey.train
        done = routes.index(status.locked_route) + 1 if status.locked_route in routes[:4] else 0
        if (
            done == len(routes)
            or done > 2
            or (not done and working.left_m(routes[0]) <= 0 and status.locked_route)
        ):
            return
        ahead_m = working.left_m(routes[0]) if done == 1 else 0
        if done == 2:
            ahead_m = working.left_m(routes[1]) or self._railway.site.file.signalling.reach_m
        if ahead_m >= self._railway.site.file.signalling.reach_m:
            return
        if done == len(routes) - 1 and not self._book_platform(working):
            return
        answered = self._requests.asking(train.name, f"route {routes[done].name} requested")
        self._desk.set_route(train, routes[done], answered)

    def _book_platform(self, working: Working) -> bool:
        """A train that followed another in would trap it there once it had turned back."""
        end = working.routes[-1].tracks[-1]
        for other in self.workings.values():
            if other is not working and other.booked and other.routes[-1].tracks[-1] == end:
                return False
        working.booked = bool(working.trips)
        return True

    def _has_arrived(self, working: Working) -> bool:
        if len(working.routes) != 1 or not working.trips or working.train.speed_m_s:
            return False
        short_m = self._railway.site.file.signalling.margin_m + _STOPPING_SHORT_M
        return 0 < working.left_m(working.routes[0]) < short_m

    def _turn_back(self, working: Working, status: TrainStatus) -> None:
        name, scheduler = working.train.name, self._railway.scheduler
        working.turning = True
        if not status.turning:
            answered = self._requests.asking(name, "ordered to turn back")
            self._desk.order_train(working.journey.train, "turn-back", True, answered)
        elif not working.train.speed_m_s:
            self._requests.pause(name, _CHANGING_ENDS_US + 1_000_000)
            scheduler.at(scheduler.now_us + _CHANGING_ENDS_US, partial(self._change_ends, working))

    def _change_ends(self, working: Working) -> None:
        train = working.train
        if train.speed_m_s:
            return
        train.change_ends()
        self._railway.cabs[train.name].change_ends()
        self._judge.authorities.place(train)
        self._requests.trace.add(
            "driver", train.name, f"changes ends, at {train.where}", driver=train.driver
        )
        working.turning = working.booked = False
        if working.trips:
            working.begin(working.trips.popleft())
        else:
            working.routes = []
