"""Turns railML's changes of speed into stretches, which may run on over a track's end."""

import re
from dataclasses import dataclass, field

from host_tools.layouts.layout import FREIGHT, End, Layout, Speed, Stretch, Track
from host_tools.layouts.railml_places import position, spans_of
from host_tools.layouts.stretches import edges, least, runs
from host_tools.layouts.xml_tree import Element

_END_KM_H = 999  # how a restriction ended, before 2.3 brought "end"
_CATEGORIES = {"freight": FREIGHT, "goods": FREIGHT, "passenger": ("passenger",)}
_PROFILE_KEYS = ("profileRef", "trainCategory", "etcsTrainCategory")

Series = tuple[str, ...]  # the profile and categories that a change is for


@dataclass
class Run:
    """The changes that a train meets on one track, in one direction."""

    first_m: dict[Series, float] = field(default_factory=dict)
    leaving: dict[Series, list[Speed]] = field(default_factory=dict)  # in force at the far end


class Speeds:
    def __init__(self, layout: Layout, parts: list[Element]) -> None:
        self._layout = layout
        self.runs: dict[tuple[Track, bool], Run] = {}
        self._profiles = {
            profile.get("id"): profile.get("name")
            for part in parts
            for profile in part.all("speedProfiles/speedProfile")
        }
        self._groups: dict[str, dict[tuple[str, ...], float]] = {}
        for group in (g for part in parts for g in part.all("infraAttrGroups/infraAttributes")):
            lowest = self._groups.setdefault(group.get("id"), {})
            for speed in group.all("speeds/speed"):
                if (km_h := _km_h(speed)) is not None:
                    only_for = self._only_for(speed)
                    lowest[only_for] = min(km_h, lowest.get(only_for, km_h))

    def read(self, track: Track, element: Element) -> None:
        series: dict[tuple[bool, Series], list[Element]] = {}
        for change in element.all("trackElements/*/speedChange"):
            key = (change.get("dir") == "down", tuple(map(change.get, _PROFILE_KEYS)))
            series.setdefault(key, []).append(change)
            if change.get("dir") in ("up", "down"):
                self._layout.assumed.add("Speeds for one direction hold for both", track.name)
            if change.flag("mandatoryStop"):
                self._layout.skipped.add("Mandatory stops", track.place(position(track, change)))
        for (falling, whom), changes in series.items():
            self._series(track, falling, whom, changes)
        for reference in element.all("infraAttrGroupRefs/infraAttrGroupRef"):
            for only_for, km_h in self._groups.get(reference.get("ref"), {}).items():
                found = Stretch(track.start_m, track.end_m, Speed(km_h, only_for))
                self._layout.cover(track, track.speeds, found, "speeds")

    def _only_for(self, change: Element) -> tuple[str, ...]:
        profile, category, number = (change.get(key) for key in _PROFILE_KEYS)
        name = category or self._profiles.get(profile) or profile
        only_for = _CATEGORIES.get(re.sub(r" ?trains?$", "", name[:40].lower()), ())
        if (name or number) and not only_for:
            what = "The lowest speed of these profiles and categories holds for all trains"
            self._layout.assumed.add(what, name or f"ETCS category {number}")
        return only_for

    def _series(self, track: Track, falling: bool, key: Series, changes: list[Element]) -> None:
        only_for, spans = self._only_for(changes[0]), spans_of(track, changes, falling)
        run = self.runs.setdefault((track, falling), Run())
        run.first_m[key] = spans[0].to_m if falling else spans[0].from_m
        if any(change.get("dir") not in ("up", "down") for change in changes):
            self.runs.setdefault((track, True), Run()).first_m.setdefault(key, track.end_m)
        # Some exports give only the highest speed here, and each category's in a group.
        group = self._groups.get(changes[0].get("profileRef"), {})
        exit_m = track.start_m if falling else track.end_m
        last = spans[-1]
        ends_at_exit = last.from_m == last.to_m and _km_h(last.value) is None
        for from_m, to_m, km_h in self._in_force(track, spans, falling):
            speeds = [Speed(km_h, only_for), *(Speed(v, whom) for whom, v in group.items())]
            for speed in speeds:
                self._layout.cover(track, track.speeds, Stretch(from_m, to_m, speed), "speeds")
            if to_m == exit_m and (from_m == to_m or not ends_at_exit):
                run.leaving[key] = speeds

    def _in_force(
        self, track: Track, spans: list[Stretch[Element]], falling: bool
    ) -> list[Stretch[float]]:
        """The lowest of the changes at one place holds, and "end" brings back the one before."""
        places: dict[float, tuple[float, list[float]]] = {}
        for from_m, to_m, change in spans:
            start_m, far_m = (to_m, from_m) if falling else (from_m, to_m)
            speeds = places.get(start_m, (0, []))[1]
            if (km_h := _km_h(change)) is not None:
                speeds.append(km_h)
            places[start_m] = (far_m, speeds)
        stretches, earlier = [], []
        for start_m, (far_m, speeds) in places.items():
            if speeds:
                earlier.append(min(speeds))
            elif earlier:
                earlier.pop()
            if earlier:
                stretches.append(Stretch(start_m, far_m, earlier[-1]))
            if earlier and not speeds:
                what = "After a restriction's end, the speed before it holds again"
                self._layout.assumed.add(what, track.place(start_m))
        return stretches


def _km_h(change: Element) -> float | None:
    """None ends a restriction."""
    if change.get("vMax") == "end" or change.number("vMax") >= _END_KM_H:
        return None
    if change.number("vMax") < 0:
        change.fail("vMax should not be negative")
    return change.number("vMax")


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
