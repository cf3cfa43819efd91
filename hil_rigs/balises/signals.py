"""Automatic block signals, worked from the axle counter's relays and the lie of the points.

This stands in for an interlocking that is no part of the firmware. It sets no routes, and does
not keep opposing trains apart.
"""

from collections.abc import Iterator

from hil_rigs.plant.path import Leg
from hil_rigs.railway import Railway
from host_tools.balises.groups import Groups
from host_tools.balises.ways import FURTHEST_M, heading
from host_tools.site.balises import SIGNAL_TO_POINT_M
from host_tools.site.model import BaliseGroup


def first_leg(group: BaliseGroup, direction: int) -> Leg:
    """With the group at distance zero."""
    track = group.track
    start_m = -group.offset_m if direction > 0 else group.offset_m - track.length_m
    return Leg(track, direction, start_m, start_m + track.length_m, None)


def groups_on(legs: list[Leg]) -> Iterator[tuple[float, BaliseGroup, int]]:
    """In order, each with its distance and the direction that it is passed in."""
    for leg in legs:
        for group in leg.track.balises[:: leg.direction]:
            # Rounded, or a float's error could put a group just ahead of itself.
            yield round(leg.distance_m(group.offset_m), 6), group, leg.direction


class Signals:
    def __init__(self, railway: Railway) -> None:
        self._railway = railway
        self.groups = Groups(railway.site)
        self.margin_m = railway.site.file.signalling.margin_m

    def ahead(self, leg: Leg, to_m: float = FURTHEST_M) -> list[Leg]:
        """As the points lie."""
        machines, legs = self._railway.plant.machines, [leg]
        while legs[-1].end_m < to_m:
            passage = machines.way_on(legs[-1].track, legs[-1].direction)
            if passage is None or not machines.is_set(passage.junction, passage.way):
                break
            legs.append(legs[-1].then(passage))
        return legs

    def ends_m(self, signal: BaliseGroup) -> tuple[list[Leg], list[float]]:
        """The way on from a signal, and where an authority could end. None means danger."""
        legs = self.ahead(first_leg(signal, heading(signal)))
        free_m = min(legs[-1].end_m, FURTHEST_M, *self._occupied_m(legs))
        places_m = [at_m for at_m, group, way in groups_on(legs) if heading(group) == way]
        places_m.append(legs[-1].end_m - self.margin_m)
        ends_m = [at_m for at_m in sorted(places_m) if 0 < at_m <= free_m - self.margin_m]
        reach_m = self._railway.site.file.signalling.reach_m
        return legs, ends_m[:1] + [at_m for at_m in ends_m[1:] if at_m <= reach_m]

    def _occupied_m(self, legs: list[Leg]) -> Iterator[float]:
        railway = self._railway
        for leg in legs:
            for from_m, to_m, section in leg.track.sections:
                start_m = min(leg.distance_m(from_m), leg.distance_m(to_m))
                clear = all(railway.energised(*relay) for relay in railway.site.relays(section))
                if start_m >= SIGNAL_TO_POINT_M[0] and not clear:
                    yield start_m

    def stop_m(self, leg: Leg, front_m: float, sight_m: float) -> float | None:
        """Where a driver there sees that the train must stop."""
        legs = self.ahead(leg, front_m + sight_m)
        for at_m, group, way in groups_on(legs):
            in_view = front_m < at_m < front_m + sight_m
            if in_view and heading(group) == way and not self.ends_m(group)[1]:
                return at_m
        return legs[-1].end_m - self.margin_m if legs[-1].end_m < front_m + sight_m else None
