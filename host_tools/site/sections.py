"""Places detection points, and finds the track that each section encloses."""

import json
from bisect import bisect, insort
from itertools import pairwise
from operator import attrgetter

from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import DetectionPoint, Section, Track
from host_tools.site.source import POINTS, KnockOn, Source
from host_tools.site.spans import enclosed_spans, sections_inside
from host_tools.site.tracks import offset_on

_CLEARANCE_M = 2
_MOST_BOUNDS = 32
_OFFSET = attrgetter("offset_m")

Piece = tuple[Track, int]  # the track between its detection points n - 1 and n
Bound = tuple[DetectionPoint, int]  # and the direction that leads in


def place_points(
    document: Source, file: schema.SiteFile, tracks: dict[str, Track]
) -> dict[str, DetectionPoint]:
    points = {}
    for index, entry in enumerate(file.detection_point):
        where = ("detection_point", index)
        with document.going_on("positions", "detection_point", entry.name):
            track = document.look_up((*where, "track"), entry.track, tracks, "track")
            offset_m = offset_on(document, (*where, "at"), track, entry.at)
            at = bisect(track.heads, offset_m, key=_OFFSET)
            near_m = [0, track.length_m, *map(_OFFSET, track.heads[max(at - 1, 0) : at + 1])]
            if any(round(abs(offset_m - other_m), 3) < _CLEARANCE_M for other_m in near_m):
                document.error(
                    "points-too-close",
                    (*where, "at"),
                    "is within 2 m of another point or of its track's end",
                    "move it, or let one point serve both sections",
                    (track, offset_m),
                )
                raise KnockOn
            points[entry.name] = point = DetectionPoint(
                entry.name, index, track, offset_m, entry.line or ""
            )
            track.heads.insert(at, point)
            if not point.line:
                insort(track.points, point, key=_OFFSET)
    return points


def build_sections(
    document: Source,
    file: schema.SiteFile,
    tracks: dict[str, Track],
    points: dict[str, DetectionPoint],
) -> dict[str, Section]:
    """Returns those that are sound."""
    sections = {}
    overlays = []
    owners: dict[Piece, Section] = {}
    for index, entry in enumerate(file.section):
        where = ("section", index)
        with document.going_on("sections", "section", entry.name):
            bounds = _bounds(document, where, entry, points)
            section = Section(entry.name, index, bounds, bounds[0][0].line or entry.evaluator)
            if entry.overlaps or entry.supervises or section.on_line:
                overlays.append(section)
            else:
                owners |= dict.fromkeys(_enclosed(document, where, section, owners), section)
            sections[entry.name] = section
    _cover(document, file, tracks, owners, len(file.section) - len(sections))
    for section in overlays if POINTS not in document.doubts else ():
        with document.going_on("sections", "section", section.name):
            spans = enclosed_spans(document, ("section", section.index), section)
            section.inside = sections_inside(spans)
            for track, from_m, to_m in spans:
                track.overlays.append((from_m, to_m, section))
    return sections


def _cover(
    document: Source,
    file: schema.SiteFile,
    tracks: dict[str, Track],
    owners: dict[Piece, Section],
    failed: int,
) -> None:
    """Track that no section covers gets a nameless one, so that the checks can go on."""
    gaps = []
    for track in tracks.values():
        cuts_m = [0, *map(_OFFSET, track.points), track.length_m]
        for n, (from_m, to_m) in enumerate(pairwise(cuts_m)):
            if (track, n) not in owners:
                pieces, met, doubtful = _flood(document, (track, n))
                owners |= dict.fromkeys(pieces, Section("", -1, met))
                gaps += [(track, from_m, to_m, met)] * (not doubtful)
            track.sections.append((from_m, to_m, owners[track, n]))
    # Each section that failed, or could not be read, was probably meant for one of them.
    for track, from_m, to_m, met in gaps if len(gaps) > failed + document.unread("section") else ():
        keys = {"starts_at": 1, "ends_at": -1}
        names = {key: [p.name for p, inward in met if inward == way] for key, way in keys.items()}
        bounds = " and ".join(f"{key} = {_toml(its)}" for key, its in names.items() if its)
        document.error(
            "sections",
            ("track", track.index) if track.index < len(file.track) else ("slip",),
            f"no section covers {track.place(from_m)} to {track.place(to_m)}",
            f"add a section with {bounds}" if met else "add a detection point, and its sections",
            (track, (from_m + to_m) / 2),
        )
    if gaps:
        document.lose("section", "?")


