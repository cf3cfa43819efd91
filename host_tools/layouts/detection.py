"""Places the detectors where a site allows, and derives the sections between them."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from host_tools.layouts.groups import Groups
from host_tools.layouts.layout import Detector, Layout, Track
from host_tools.layouts.names import Names
from host_tools.site.model import EVALUATOR

_CLEARANCE_M = 2
_AN_EVALUATOR = 32  # points, and sections: what a board's budget allows


@dataclass(eq=False)
class Section:
    name: str = ""
    starts_at: list[str] = field(default_factory=list)
    ends_at: list[str] = field(default_factory=list)
    evaluator: str = EVALUATOR
    tracks: list[str] = field(default_factory=list)
    junctions: list[str] = field(default_factory=list)

    @property
    def points(self) -> list[str]:
        return self.starts_at + self.ends_at


def place_detectors(layout: Layout) -> None:
    for track in layout.tracks:
        track.detectors.sort(key=lambda detector: detector.at_m)
    for joint in (junction for junction in layout.junctions if junction.kind == "joint"):
        _merge_across(layout, joint.tracks["a"], joint.tracks["b"])
    for track in layout.tracks:
        found, track.detectors = track.detectors, []
        low_m, high_m = track.start_m + _CLEARANCE_M, track.end_m - _CLEARANCE_M
        for detector in found:
            at_m = round(min(max(detector.at_m, low_m), high_m), 3)
            if track.length_m < 2 * _CLEARANCE_M:
                layout.skipped.add("Detectors on a track too short to hold one", detector.name)
            elif track.detectors and round(at_m - track.detectors[-1].at_m, 3) < _CLEARANCE_M:
                _merged(layout, detector, track.detectors[-1])
            else:
                if at_m != detector.at_m:
                    subject = f"{detector.name} by {abs(at_m - detector.at_m):.4g} m"
                    layout.assumed.add("Detectors are moved to 2 m from their track's end", subject)
                detector.at_m = at_m
                track.detectors.append(detector)


def _merged(layout: Layout, dropped: Detector, kept: Detector) -> None:
    layout.skipped.add("Detectors within 2 m of another", f"{dropped.name} (at {kept.name})")


def _merge_across(layout: Layout, *ends: tuple[Track, int]) -> None:
    """A detector at a joint is often written on both tracks."""
    (one, one_side), (other, other_side) = sorted(ends, key=lambda end: -end[0].length_m)
    while one.detectors and other.detectors:
        kept, near = one.detectors[-one_side], other.detectors[-other_side]
        apart_m = abs(kept.at_m - (one.start_m, one.end_m)[one_side])
        apart_m += abs(near.at_m - (other.start_m, other.end_m)[other_side])
        if kept is near or round(apart_m, 3) >= _CLEARANCE_M:
            return
        _merged(layout, other.detectors.pop(-other_side), kept)


def derive_sections(layout: Layout) -> list[Section]:
    """A piece is a track between its detectors n - 1 and n. A junction's pieces are one section."""
    groups = Groups()
    for track in layout.tracks:
        for side, port in track.joins.items():
            groups.join(port.junction, (track, side * len(track.detectors)))
    found: dict[Hashable, Section] = {}
    for track in layout.tracks:
        along = [
            found.setdefault(groups.of((track, n)), Section())
            for n in range(len(track.detectors) + 1)
        ]
        for section in along:
            section.tracks.append(track.name)
        for below, detector, above in zip(along, track.detectors, along[1:], strict=False):
            above.starts_at.append(detector.name)
            if below is above:
                what = "No section ends at these detectors, until their loop has another"
                layout.skipped.add(what, detector.name)
            else:
                below.ends_at.append(detector.name)
    for junction in layout.junctions:
        if junction.kind != "joint":
            found[groups.of(junction)].junctions.append(junction.name)
    names = Names()
    for section in found.values():
        if section.points:
            section.name = names.take(_name(section))
        for name in () if section.points else section.tracks:
            layout.skipped.add("No section covers these tracks, until they have a detector", name)
    return [section for section in found.values() if section.points]


def _name(section: Section) -> str:
    if section.junctions:
        return "+".join(section.junctions[:3]) + "+..." * (len(section.junctions) > 3)
    ends = [*section.starts_at, *["buffer"] * (2 - len(section.points)), *section.ends_at]
    return " to ".join(end[:38] for end in ends)


def share_out(sections: list[Section], controllers: Names) -> list[list[Section]]:
    """Gives neighbouring sections to one evaluator, as far as they fit."""
    shares: list[list[Section]] = []
    points: set[str] = set()
    for section in _by_neighbourhood(sections):
        more = len(set(section.points) - points)
        if not shares or len(points) + more > _AN_EVALUATOR or len(shares[-1]) == _AN_EVALUATOR:
            shares.append([])
            points = set()
        shares[-1].append(section)
        points.update(section.points)
    for n, share in enumerate(shares if len(shares) > 1 else (), 1):
        name = controllers.take(f"{EVALUATOR}-{n}")
        for section in share:
            section.evaluator = name
    return shares


def _by_neighbourhood(sections: list[Section]) -> list[Section]:
    beside: dict[str, list[Section]] = {}
    for section in sections:
        for point in section.points:
            beside.setdefault(point, []).append(section)
    order: dict[Section, None] = {}
    waiting = sections[::-1]
    while waiting:
        if (section := waiting.pop()) not in order:
            order[section] = None
            waiting += [other for point in section.points for other in beside[point]]
    return list(order)
