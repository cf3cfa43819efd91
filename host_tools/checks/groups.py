"""What one balise group does to the next that a train meets, on any way ahead."""

import heapq
from collections.abc import Iterator
from itertools import count

from host_tools.site import schema
from host_tools.site.balises import least_apart_m
from host_tools.site.model import DIRECTIONS, BaliseGroup, Site
from host_tools.site.source import Source

_WHOLE_M = 1  # Telegrams give whole metres, so a repeat may differ by this.


def check_groups(document: Source, site: Site) -> None:
    tail_m = max((train.length_m for train in site.trains.values()), default=0)
    for group in (group for track in site.tracks.values() for group in track.balises):
        _check_spacing(document, group)
        if group.entry.restriction:
            _check_number(document, group, group.entry.restriction, tail_m)


def _ahead(
    group: BaliseGroup, direction: int, within_m: float
) -> Iterator[tuple[BaliseGroup, int, float]]:
    """Each other group, the direction in which it is met, and its distance by the shortest way."""
    order = count()
    queue = [(0.0, next(order), group.track, group.offset_m, direction)]
    seen = set()
    while queue:
        run_m, _, track, offset_m, direction = heapq.heappop(queue)
        if (track, offset_m, direction) in seen or run_m >= within_m:
            continue
        seen.add((track, offset_m, direction))
        for other in track.balises:
            away_m = round(run_m + (other.offset_m - offset_m) * direction, 3)
            if other is not group and round(run_m, 3) <= away_m < within_m:
                yield other, direction, away_m
        run_m += track.length_m - offset_m if direction > 0 else offset_m
        for way in track.onward[direction]:
            heapq.heappush(queue, (run_m, next(order), way.track, way.entry_m, way.direction))


def _check_spacing(document: Source, group: BaliseGroup) -> None:
    """Across junctions. Loading has checked those on one track."""
    least_m = least_apart_m(group.track)
    for direction, room_m in ((-1, group.offset_m), (1, group.track.length_m - group.offset_m)):
        for other, _, away_m in _ahead(group, direction, least_m) if room_m < least_m else ():
            # A train passes both no faster than the slower track allows.
            wanted_m = min(least_m, least_apart_m(other.track))
            if other.track is not group.track and other.number < group.number and away_m < wanted_m:
                document.error(
                    "balises",
                    ("balise_group", group.number - 1, "at"),
                    f"must be at least {wanted_m} m from {other.entry.name}, and is {away_m:g}",
                    "move them apart, so that the reader can hand over each",
                    (group.track, group.offset_m),
                )


def _check_number(
    document: Source, group: BaliseGroup, first: schema.Restriction, tail_m: float
) -> None:
    """A train keeps one restriction of each number: the last that it read."""
    end_m = first.after_m + first.length_m
    for other, direction, away_m in _ahead(group, DIRECTIONS[first.direction], end_m + tail_m):
        where, place = ("balise_group", other.number - 1), (other.track, other.offset_m)
        later = other.entry.restriction
        lost = f"{group.entry.name}'s {first.speed_km_h:g} km/h before a train has left it"
        if later and later.number == first.number and DIRECTIONS[later.direction] == direction:
            repeats = (
                later.speed_km_h <= first.speed_km_h
                and later.after_m <= max(first.after_m - away_m, 0) + _WHOLE_M
                and away_m < end_m <= away_m + later.after_m + later.length_m + _WHOLE_M
            )
            if not repeats:
                cause = f"is {later.number} again, so it would replace {lost}"
                remedy = "give each restriction its own number"
                document.error("balises", (*where, "restriction", "number"), cause, remedy, place)
        elif other.entry.revokes == first.number:
            remedy = "move it beyond the restriction by a train's length, unless that is meant"
            document.warn("balises", (*where, "revokes"), f"lifts {lost}", remedy, place)