def _toml(names: list[str]) -> str:
    return json.dumps(names, ensure_ascii=False)


def _bounds(
    document: Source, where: Where, entry: schema.Section, points: dict[str, DetectionPoint]
) -> list[Bound]:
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
    return point.track, bisect(point.track.points, point.offset_m, key=_OFFSET) - (direction < 0)


def _flood(document: Source, first: Piece) -> tuple[list[Piece], list[Bound], bool]:
    """As far as the next points and buffers. Also whether it met an end that is in doubt."""
    pieces = [first]
    seen = set(pieces)
    met = []
    doubtful = False
    for track, n in pieces:
        for outward, index in ((-1, n - 1), (1, n)):
            if 0 <= index < len(track.points):
                met.append((track.points[index], -outward))
                continue
            doubtful |= (track, outward) in document.doubts
            # Every road of a junction is in the same section, passable from here or not.
            for passage in track.onward[outward]:
                for other, direction in passage.junction.ports.values():
                    piece = (other, 0 if direction > 0 else len(other.points))
                    if piece not in seen:
                        seen.add(piece)
                        pieces.append(piece)
    return pieces, met, doubtful


def _enclosed(
    document: Source, where: Where, section: Section, owners: dict[Piece, Section]
) -> list[Piece]:
    """Every point that the flood meets must be a bound, facing the right way."""
    bounds = set(section.bounds)
    first = section.bounds[0]
    pieces, met, doubtful = _flood(document, _beside(*first))
    if doubtful:
        raise KnockOn
    if not {point for point, _ in bounds} <= {point for point, _ in met}:
        # It may be the first point that faces the wrong way.
        _, other, doubtful = _flood(document, _beside(first[0], -first[1]))
        if doubtful:
            raise KnockOn
        met = max(
            met, other, key=lambda found: len(bounds & set(found)) + (len(found) == len(bounds))
        )
    _check_bounds(document, where, bounds, met)
    if pieces[0] in owners:
        remedy = "remove one, or give one overlaps = true"
        document.fail(where, f"covers the same track as {owners[pieces[0]].name!r}", remedy)
    return pieces


def _check_bounds(document: Source, where: Where, bounds: set[Bound], met: list[Bound]) -> None:
    found = set(met)
    for point, inward in met:
        if (point, -inward) in found:
            cause = f"lies on both sides of {point.name!r}: the loop needs another point"
            document.fail(where, cause, "add a detection point on the loop, and a section")
    for point, inward in met:
        key, place = "starts_at" if inward > 0 else "ends_at", (point.track, point.offset_m)
        if (point, -inward) in bounds:
            cause = f"would count {point.name!r} the wrong way: rising chainage leads "
            cause += "in there" if inward > 0 else "out there"
            document.error("counting-direction", where, cause, f"list it in {key}", place)
        elif (point, inward) not in bounds:
            cause = f"is not closed: it reaches {point.name!r}"
            document.error("sections", where, cause, f"list that in {key}", place)
    for point in sorted({p for p, _ in bounds} - {p for p, _ in met}, key=attrgetter("index")):
        cause = f"{point.name!r} does not bound the same track as its other points"
        document.error("sections", where, cause, "take it out, or correct its position")
    if bounds != found:
        raise KnockOn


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
                runs.append((passage.track, passage.entry_m, passage.direction, run_m))
    return round(shortest_m, 3)
