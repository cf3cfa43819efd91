"""Sections that lie over others: overlapping ones, supervisors, and single sections on a line."""

from collections.abc import Collection

from host_tools.files.document import Document
from host_tools.files.lines import Where
from host_tools.site.model import DetectionPoint, Section, Track

Span = tuple[Track, float, float]


def enclosed_spans(document: Document, where: Where, section: Section) -> list[Span]:
    """Floods from its bounds, past any other point, and must come to rest on its bounds."""
    bounds = dict(section.bounds)
    first, inward = section.bounds[0]
    runs = [(first.track, first.offset_m, inward)]
    seen = set(runs)
    met = {first}
    spans = set()
    for track, from_m, direction in runs:
        point = _next(bounds, track, from_m, direction)
        to_m = point.offset_m if point else track.length_m if direction > 0 else 0
        spans.add((track, min(from_m, to_m), max(from_m, to_m)))
        if point is not None:
            if bounds[point] == direction:
                document.fail(where, f"lies on both sides of {point.name!r}, or faces it wrongly")
            met.add(point)
            continue
        for passage in track.onward[direction]:
            for other, outward in passage.junction.ports.values():
                run = (other, 0 if outward > 0 else other.length_m, outward)
                if run not in seen:
                    seen.add(run)
                    runs.append(run)
    for point in bounds.keys() - met:
        document.fail(where, f"{point.name!r} does not bound the same track as its other points")
    return sorted(spans, key=lambda span: (span[0].index, span[1]))


def _next(
    points: Collection[DetectionPoint], track: Track, from_m: float, direction: int
) -> DetectionPoint | None:
    ahead = [p for p in points if p.track is track and (p.offset_m - from_m) * direction > 0]
    return min(ahead, key=lambda point: point.offset_m * direction, default=None)


def sections_inside(spans: list[Span]) -> list[Section]:
    found = {
        section: None
        for track, low_m, high_m in spans
        for section in track.sections_between(low_m, high_m)
    }
    return sorted(found, key=lambda section: section.index)
