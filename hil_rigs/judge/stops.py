"""`overrun`, of a stopping mark."""

from hil_rigs.judge.record import SHORT_OF_MARK, Record
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import Route, Track

_PAST_M = 5  # beyond the odometer's doubt
_AT_THE_MARK_M = 30  # A train that is routed from so near has made its stop.
_HELD_SHORT_M = 300  # A slow brake can leave a train so far short.
_HELD_M_S = 1.5

_Mark = tuple[Track, int, float]


class StopJudge:
    """A mark is due from when its route is locked until the train has stood near it."""

    def __init__(self, record: Record, plant: Plant, on_staffs_word: set[str]) -> None:
        self._record = record
        self._plant = plant
        self._on_staffs_word = on_staffs_word
        self._due: dict[MovingTrain, dict[_Mark, float]] = {}  # and how far it had run by then

    def routed(self, name: str, route: Route) -> None:
        train = self._plant.trains[name]
        here, due = train.path.legs[-1][:2], self._due.setdefault(train, {})
        ahead = dict(route.tracks[route.tracks.index(here) if here in route.tracks else 0 :])
        for track, at_m in route.stops:
            if track in ahead and (mark := (track, ahead[track], at_m)) not in due:
                short_m = _short_m(train, mark) if mark[:2] == here else None
                if short_m is None or short_m > _AT_THE_MARK_M + _doubt_m(train):
                    due[mark] = train.run_m

    def excuse(self, name: str) -> None:
        """The signaller has taken its route away."""
        self._due.pop(self._plant.trains[name], None)

    def check(self, now_us: int) -> None:
        for train, due in self._due.items():
            if due and (train.name in self._on_staffs_word or any(a.faults for a in train.axles)):
                due.clear()
            for mark in tuple(due):
                short_m = _short_m(train, mark)
                if short_m is not None and short_m < _HELD_SHORT_M:
                    self._weigh(train, mark, short_m)
                    if _has_called(train, short_m, train.run_m > due[mark]):
                        del due[mark]

    def _weigh(self, train: MovingTrain, mark: _Mark, short_m: float) -> None:
        self._record.least(SHORT_OF_MARK, train.name, short_m)
        if -short_m > _PAST_M + _doubt_m(train):
            detail = f"{train.name} ran past its stopping mark at {mark[0].place(mark[2])}"
            detail += f", and was still at {train.speed_m_s * 3.6:.0f} km/h {-short_m:.0f} m on"
            self._record.violate("overrun", (train, mark), detail)


def _short_m(train: MovingTrain, mark: _Mark) -> float | None:
    """None until the train is on the mark's track."""
    for leg in reversed(train.path.legs):
        if leg[:2] == mark[:2]:
            return leg.distance_m(mark[2]) - train.front_m
    return None


def _has_called(train: MovingTrain, short_m: float, has_moved: bool) -> bool:
    """Far short, a stand counts only if its cab holds it there."""
    held = train.permitted_m_s < _HELD_M_S and (has_moved or train.driver == "good")
    # The zone goes by the furthest that the front can be, which gains on the truth as it runs.
    near = short_m < (_AT_THE_MARK_M + _doubt_m(train)) * (2 if has_moved else 1)
    return not train.speed_m_s and (near or held)


def _doubt_m(train: MovingTrain) -> float:
    return train.run_m * train.type.wheel_tolerance_percent / 100
