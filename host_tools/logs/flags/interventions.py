"""Places where the ATP keeps having to brake. Before Amagasaki, nobody added them up."""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from firmware.protocols import reasons
from firmware.protocols.radio import SERVICE
from host_tools.files.fields import chainage
from host_tools.logs.flags.flag import Flag, Watch
from host_tools.logs.timeline import Entry
from host_tools.logs.trains import Train
from host_tools.reasons import explain

KIND = "repeated-intervention"
PLACE_M = 200
_CAUSES = (
    reasons.OVER_CEILING,
    reasons.OVER_TARGET,
    reasons.OVER_AUTHORITY,
    reasons.OVER_RELEASE,
    reasons.OVER_STATION,
    reasons.PASSED_END,
    reasons.PASSED_SIGNAL,
    reasons.ROLLED_AWAY,
    reasons.NOT_ACKNOWLEDGED,
)


class _Brake(NamedTuple):
    chainage_m: float
    run: str
    train: str
    time_s: float
    cause: int


class Interventions(Watch):
    def __init__(self) -> None:
        super().__init__()
        self._pending: dict[str, int] = {}  # its cause, until the same cycle's distance is read
        # By site, track and direction; then one for each train's passing of each 10 m
        self._brakes: dict[tuple[str, str, int], dict[object, _Brake]] = defaultdict(dict)
        self._unplaced: dict[str, tuple[float, int]] = {}

    def take(self, entry: Entry, train: Train | None) -> None:
        if train is None:
            return
        if entry.record.reason == reasons.CAB_SHOWS:
            now, before = train.shown, train.shown_before
            was_braking = before.brake >= SERVICE and before.cause in _CAUSES
            if now.brake >= SERVICE and now.cause in _CAUSES and not was_braking:
                self._pending[train.name] = now.cause
        elif entry.record.reason == reasons.MOTION and train.name in self._pending:
            cause = self._pending.pop(train.name)
            if not train.fix.speed_m_s:
                return  # It is only being held, as it waits for its authority to grow.
            if place := train.place:
                brake = _Brake(place.chainage_m, self.run, train.name, entry.time_s, cause)
                brakes = self._brakes[entry.label.site, place.track, place.direction]
                brakes.setdefault((self.run, train.name, place.chainage_m // 10), brake)
            else:
                time_s, times = self._unplaced.get(train.name, (entry.time_s, 0))
                self._unplaced[train.name] = time_s, times + 1

    def end_run(self) -> None:
        for train, (time_s, times) in self._unplaced.items():
            detail = f"interventions at places that are not known, and so not compared: {times}"
            self.notes.append(Flag("unplaced-intervention", train, self.run, time_s, detail))
        self._unplaced.clear()
        self._pending.clear()

    def end(self) -> None:
        for (_, track, direction), found in self._brakes.items():
            brakes, at = sorted(found.values()), 0
            while at < len(brakes):
                reach_m = brakes[at].chainage_m + PLACE_M
                near = brakes[at : bisect_right(brakes, reach_m, key=lambda b: b.chainage_m)]
                passings = len({(brake.run, brake.train) for brake in near})
                if passings > 1:
                    self._flag(track, direction, near, passings)
                at += len(near) if passings > 1 else 1

    def _flag(self, track: str, direction: int, near: list[_Brake], passings: int) -> None:
        first = min(near, key=lambda brake: (brake.run, brake.time_s))
        trains = ", ".join(sorted({brake.train for brake in near}))
        causes = "; ".join(map(explain, sorted({brake.cause for brake in near})))
        detail = (
            f"{passings} passings ({trains}) were braked between here and "
            f"{chainage(near[-1].chainage_m)}, {'rising' if direction > 0 else 'falling'}: {causes}"
        )
        subject = f"{track} {chainage(near[0].chainage_m)}"
        self.flags.append(Flag(KIND, subject, first.run, first.time_s, detail))
