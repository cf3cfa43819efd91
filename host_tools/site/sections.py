"""Places detection points, and finds the track that each section encloses."""

from itertools import pairwise

from host_tools.files.document import Document
from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import DetectionPoint, Section, Track
from host_tools.site.spans import enclosed_spans, sections_inside
from host_tools.site.tracks import offset_on

_CLEARANCE_M = 2
_MOST_BOUNDS = 32

Piece = tuple[Track, int]  # the track between its detection points n - 1 and n


def place_points(
    document: Document, file: schema.SiteFile, tracks: dict[str, Track]
) -> dict[str, DetectionPoint]:
    points = {}
    for index, entry in enumerate(file.detection_point):
        where = ("detection_point", index)
        track = document.look_up((*where, "track"), entry.track, tracks, "track")
        offset_m = offset_on(document, (*where, "at"), track, entry.at)
        neighbours_m = [0, track.length_m, *(other.offset_m for other in track.heads)]
        if any(round(abs(offset_m - other_m), 3) < _CLEARANCE_M for other_m in neighbours_m):
            document.fail((*where, "at"), "is within 2 m of another point or of its track's end")
        points[entry.name] = point = DetectionPoint(
            entry.name, index, track, offset_m, entry.line or ""
        )
        track.heads = sorted([*track.heads, point], key=lambda other: other.offset_m)
        track.points = [other for other in track.heads if not other.line]
    return points


def build_sections(
    document: Document,
    file: schema.SiteFile,
    tracks: dict[str, Track],
    points: dict[str, DetectionPoint],
) -> dict[str, Section]:
    sections = {}
    overlays = []
    owners: dict[Piece, Section] = {}
    for index, entry in enumerate(file.section):
        where = ("section", index)
        bounds = _bounds(document, where, entry, points)
        unit = bounds[0][0].line or entry.evaluator
        sections[entry.name] = section = Section(entry.name, index, bounds, unit)
        if entry.overlaps or entry.supervises or section.on_line:
            overlays.append(section)
            continue
        for piece in _enclosed(document, where, section):
            if owners.setdefault(piece, section) is not section:
                document.fail(where, f"covers the same track as {owners[piece].name!r}")
    for track in tracks.values():
        cuts_m = [0, *(point.offset_m for point in track.points), track.length_m]
        for n, (from_m, to_m) in enumerate(pairwise(cuts_m)):
            if (track, n) not in owners:
                document.fail(
                    ("track", track.index),
                    f"no section covers {track.place(from_m)} to {track.place(to_m)}",
                )
            track.sections.append((from_m, to_m, owners[track, n]))
    for section in overlays:
        spans = enclosed_spans(document, ("section", section.index), section)
        section.inside = sections_inside(spans)
        for track, from_m, to_m in spans:
            track.overlays.append((from_m, to_m, section))
    return sections


def _bounds(
    document: Document, where: Where, entry: schema.Section, points: dict[str, DetectionPoint]
) -> list[tuple[DetectionPoint, int]]:
    bounds = [
        (document.look_up((*where, key, n), name, points, "detection point"), inward)
        for key, names, inward in (
            ("starts_at", entry.starts_at, 1),
            ("ends_at", entry.ends_at, -1),
        )
        for n, name in enumerate(names)
    ]
    if not 1 <= len(bounds) <= _MOST_BOUNDS:
        document.fail(where, "needs 1 to 32 detection points in starts_at and ends_at")
    if len({point for point, _ in bounds}) < len(bounds):
        document.fail(where, "names a detection point twice")
    if len({point.line for point, _ in bounds}) > 1:
        document.fail(where, "its points must all be on the same line, or all on none")
    return bounds


def _beside(point: DetectionPoint, direction: int) -> Piece:
    return point.track, point.track.points.index(point) + (direction > 0)


def _enclosed(document: Document, where: Where, section: Section) -> list[Piece]:
    """Floods from the first bound. Every point it meets must be a bound, facing the right way."""
    pieces = [_beside(*section.bounds[0])]
    seen = set(pieces)
    met = []
    for track, n in pieces:
        for outward, index in ((-1, n - 1), (1, n)):
            if 0 <= index < len(track.points):
                met.append((track.points[index], -outward))
                continue
            # Every road of a junction is in the same section, passable from here or not.
            for passage in track.onward[outward]:
                for other, direction in passage.junction.ports.values():
                    piece = (other, 0 if direction > 0 else len(other.points))
                    if piece not in seen:
                        seen.add(piece)
                        pieces.append(piece)
    _check_bounds(document, where, section, met)
    return pieces


def _check_bounds(
    document: Document, where: Where, section: Section, met: list[tuple[DetectionPoint, int]]
) -> None:
    for point, inward in met:
        if (point, -inward) in met:
            document.fail(
                where, f"lies on both sides of {point.name!r}: the loop needs another point"
            )
        if (point, inward) not in section.bounds:
            key = "starts_at" if inward > 0 else "ends_at"
            document.fail(where, f"is not closed: it reaches {point.name!r}, so list that in {key}")
    for point, inward in section.bounds:
        if (point, inward) not in met:
            document.fail(
                where, f"{point.name!r} does not bound the same track as its other points"
            )


def shortest_passage_m(section: Section) -> float:
    """The least distance from one of its detection points to another, as a train can run."""
    shortest_m = float("inf")
    runs = [(point.track, point.offset_m, inward, 0.0) for point, inward in section.bounds]
    seen: dict[tuple[Track, int], float] = {}
    for track, offset_m, direction, run_m in runs:
        ahead_m = [
            (p.offset_m - offset_m) * direction for p, _ in section.bounds if p.track is track
        ]
        if any(distance_m > 0 for distance_m in ahead_m):
            shortest_m = min(shortest_m, run_m + min(d for d in ahead_m if d > 0))
            continue
        run_m += track.length_m - offset_m if direction > 0 else offset_m
        for passage in track.onward[direction]:
            onto = (passage.track, passage.direction)
            if run_m < seen.get(onto, shortest_m):
                seen[onto] = run_m
                entry_m = 0 if passage.direction > 0 else passage.track.length_m
                runs.append((passage.track, entry_m, passage.direction, run_m))
    return round(shortest_m, 3)
