"""Checks that no two things of a site that could be confused have the same name."""

from collections.abc import Sequence
from typing import Protocol

from host_tools.site import schema
from host_tools.site.model import DESK, EVALUATOR, LIMITER, READER, ZONE
from host_tools.site.source import Source
from host_tools.site.tracks import slip_turnouts
from host_tools.site.zones import unit_names


class Named(Protocol):
    @property
    def name(self) -> str: ...


def check_names(document: Source, file: schema.SiteFile) -> schema.SiteFile:
    """Returns the file without any later entry whose name is taken."""
    clashes: dict[str, set[int]] = {}

    def claim(taken: set[str], key: str, index: int, name: str) -> None:
        if name in taken:
            document.error("names", (key, index, "name"), f"the name {name!r} is already taken")
            clashes.setdefault(key, set()).add(index)
        taken.add(name)

    def unique(taken: set[str], **lists: Sequence[Named]) -> None:
        for key, entries in lists.items():
            for index, entry in enumerate(entries):
                claim(taken, key, index, entry.name)

    unique(set(), track=file.track, slip=file.slip)
    blades = {name for slip in file.slip for name in slip_turnouts(slip)}
    unique(blades, slip=file.slip, turnout=file.turnout, crossing=file.crossing, joint=file.joint)
    for key in ("section", "route", "train_type", "balise_group", "zone", "order", "curve_rule"):
        unique(set(), **{key: getattr(file, key)})
    limiters = {train.name + LIMITER for train in file.train}
    for index, section in enumerate(file.section):
        if section.evaluator in (ZONE, DESK, READER) or section.evaluator in limiters:
            document.error("names", ("section", index, "evaluator"), "that name is already taken")
    evaluators = {section.evaluator for section in file.section}
    taken = {EVALUATOR, DESK, READER, *evaluators, *limiters}
    for index, zone in enumerate(file.zone):
        for name in () if index in clashes.get("zone", ()) else unit_names(zone):
            claim(taken, "zone", index, name)
    unique(taken | {ZONE}, detection_point=file.detection_point, train=file.train)
    return document.without(file, clashes)
