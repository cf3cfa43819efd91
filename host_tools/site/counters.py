"""Shares a site's sections out among its evaluators and its single-section lines."""

from collections import Counter

from host_tools.site import schema
from host_tools.site.model import EVALUATOR, DetectionPoint, Section, Unit
from host_tools.site.source import SECTIONS, Source

_MOST_EVALUATORS = 63
_MOST_SECTIONS_A_POINT = 4
_MOST_SECTIONS_AN_EVALUATOR = 192
# On a line
_BOUNDS = (2, 3)
_MOST_SECTIONS_A_LINE_POINT = 2
_MOST_LINE_POINTS = 5
_MOST_LINE_SECTIONS = 4


def build_units(
    document: Source,
    file: schema.SiteFile,
    points: dict[str, DetectionPoint],
    sections: dict[str, Section],
) -> tuple[dict[str, Unit], dict[str, Unit]]:
    """The evaluators, and the lines."""
    evaluators: dict[str, Unit] = {}
    lines: dict[str, Unit] = {}
    for section in sorted(sections.values(), key=lambda section: section.unit != EVALUATOR):
        units = lines if section.on_line else evaluators
        unit = units.setdefault(section.unit, Unit(section.unit))
        section.slot = len(unit.sections)
        unit.sections.append(section)
        with document.going_on("counters"):
            _check_section(document, file, section, unit, len(evaluators))
    for unit in (*evaluators.values(), *lines.values()):
        used = {point for section in unit.sections for point, _ in section.bounds}
        unit.points = sorted(used, key=lambda point: point.index)
    _check_points(document, file, points, sections)
    with document.going_on("settings"):
        _check_settings(document, file, bool(lines))
    return evaluators, lines


def _check_section(
    document: Source, file: schema.SiteFile, section: Section, unit: Unit, evaluators: int
) -> None:
    where, entry = ("section", section.index), file.section[section.index]
    if evaluators > _MOST_EVALUATORS and len(unit.sections) == 1:
        document.fail((*where, "evaluator"), f"a site has at most {_MOST_EVALUATORS} evaluators")
    most = _MOST_LINE_SECTIONS if section.on_line else _MOST_SECTIONS_AN_EVALUATOR
    if len(unit.sections) == most + 1:
        remedy = "give this and the later sections to another"
        document.fail(where, f"{unit.name!r} can take at most {most} sections", remedy)
    for n, name in enumerate(entry.sweep_not_via):
        bounds = {point.name: point for point, _ in section.bounds}
        document.look_up((*where, "sweep_not_via", n), name, bounds, "point of this section")
    if section.on_line:
        if len(section.bounds) not in _BOUNDS:
            document.fail(where, "a section on a line has 2 or 3 points")
        if len(section.bounds) - len(set(entry.sweep_not_via)) < min(_BOUNDS):
            cause = "leaves no way to sweep it, and a line has no other reset"
            document.fail((*where, "sweep_not_via"), cause)
        for key in sorted(entry.model_fields_set & {"evaluator", "supervises", "track_circuit"}):
            document.fail((*where, key), "has no meaning for a section on a line")
    for other in section.inside if entry.supervises else ():
        if other.name and other.unit != section.unit:
            cause = f"{other.name!r} lies inside it, but belongs to {other.unit!r}"
            document.fail((*where, "supervises"), cause)


def _check_points(
    document: Source,
    file: schema.SiteFile,
    points: dict[str, DetectionPoint],
    sections: dict[str, Section],
) -> None:
    served: dict[DetectionPoint, list[Section]] = {point: [] for point in points.values()}
    for section in sections.values():
        for point, _ in section.bounds:
            served[point].append(section)
    on_line = Counter(point.line for point in points.values())
    for point, its_sections in served.items():
        where = ("detection_point", point.index)
        most = _MOST_SECTIONS_A_LINE_POINT if point.line else _MOST_SECTIONS_A_POINT
        if len(its_sections) > most or not (its_sections or SECTIONS in document.doubts):
            document.error(
                "counters",
                where,
                f"bounds {len(its_sections)} sections, and must bound 1 to {most}",
            )
        if point.line and on_line[point.line] > _MOST_LINE_POINTS:
            document.error(
                "counters", (*where, "line"), f"a line joins at most {_MOST_LINE_POINTS} points"
            )
        if not file.detection_point[point.index].head_control:
            continue
        if point.line or len({section.unit for section in its_sections}) > 1:
            cause = "needs one evaluator that knows the sections on both sides of the point"
            document.error("counters", (*where, "head_control"), cause)
        elif not (file.axle_counter.head_control or document.is_wrong(("axle_counter",))):
            document.error(
                "settings",
                (*where, "head_control"),
                "needs its limits: [axle_counter.head_control]",
                "add that table",
            )


def _check_settings(document: Source, file: schema.SiteFile, has_lines: bool) -> None:
    settings = file.axle_counter
    if settings.sweep is None:
        if document.is_wrong(("axle_counter", "sweep")):
            return
        if has_lines or settings.reset in ("preparatory", "acknowledged"):
            cause = "a preparatory reset needs its times: [axle_counter.sweep]"
            document.fail(("axle_counter", "reset"), cause)
    elif settings.sweep.most_s <= settings.sweep.least_s:
        document.fail(("axle_counter", "sweep", "most_s"), "must exceed least_s")
