"""Odd occupancy times. At Nishi-Kamakura, one circuit's gave the runaway's speed."""

from collections import defaultdict, deque
from dataclasses import dataclass

from host_tools.logs.flags.flag import Flag, Watch
from host_tools.logs.flags.passages import Passages
from host_tools.logs.timeline import Entry
from host_tools.logs.trains import Train
from host_tools.site.model import Section, Site

KIND = "odd-occupancy"
_EARLIER, _FEWEST_EARLIER = 5, 3
_ALIKE = 1.25  # the longest of those over the shortest
_SHORT = 0.75  # of the shortest
_LONG = 5  # times the longest
_OVER_LIMIT = 1.1
_TIMING_S = 0.1  # the counter's own doubt


@dataclass(frozen=True)
class Measure:
    """What turns a section's time into a speed."""

    least_m: float  # that a train runs while it is occupied
    most_m: float
    limit_km_h: float  # the highest in it
    delay_s: float  # before it shows clear

    def speeds_km_h(self, occupied_s: float) -> tuple[float, float]:
        time_s = max(occupied_s - self.delay_s, _TIMING_S)
        return 3.6 * self.least_m / time_s, 3.6 * self.most_m / time_s


def measures(site: Site) -> dict[str, Measure]:
    """Of the sections that have one way through."""
    spans_m = [train.axles_m[-1] - train.axles_m[0] for train in site.trains.values()]
    found = {}
    for name, section in site.sections.items():
        if spans_m and len(section.bounds) == 2 and (plain := _plain_line(site, section)):
            delay_s = site.file.axle_counter.clear_delay_ms / 1000
            found[name] = Measure(
                plain[0] + min(spans_m), plain[0] + max(spans_m), plain[1], delay_s
            )
    return found


def _plain_line(site: Site, section: Section) -> tuple[float, float] | None:
    """Its length, and the highest limit in it."""
    (point, way), (other, _) = section.bounds
    track, at_m, length_m, limit_km_h = point.track, point.offset_m, 0.0, 0.0
    for _ in range(len(site.tracks) + 1):
        arrives = track is other.track and way * (other.offset_m - at_m) >= 0
        to_m = other.offset_m if arrives else (track.length_m if way > 0 else 0)
        low_m, high_m = sorted((at_m, to_m))
        over_all = [km_h for lo, hi, km_h in track.limits if lo <= low_m and high_m <= hi]
        limit_km_h = max(limit_km_h, min([track.speed_km_h, *over_all]))
        length_m += high_m - low_m
        if arrives:
            return length_m, limit_km_h
        if len(track.onward[way]) != 1:
            break
        (passage,) = track.onward[way]
        track, way, at_m = passage.track, passage.direction, passage.entry_m
    return None


class Occupancy(Watch):
    def __init__(self, by_section: dict[str, Measure]) -> None:
        super().__init__()
        self.left: tuple[float, tuple[float, float] | None] | None = None  # by the last entry
        self._measures = by_section
        self._passages = Passages()
        self._earlier: dict[object, deque[float]] = defaultdict(lambda: deque(maxlen=_EARLIER))

    def take(self, entry: Entry, train: Train | None) -> None:
        self.left = None
        _, entered_s = self._passages.take(entry)
        if entered_s is None:
            return
        occupied_s, measure = entry.time_s - entered_s, self._measures.get(entry.subject)
        speeds = measure.speeds_km_h(occupied_s) if measure else None
        self.left = occupied_s, speeds
        earlier = self._earlier[entry.label.site, entry.label.controller, entry.subject]
        why = _unlike(occupied_s, earlier)
        if measure and _is_too_fast(measure, occupied_s):
            why.append(f"the limit is {measure.limit_km_h:g} km/h")
        if not why:
            earlier.append(occupied_s)
            return
        mean = ""
        if speeds:
            mean = f", a mean of {' to '.join(dict.fromkeys(f'{v:.1f}' for v in speeds))} km/h"
        detail = f"occupied for {occupied_s:.1f} s{mean}; {'; '.join(why)}"
        self.flags.append(Flag(KIND, entry.subject, self.run, entered_s, detail))
        if len(why) == 1 and _unlike(occupied_s, earlier):
            earlier.append(occupied_s)  # It may be the first of a new pattern.

    def end_run(self) -> None:
        self._passages = Passages()


def _is_too_fast(measure: Measure, occupied_s: float) -> bool:
    """Even for the shortest train, and beyond what an ATP allows before it brakes."""
    return measure.speeds_km_h(occupied_s + _TIMING_S)[0] > _OVER_LIMIT * measure.limit_km_h + 5


def _unlike(occupied_s: float, earlier: deque[float]) -> list[str]:
    if len(earlier) < _FEWEST_EARLIER or max(earlier) > _ALIKE * min(earlier):
        return []
    if _SHORT * min(earlier) <= occupied_s <= _LONG * max(earlier):
        return []
    return [f"{len(earlier)} earlier trains took {min(earlier):.1f} to {max(earlier):.1f} s"]
