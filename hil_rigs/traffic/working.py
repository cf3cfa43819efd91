"""One train's way through its timetable: what is left of it, and its stops."""

from collections import deque

from hil_rigs.plant.train import MovingTrain
from hil_rigs.scenario.load import Journey, Trip
from host_tools.site.model import Route, Track

_AT_THE_MARK_M = 60


class Working:
    def __init__(self, journey: Journey, train: MovingTrain) -> None:
        self.journey = journey
        self.train = train
        self.trips = deque(journey.trips)
        self.routes: list[Route] = []  # of this trip, from the one that it is on
        self.depart_s = 0.0
        self.booked = False  # It has been given the last route of a trip that ends in a turnback.
        self.turning = False
        self._calls_s: deque[float] = deque()
        self._leave_s = 0.0
        self._called: tuple[Track, float] | None = None
        self.begin(self.trips.popleft())

    def begin(self, trip: Trip) -> None:
        self.routes, self.depart_s, self._calls_s = (
            list(trip.routes),
            trip.depart_s,
            deque(trip.calls_s),
        )
        self._called = self._mark()

    def left_m(self, route: Route) -> float:
        """To the end of a route, or 0 if the train is not on it."""
        leg = self.train.path.legs[-1]
        if (leg.track, leg.direction) not in route.tracks:
            return 0
        if route.tracks[-1][0] is leg.track:
            return leg.distance_m(route.end_m) - self.train.front_m
        between = route.tracks[route.tracks.index((leg.track, leg.direction)) + 1 : -1]
        last, direction = route.tracks[-1]
        last_m = route.end_m if direction > 0 else last.length_m - route.end_m
        return leg.end_m - self.train.front_m + sum(track.length_m for track, _ in between) + last_m

    def drop_passed_routes(self) -> None:
        while len(self.routes) > 1 and self.left_m(self.routes[0]) <= 0 < max(
            map(self.left_m, self.routes[1:4])
        ):
            del self.routes[0]

    def _mark(self) -> tuple[Track, float] | None:
        leg = self.train.path.legs[-1]
        for track, at_m in (stop for route in self.routes[:2] for stop in route.stops):
            if (
                track is leg.track
                and abs(leg.distance_m(at_m) - self.train.front_m) < _AT_THE_MARK_M
            ):
                return track, at_m
        return None

    def dwell(self, now_s: float) -> None:
        """At each stop it waits for its dwell, and for its booked time."""
        mark = None if self.train.speed_m_s else self._mark()
        if mark not in (None, self._called):
            self._called = mark
            booked_s = self._calls_s.popleft() if self._calls_s else 0
            self._leave_s = max(now_s + self.journey.entry.dwell_s, booked_s)
        self.train.dwelling = now_s < self._leave_s
