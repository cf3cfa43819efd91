"""The whole plant, stepped together."""

from bisect import bisect_left, bisect_right
from math import inf
from random import Random

from hil_rigs.plant.head import REACH_M, Head
from hil_rigs.plant.lookout import lookout_m_s
from hil_rigs.plant.path import spans
from hil_rigs.plant.points import PointMachine, PointMachines
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import DetectionPoint, Section, Site, Track, Train

STEP_US = 50_000
_DUMMY_WHEEL_MM = 860


class Plant:
    """Each step is worked out at its start, so that sensors can be read at any time within it."""

    def __init__(self, site: Site, rng: Random) -> None:
        self.machines = PointMachines({turnout: PointMachine(turnout) for turnout in site.turnouts})
        self.trains: dict[str, MovingTrain] = {}
        levels = site.file.axle_counter
        self.heads = {
            point: Head(levels.rest_level, levels.wheel_level, STEP_US, rng.getrandbits(32))
            for point in site.points.values()
        }
        self._dummies: list[tuple[Head, float, int]] = []
        self._rng = rng

    def place(self, train: Train, track: Track, offset_m: float, direction: int) -> MovingTrain:
        moving = MovingTrain(train, self.machines, track, offset_m, direction, self._rng)
        self.trains[train.name] = moving
        return moving

    def pass_dummy(self, point: DetectionPoint, speed_m_s: float, at_us: int) -> None:
        """A lone wheel, whose centre crosses the head at that time: a step or more from now."""
        self._dummies.append((self.heads[point], speed_m_s, at_us))

    def step(self, now_us: int) -> None:
        if self._dummies:
            self._move_dummies(now_us)
        for machine in self.machines.values():
            machine.step(STEP_US / 1e6)
        for train in self.trains.values():
            train.lookout_m_s = (
                lookout_m_s(train, self.trains.values(), self.machines) if train.on_sight else inf
            )
            train.step(now_us, now_us + STEP_US)
            self._pass_heads(train, now_us // STEP_US)

    def _move_dummies(self, now_us: int) -> None:
        self._dummies = [d for d in self._dummies if abs(d[1]) * (now_us - d[2]) < REACH_M * 1e6]
        for head, speed_m_s, at_us in self._dummies:
            from_m, to_m = (speed_m_s * (us - at_us) / 1e6 for us in (now_us, now_us + STEP_US))
            if to_m * speed_m_s > -REACH_M * abs(speed_m_s):
                head.pass_wheel(now_us // STEP_US, from_m, to_m, _DUMMY_WHEEL_MM)

    def _pass_heads(self, train: MovingTrain, step: int) -> None:
        before_m, after_m = train.earlier_front_m, train.front_m
        least_m, most_m = (before_m, after_m) if before_m < after_m else (after_m, before_m)
        rear_m = least_m - train.length_m
        for track, direction, start_m, end_m, _ in train.path.legs:
            for point in track.heads:
                # This is `distance_m`, whose call would be most of the cost of a head far away.
                head_m = start_m + point.offset_m if direction > 0 else end_m - point.offset_m
                if not rear_m < head_m < most_m:
                    continue
                first = bisect_left(train.axles_m, least_m - head_m - REACH_M)
                last = bisect_right(train.axles_m, most_m - head_m + REACH_M)
                for axle_m in train.axles_m[first:last]:
                    self.heads[point].pass_wheel(
                        step,
                        (before_m - axle_m - head_m) * direction,
                        (after_m - axle_m - head_m) * direction,
                        train.type.wheel_mm,
                    )

    def sections_held(self) -> set[Section]:
        return {s for train in self.trains.values() for s in sections_under(train, train.front_m)}

    def sections_ahead(self, time_s: float) -> set[Section]:
        """Those that a moving train will reach in this time."""
        found = set()
        for train in self.trains.values():
            legs, to_m = train.path.legs[-1:], train.front_m + time_s * train.speed_m_s
            while legs[-1].end_m < to_m and (way := self.machines.way_on(*legs[-1][:2])):
                legs.append(legs[-1].then(way))
            for track, low_m, high_m in (
                spans(legs, train.front_m, to_m) if train.speed_m_s > 0 else ()
            ):
                found.update(track.sections_between(low_m, high_m))
        return found


def sections_under(train: MovingTrain, front_m: float) -> set[Section]:
    """Those that hold an axle. A site's sections are all longer than any gap between axles."""
    axles = spans(train.path.legs, front_m - train.axles_m[-1], front_m - train.axles_m[0])
    return {
        section
        for track, low_m, high_m in axles
        for from_m, to_m, section in (
            track.sections + track.overlays if track.overlays else track.sections
        )
        if from_m < high_m and low_m < to_m
    }
