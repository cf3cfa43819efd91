"""Shares a site out among its zones, and finds the borders between them."""

from host_tools.files.document import Document
from host_tools.site import schema
from host_tools.site.model import (
    UNIT_LETTERS,
    ZONE,
    Border,
    DetectionPoint,
    Section,
    Site,
    Unit,
    Zone,
)

_MOST_BORDERS = 64


def unit_names(entry: schema.Zone) -> list[str]:
    if entry.units == 1:
        return [entry.name]
    return [f"{entry.name}-{letter}" for letter in UNIT_LETTERS[: entry.units]]


def build_zones(
    document: Document, file: schema.SiteFile, evaluators: dict[str, Unit]
) -> dict[str, Zone]:
    """A site that names none has one, of one unit. A lone zone has every evaluator."""
    zones = {}
    taken: dict[str, str] = {}
    for index, entry in enumerate(file.zone or [schema.Zone(name=ZONE, units=1, evaluators=[])]):
        for n, name in enumerate(entry.evaluators):
            where = ("zone", index, "evaluators", n)
            document.look_up(where, name, evaluators, "evaluator")
            if name in taken:
                document.fail(where, f"{name!r} already reports to {taken[name]!r}")
            taken[name] = entry.name
        if len(file.zone) > 1 and not entry.evaluators:
            document.fail(("zone", index), "needs its evaluators, whose sections are its track")
        own = [name for name in evaluators if name in entry.evaluators or len(file.zone) < 2]
        zones[entry.name] = Zone(entry.name, index, unit_names(entry), own)
    for name, unit in evaluators.items() if len(zones) > 1 else ():
        if name not in taken:
            document.fail(
                ("section", unit.sections[0].index), f"no zone lists its evaluator, {name!r}"
            )
    return zones


def section_lengths_m(site: Site) -> dict[Section, float]:
    lengths_m: dict[Section, float] = {}
    for track in site.tracks.values():
        for from_m, to_m, section in track.sections:
            lengths_m[section] = lengths_m.get(section, 0) + to_m - from_m
    return lengths_m


def beside(point: DetectionPoint) -> tuple[Section, Section]:
    """The sections below it in chainage, and above."""
    n = point.track.points.index(point)
    return point.track.sections[n][2], point.track.sections[n + 1][2]


def find_borders(document: Document, site: Site) -> None:
    """Each side's shared stretch grows by whole plain sections, until it is `reach_m` long."""
    fouled = {junction.section for junction in site.junctions.values() if junction.fouling_m}
    for junction in site.junctions.values():
        for track, from_m, to_m, _ in junction.fouling_zones():
            fouled.update(track.sections_between(from_m, to_m))
    edges = []  # each a border, the point that it has grown to, the section beyond, and how far
    for point in (p for track in site.tracks.values() for p in track.points if len(site.zones) > 1):
        below, above = (site.zone_of(section) for section in beside(point))
        if below is not above:
            site.borders.append(border := Border(point, (below, above), []))
            edges += [(border, point, section, 0.0) for section in beside(point)]
            if len(site.borders) > _MOST_BORDERS:
                document.fail(("detection_point", point.index), "a site has at most 64 borders")
    lengths_m = section_lengths_m(site)
    longest_m = max((train.length_m for train in site.trains.values()), default=0)
    shared: set[Section] = set()
    for border, point, section, run_m in edges:  # The list grows, so that borders take turns.
        beyond_border = point is not border.point and any(point is b.point for b in site.borders)
        if section in fouled or section in shared or beyond_border:
            if not run_m or run_m < longest_m:
                document.fail(
                    ("detection_point", border.point.index),
                    f"is a zone border, so it needs a train's length of plain line on each "
                    f"side, in sections with no junction or other border; {section.name!r} is not",
                )
            continue
        shared.add(section)
        border.sections.append(section)
        run_m += lengths_m[section]
        for far, _ in (
            section.bounds if run_m < max(site.file.signalling.reach_m, longest_m) else ()
        ):
            if far is not point:
                edges += [
                    (border, far, other, run_m) for other in beside(far) if other is not section
                ]
