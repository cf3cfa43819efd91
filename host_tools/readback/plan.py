"""The track as the site file's entries give it, in millimetres from each track's start."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from host_tools.files.fields import chainage
from host_tools.files.lines import Where
from host_tools.readback.figures import written
from host_tools.site.schema import Crossing, SiteFile, Stretch

CATEGORIES = ("freight-p", "freight-g", "passenger")  # in the order of NC_DIFF
RISING, FALLING = 0, 1
WAYS = {"rising": RISING, "falling": FALLING}

Run = tuple[int, int]  # a track, and the way that it is run over

# For each port: the ports that it leads to, and by which road
_ROADS = {
    "toe": (("normal", 0), ("reverse", 1)),
    "normal": (("toe", 0),),
    "reverse": (("toe", 1),),
    "a1": (("a2", 0),),
    "a2": (("a1", 0),),
    "b1": (("b2", 1),),
    "b2": (("b1", 1),),
    "a": (("b", 0),),
    "b": (("a", 0),),
}


class Span(NamedTuple):
    """A figure that an entry gives to a stretch."""

    from_mm: int
    to_mm: int
    value: float
    where: Where


class Step(NamedTuple):
    onto: Run
    junction: int
    road: int


@dataclass
class Junction:
    name: str
    where: Where
    fouling_mm: int
    ports: dict[str, Run] = field(default_factory=dict)  # each leading away


@dataclass
class Track:
    name: str
    where: Where
    start_m: float
    length_mm: int
    speeds: list[list[Span]] = field(default_factory=list)  # by category, end to end
    gradients: list[Span] = field(default_factory=list)  # end to end, for a rising train
    sections: list[Span] = field(default_factory=list)  # end to end
    fouling: list[Span] = field(default_factory=list)  # Each value is a need.
    points: list[tuple[int, int]] = field(default_factory=list)  # offset and number; none of a line
    groups: list[tuple[int, int]] = field(default_factory=list)  # likewise

    def offset_mm(self, position_m: float) -> int:
        return round(1000 * round(position_m - self.start_m, 3))

    def along_mm(self, offset_mm: int, way: int) -> int:
        """From the end that a train enters by. It also turns that back into an offset."""
        return self.length_mm - offset_mm if way else offset_mm

    def chainage(self, offset_mm: int) -> str:
        return chainage(self.start_m + offset_mm / 1000, 3)

    def place(self, offset_mm: int) -> str:
        return f"{self.name} {self.chainage(offset_mm)}"


class Plan:
    def __init__(self, file: SiteFile) -> None:
        self.file = file
        self.tracks = [Track(t.name, ("track", n), t.start, 0) for n, t in enumerate(file.track)]
        for track, entry in zip(self.tracks, file.track, strict=True):
            track.length_mm = track.offset_mm(entry.end)
        self.tracks += [Track(slip.name, ("slip", n), 0, 1000) for n, slip in enumerate(file.slip)]
        self.numbers = {track.name: n for n, track in enumerate(self.tracks)}
        self.turnouts = len(file.turnout) + 2 * len(file.slip)
        self.junctions = self._junctions()  # turnouts, crossings, joints
        self.fouled = self.junctions[: self.turnouts + len(file.crossing)]
        self.steps: dict[Run, list[Step]] = {
            (track, way): [] for track in range(len(self.tracks)) for way in (RISING, FALLING)
        }
        self._connect()
        self._lay_profiles()
        for n, point in enumerate(file.detection_point):
            if not point.line:
                self.track(point.track).points.append((self.offset_mm(point.track, point.at), n))
        for n, group in enumerate(file.balise_group):
            self.track(group.track).groups.append((self.offset_mm(group.track, group.at), n))
        for track in self.tracks:
            track.points.sort()
            track.groups.sort()
        self.sides = self._sides()  # by point: the section below it, and above
        self._lay_sections()

    def track(self, name: str) -> Track:
        return self.tracks[self.numbers[name]]

    def offset_mm(self, track: str, position_m: float) -> int:
        return self.track(track).offset_mm(position_m)

    def section_over(self, junction: Junction) -> int:
        track, way = next(iter(junction.ports.values()))
        return int(self.tracks[track].sections[-way].value)

    def _junctions(self) -> list[Junction]:
        def fouled(name: str, where: Where, entry: Crossing) -> Junction:
            return Junction(name, where, math.ceil(1000 * written(entry.fouling_m)))

        file = self.file
        found = [fouled(t.name, ("turnout", n), t) for n, t in enumerate(file.turnout)]
        inner: dict[str, tuple[Junction, str]] = {}
        for n, slip in enumerate(file.slip):
            for end, way in ((1, RISING), (2, FALLING)):
                found.append(blades := fouled(f"{slip.name}-{end}", ("slip", n), slip))
                blades.ports["toe"] = (self.numbers[slip.name], way)
                inner[f"{slip.name}.a{end}"] = (blades, "normal")
                inner[f"{slip.name}.b{end}"] = (blades, "reverse")
        found += [fouled(c.name, ("crossing", n), c) for n, c in enumerate(file.crossing)]
        found += [Junction(joint.name, ("joint", n), 0) for n, joint in enumerate(file.joint)]
        named = {junction.name: junction for junction in found}
        for n, track in enumerate(file.track):
            for way, joins in enumerate((track.start_joins, track.end_joins)):
                if joins != "buffer":
                    name, _, port = joins.rpartition(".")
                    junction, port = inner.get(joins) or (named[name], port)
                    junction.ports[port] = (n, way)
        return found

    def _connect(self) -> None:
        for number, junction in enumerate(self.junctions):
            for port, (n, away) in junction.ports.items():
                roads = _ROADS[port]
                self.steps[n, 1 - away] = [Step(junction.ports[p], number, r) for p, r in roads]
                if junction.fouling_mm and port != "toe":
                    track = self.tracks[n]
                    low, high = sorted(track.along_mm(mm, away) for mm in (0, junction.fouling_mm))
                    where = (*junction.where, "fouling_m")
                    track.fouling.append(Span(low, high, 2 * number + roads[0][1], where))

    def _span(self, entry: Stretch, value: float, where: Where) -> Span:
        track = self.track(entry.track)
        return Span(track.offset_mm(entry.start), track.offset_mm(entry.end), value, where)

    def _lay_profiles(self) -> None:
        file = self.file
        limits: dict[str, list[tuple[Span, list[str]]]] = {}
        slopes: dict[str, list[Span]] = {}
        for n, limit in enumerate(file.speed_limit):
            span = self._span(limit, limit.speed_km_h, ("speed_limit", n, "speed_km_h"))
            limits.setdefault(limit.track, []).append((span, list(limit.only_for)))
        for n, curve in enumerate(file.curve):
            span = self._span(curve, curve.speed_km_h, ("curve", n, "speed_km_h"))
            limits.setdefault(curve.track, []).append((span, []))
        for n, slope in enumerate(file.gradient):
            span = self._span(slope, slope.gradient_permille, ("gradient", n, "gradient_permille"))
            slopes.setdefault(slope.track, []).append(span)
        plain = [(entry.speed_km_h, entry.gradient_permille) for entry in file.track]
        plain += [(slip.speed_km_h, 0) for slip in file.slip]
        for track, (km_h, permille) in zip(self.tracks, plain, strict=True):
            line = Span(0, track.length_mm, km_h, (*track.where, "speed_km_h"))
            own = limits.get(track.name, [])
            track.speeds = [
                _lowest([line, *(span for span, only in own if not only or category in only)])
                for category in CATEGORIES
            ]
            level = Span(0, track.length_mm, permille, (*track.where, "gradient_permille"))
            track.gradients = _inset(level, slopes.get(track.name, []))

    def _sides(self) -> dict[int, list[int]]:
        points = self.file.detection_point
        numbers = {point.name: n for n, point in enumerate(points) if not point.line}
        sides = {n: [0, 0] for n in numbers.values()}
        for n, section in enumerate(self.file.section):
            if not (section.overlaps or section.supervises):
                for side, names in enumerate((section.ends_at, section.starts_at)):
                    for name in numbers.keys() & names:
                        sides[numbers[name]][side] = n
        return sides

    def _lay_sections(self) -> None:
        """Points name the sections beside them. A track with none takes its junctions'."""
        laid = [n for n, track in enumerate(self.tracks) if track.points]
        for track in (self.tracks[n] for n in laid):
            cuts_mm = [0, *(at_mm for at_mm, _ in track.points), track.length_mm]
            owners = [self.sides[track.points[0][1]][0]]
            owners += [self.sides[point][1] for _, point in track.points]
            track.sections = [
                Span(*ends, section, ("section", section))
                for ends, section in zip(pairwise(cuts_mm), owners, strict=True)
            ]
        for n in laid:  # which grows
            for way in (RISING, FALLING):
                last = self.tracks[n].sections[way - 1]
                for step in self.steps[n, way][:1]:
                    for other, _ in self.junctions[step.junction].ports.values():
                        track = self.tracks[other]
                        if not track.sections:
                            track.sections = [last._replace(from_mm=0, to_mm=track.length_mm)]
                            laid.append(other)


def _lowest(spans: list[Span]) -> list[Span]:
    """End to end. The first covers the whole track."""
    if len(spans) == 1:
        return spans
    waiting = sorted(enumerate(spans), key=lambda each: -each[1].from_mm)
    begun: list[tuple[float, int, Span]] = []
    found = []
    for from_mm, to_mm in pairwise(sorted({mm for span in spans for mm in span[:2]})):
        while waiting and waiting[-1][1].from_mm <= from_mm:
            n, span = waiting.pop()
            heapq.heappush(begun, (span.value, -n, span))
        while begun[0][2].to_mm <= from_mm:
            heapq.heappop(begun)
        found.append(Span(from_mm, to_mm, *begun[0][2][2:]))
    return found


def _inset(whole: Span, parts: list[Span]) -> list[Span]:
    found, at_mm = [], 0
    for part in sorted(parts):
        found += [Span(at_mm, part.from_mm, *whole[2:]), part]
        at_mm = part.to_mm
    found.append(Span(at_mm, *whole[1:]))
    return [span for span in found if span.from_mm < span.to_mm]
