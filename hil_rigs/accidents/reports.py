"""What each report says happened, and how the same is read from a replay."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from hil_rigs.judge.record import SHORT_OF_MARK
from hil_rigs.plant.train import MovingTrain
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.trace import Event
from host_tools.site.curving import overturns_at_km_h

AS_HAPPENED = "as-happened"


class Replay:
    """A run as it happened. A figure that it never came to is NaN, which meets no report."""

    def __init__(self, name: str) -> None:
        self._positions: list[Event] = []
        self._harmed: dict[tuple[str, str], tuple[float, float]] = {}  # chainage, and km/h
        self._run = run = Run(load_scenario(name, AS_HAPPENED))
        run.trace.listeners.append(self._note)
        with run:
            run.run_to_end()
            self.result = run.finish()

    def _note(self, event: Event) -> None:
        if event["kind"] == "position":
            self._positions.append(event)
        elif event["kind"] == "violation":
            for train in self._run.railway.plant.trains.values():
                self._harmed.setdefault((event["subject"], train.name), _state(train))

    def km_h_at(self, chainage_m: float) -> float:
        """Where there is one train."""
        for before, after in pairwise(self._positions):
            from_m, to_m = before["front_m"], after["front_m"]
            if from_m != to_m and 0 <= (share := (chainage_m - from_m) / (to_m - from_m)) <= 1:
                squares = (1 - share) * before["speed_km_h"] ** 2 + share * after["speed_km_h"] ** 2
                return math.sqrt(squares)
        return math.nan

    def at_first(self, invariant: str, train: str) -> tuple[float, float]:
        """Its front's chainage and its speed, when that invariant first broke."""
        return self._harmed.get((invariant, train), (math.nan, math.nan))

    def first_gap_m(self, train: str, ahead: str) -> float:
        """Where it first came to a stand. Chainage must rise, and run on from track to track."""
        fronts_m: dict[str, float] = {}
        moved = False
        for event in self._positions:
            fronts_m[event["subject"]] = event["front_m"]
            if event["subject"] == train:
                if moved and not event["speed_km_h"]:
                    length_m = self._run.scenario.site.trains[ahead].length_m
                    return fronts_m[ahead] - length_m - fronts_m[train]
                moved = moved or bool(event["speed_km_h"])
        return math.nan

    def overrun_m(self) -> float:
        return next((-m.value for m in self.result.margins if m.what == SHORT_OF_MARK), math.nan)

    def overturning_km_h(self) -> float:
        """In the arc of the site's first curve."""
        site = self._run.scenario.site.file
        curve, height_m = site.curve[0], site.train_type[0].centre_of_gravity_m
        return overturns_at_km_h(site.gauge_mm, curve.radius_m, curve.cant_mm, height_m)


def _state(train: MovingTrain) -> tuple[float, float]:
    track, offset_m = train.place
    return track.start_m + offset_m, abs(train.speed_m_s) * 3.6


@dataclass(frozen=True)
class Reported:
    what: str
    says: str
    measure: Callable[[Replay], float]
    within: tuple[float, float] | None = None  # where the model is held to it


def _speed(where: str, at_m: float, km_h: float, spread_km_h: float = 3) -> Reported:
    within = (km_h - spread_km_h, km_h + spread_km_h)
    return Reported(f"km/h at {where}", f"{km_h:g}", lambda replay: replay.km_h_at(at_m), within)


REPORTS = {
    "xinma": [
        Reported(
            "km/h as it overturns", "140", lambda r: r.at_first("overturn", "6432")[1], (139, 142)
        ),
        Reported(
            "m past K89+000 as it overturns",
            "223 to 251",
            lambda r: r.at_first("overturn", "6432")[0] - 89_000,
            (210, 255),
        ),
    ],
    "amagasaki": [
        _speed("1k949, entering", 1949, 116, 1),
        Reported("km/h that overturns it", "104 to 106", Replay.overturning_km_h, (104, 108)),
        Reported(
            "m into the curve as it overturns",
            "144",
            lambda r: 1949 - r.at_first("overturn", "T1")[0],
        ),
    ],
    "takarazuka": [
        _speed("17k897, the home signal", 17_897, 55),
        _speed("18k008, the turnout", 18_008, 65, 2),
    ],
    "itami": [
        _speed("6k285, the platform", 6285, 83),
        _speed("6k086, the mark", 6086, 46, 4),
        _speed("6k042", 6042, 28),
        Reported("m of overrun", "72", Replay.overrun_m, (62, 82)),
    ],
    "nishi-kamakura": [
        _speed("4k007, in the tunnel", 4007, 60, 5),
        _speed("4k554, the home signal", 4554, 43),
        _speed("4k717", 4717, 30),
        _speed("4k814, the points", 4814, 12.5, 4),
    ],
    "tsuen-wan": [
        Reported("km/h of T131", "19", lambda r: r.at_first("collision", "T131")[1], (16, 22)),
        Reported("km/h of T112", "31", lambda r: r.at_first("collision", "T112")[1], (28, 34)),
    ],
    "cambrian": [_speed("the crossing's approach", -75, 80)],
    "joo-koon": [
        Reported(
            "m behind as it first stops",
            "10.7",
            lambda r: r.first_gap_m("follower", "leader"),
            (9.7, 11.7),
        ),
        Reported(
            "km/h as it hits", "16", lambda r: r.at_first("collision", "follower")[1], (14, 18)
        ),
    ],
}
