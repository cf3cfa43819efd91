"""The tracks that a train runs over, laid end to end so that one distance gives a place."""

from typing import NamedTuple

from hil_rigs.plant.points import PointMachines
from host_tools.site.model import Passage, Track

Span = tuple[Track, float, float]  # the lower offset first

_KEEP_BEHIND_M = 1000


class Leg(NamedTuple):
    track: Track
    direction: int
    start_m: float
    end_m: float
    entry: Passage | None  # gives the junction at its start, and the way through

    def offset_m(self, distance_m: float) -> float:
        return distance_m - self.start_m if self.direction > 0 else self.end_m - distance_m

    def distance_m(self, offset_m: float) -> float:
        return self.start_m + offset_m if self.direction > 0 else self.end_m - offset_m

    def then(self, passage: Passage) -> "Leg":
        end_m = self.end_m + passage.track.length_m
        return Leg(passage.track, passage.direction, self.end_m, end_m, passage)


def spans(legs: list[Leg], from_m: float, to_m: float) -> list[Span]:
    found = []
    for track, direction, start_m, end_m, _ in legs:
        if start_m < to_m and from_m < end_m:
            near_m = from_m - start_m if from_m > start_m else 0
            far_m = (to_m if to_m < end_m else end_m) - start_m
            if direction < 0:
                near_m, far_m = track.length_m - far_m, track.length_m - near_m
            found.append((track, near_m, far_m))
    return found


class Path:
    def __init__(self, machines: PointMachines, track: Track, direction: int) -> None:
        self.legs = [Leg(track, direction, 0, track.length_m, None)]
        self._machines = machines

    def cover(self, rear_m: float, front_m: float) -> float:
        """Follow the points to hold a train. Returns how far buffer stops push it forward."""
        legs = self.legs
        while len(legs) > 1 and legs[-1].start_m >= front_m:
            legs.pop()
        while legs[0].end_m < rear_m - _KEEP_BEHIND_M:
            legs.pop(0)
        while front_m > legs[-1].end_m:
            passage = self._machines.way_on(legs[-1].track, legs[-1].direction)
            if passage is None:
                return legs[-1].end_m - front_m
            legs.append(legs[-1].then(passage))
        while rear_m < legs[0].start_m:
            first = legs[0]
            passage = self._machines.way_on(first.track, -first.direction)
            if passage is None:
                return first.start_m - rear_m
            start_m = first.start_m - passage.track.length_m
            legs[:1] = (
                Leg(passage.track, -passage.direction, start_m, first.start_m, None),
                first._replace(entry=passage),
            )
        return 0

    def reverse(self) -> None:
        entries = [leg.entry for leg in self.legs[1:]] + [None]
        self.legs = [
            Leg(leg.track, -leg.direction, -leg.end_m, -leg.start_m, entry)
            for leg, entry in zip(self.legs, entries, strict=True)
        ][::-1]

    def rise_m(self, from_m: float, to_m: float) -> float:
        rise_mm = 0.0
        for leg in self.legs:
            for track, low_m, high_m in spans([leg], from_m, to_m):
                rise_mm += leg.direction * track.gradient_permille * (high_m - low_m)
                for start_m, end_m, permille in track.gradients:
                    if start_m < high_m and low_m < end_m:
                        shared_m = min(end_m, high_m) - max(start_m, low_m)
                        rise_mm += leg.direction * (permille - track.gradient_permille) * shared_m
        return rise_mm / 1000
