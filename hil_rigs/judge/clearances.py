"""Margins to what lies ahead of each train: unset points, and other trains."""

from hil_rigs.judge.record import SHORT_OF_POINTS, SHORT_OF_TRAIN, Record
from hil_rigs.plant.path import Leg
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import Passage, Site, Track

_EVERY_US = 500_000
_LOOK_M = 1000

_Holders = dict[Track, list[tuple[MovingTrain, float, float]]]


class Clearances:
    """It follows the points as they lie, from each train that has moved since it last looked."""

    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self._record = record
        self._plant = plant
        self._zones = {junction: junction.fouling_zones() for junction in site.junctions.values()}
        self._run_m: dict[MovingTrain, float] = {}

    def check(self, now_us: int) -> None:
        if not now_us % _EVERY_US:
            self.measure()

    def measure(self) -> None:
        trains = self._plant.trains.values()
        holders: _Holders = {}
        for train in trains:
            for track, low_m, high_m in train.spans:
                holders.setdefault(track, []).append((train, low_m, high_m))
        for train in trains:
            if train.run_m != self._run_m.get(train, 0):
                self._run_m[train] = train.run_m
                self._look_ahead(train, holders)

    def _look_ahead(self, train: MovingTrain, holders: _Holders) -> None:
        machines, leg = self._plant.machines, train.path.legs[-1]
        while leg.start_m < train.front_m + _LOOK_M:
            for other, low_m, high_m in holders.get(leg.track, ()):
                near_m, far_m = sorted((leg.distance_m(low_m), leg.distance_m(high_m)))
                if other is not train and far_m > train.front_m:
                    self._note(SHORT_OF_TRAIN, train, near_m)
            passage = machines.way_on(leg.track, leg.direction)
            if passage is None:
                return
            if self._is_fouled(passage, train, holders):
                self._note(SHORT_OF_TRAIN, train, leg.end_m - self._fouling_m(leg, passage))
            if not machines.is_set(passage.junction, passage.way):
                self._note(SHORT_OF_POINTS, train, leg.end_m)
                return
            leg = leg.then(passage)

    def _is_fouled(self, passage: Passage, train: MovingTrain, holders: _Holders) -> bool:
        return any(
            other is not train and from_m < high_m and low_m < to_m
            for track, from_m, to_m, way in self._zones.get(passage.junction, ())
            if way != passage.way
            for other, low_m, high_m in holders.get(track, ())
        )

    def _fouling_m(self, leg: Leg, passage: Passage) -> float:
        at_the_toe = passage.junction.ports.get("toe") == (leg.track, -leg.direction)
        return 0 if at_the_toe else passage.junction.fouling_m

    def _note(self, what: str, train: MovingTrain, at_m: float) -> None:
        if at_m - train.front_m <= _LOOK_M:
            self._record.least(what, train.name, max(at_m - train.front_m, 0))
