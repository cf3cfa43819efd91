"""Carries a railML speed over the end of its track, as far as the next change."""

from dataclasses import dataclass, field

from host_tools.layouts.layout import End, Layout, Speed, Stretch, Track
from host_tools.layouts.stretches import edges, least, runs

Series = tuple[str, ...]  # the profile and categories that a change is for


@dataclass
class Run:
    """The changes that a train meets on one track, in one direction."""

    first_m: dict[Series, float] = field(default_factory=dict)
    leaving: dict[Series, list[Speed]] = field(default_factory=dict)  # in force at the far end


def carry_speeds(layout: Layout, met: dict[tuple[Track, bool], Run]) -> None:
    """By track, and whether it is run falling. It only lowers a speed, and fills in none."""
    entries = {end: (track, bool(n)) for track in layout.tracks for n, end in enumerate(track.ends)}
    for (track, falling), run in met.items():
        seen = set()
        beyond = layout.partners.get(track.ends[not falling])
        while run.leaving and isinstance(beyond, End) and beyond in entries and beyond not in seen:
            seen.add(beyond)
            onto, down = entries[beyond]
            firsts_m = met.get((onto, down), Run()).first_m
            near_m, far_m = (onto.start_m, onto.end_m)[:: -1 if down else 1]
            first_m = (max if down else min)(firsts_m.values(), default=far_m)
            lowest: dict[tuple[float, tuple[str, ...]], Speed] = {}
            for series, speeds in run.leaving.items():
                for speed in speeds:
                    key = (firsts_m.get(series, first_m), speed.only_for)
                    lowest[key] = min(speed, lowest.get(key, speed))
            for (until_m, _), speed in lowest.items():
                _lower(layout, onto, Stretch(min(near_m, until_m), max(near_m, until_m), speed))
            beyond = None if firsts_m else layout.partners.get(onto.ends[not down])


def _lower(layout: Layout, track: Track, carried: Stretch[Speed]) -> None:
    faster = [
        Stretch(max(from_m, carried.from_m), min(to_m, carried.to_m), 0)
        for from_m, to_m, speed in track.speeds
        if speed.km_h > carried.value.km_h and from_m < carried.to_m and carried.from_m < to_m
    ]
    edges_m = edges(faster)
    for from_m, to_m, _ in runs(edges_m, least(faster, edges_m, float)):
        track.speeds.append(Stretch(from_m, to_m, carried.value))
        what = "A speed holds beyond the end of its track, until the next change"
        layout.assumed.add(what, track.place(from_m, to_m))
