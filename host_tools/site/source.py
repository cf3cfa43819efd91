"""A site file as it is being read: what has been found wrong so far, and what that leaves in doubt.

Reading goes on past a mistake, so that one pass finds them all. What depends on a wrong entry is
passed over in silence, so that each mistake is told once.
"""

import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import ValidationError

from host_tools.errors import InputError
from host_tools.files.document import LONGEST_CAUSE, Document, Mistake, clipped, key_of, listed
from host_tools.files.lines import Where
from host_tools.files.text import printable
from host_tools.site import schema
from host_tools.site.salvage import salvage

if TYPE_CHECKING:
    from host_tools.site.model import Track

T = TypeVar("T")
Place = tuple["Track", float]

# What a mistake may leave in doubt, besides a name or a track's end
TOPOLOGY = "how the tracks join"
POINTS = "where the detection points are"
SECTIONS = "what the sections cover"

_MOST_SUGGESTIONS = 50  # Each compares a name with every other.
_JUNCTIONS = ("turnout", "crossing", "slip", "joint")
_LISTS = {
    "track": ("track", "slip"),
    "turnout, crossing or joint": _JUNCTIONS,
    "detection point": ("detection_point",),
    "train type": ("train_type",),
}
_REMEDIES = {
    "keys": "docs/sites.md gives each key and its range",
    "capacity": "divide it into smaller sites",
    "names": "give each its own name",
    "settings": "change it, or the setting that it is compared with",
    "topology": "correct it from the track plan",
    "positions": "correct it from the track plan, in the track's own chainage",
    "sections": "correct its detection points from the signalling plan",
    "counters": "change it, or share the sections out differently",
    "zones": "share the evaluators out differently, or move the border",
    "routes": "correct its tracks, its direction or its end",
    "balises": "move the group, or change what it is for",
    "train-data": "correct it from the vehicle's data sheet",
    "braking-room": "use a train with better brakes, or correct the gradient",
}


@dataclass(frozen=True)
class Finding:
    rule: str
    error: bool  # or else a warning
    line: int
    key: str
    cause: str
    remedy: str
    place: Place | None = None

    def text(self, path: Path, kind: str = "") -> str:
        return printable(f"{path}:{self.line}: {kind}{self.key}{': ' * bool(self.key)}{self.cause}")


class KnockOn(Exception):
    """This entry rests on one that is wrong."""


class Source(Document):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "site", schema.VERSION)
        self.findings: list[Finding] = []
        self.doubts: set[Hashable] = set()
        self._wrong: set[Where] = set()  # and every table that holds one
        self._stand_ins: set[Where] = set()
        # By list: its sound entries' places in the file
        self._kept: dict[str | int, list[int]] = {}
        self._suggestions = 0

    def read_site(self) -> schema.SiteFile:
        try:
            return schema.SiteFile.model_validate(self._data)
        except ValidationError as error:
            file, kept, stand_ins, lost, errors = salvage(self._data, error.errors())
        for where, cause in self._explain(schema.SiteFile, errors).items():
            rule = (
                "capacity"
                if len(where) == 1 and "at most" in cause and where != ("name",)
                else "keys"
            )
            needed = where in (("detection_point",), ("section",)) and rule == "keys"
            remedy = "every metre of track needs a section, closed by detection points"
            self.error(rule, where, cause, remedy * needed)
        self._kept, self._stand_ins = kept, stand_ins
        for key, name in lost:
            self.lose(key, name)
        return file

    def without(self, file: schema.SiteFile, unwanted: dict[str, set[int]]) -> schema.SiteFile:
        """What they were meant to be called is unknown, so no later name is said to be missing."""
        lists = {}
        for key, places in unwanted.items():
            entries = getattr(file, key)
            kept = self._kept.get(key, range(len(entries)))
            self._kept[key] = [place for n, place in enumerate(kept) if n not in places]
            lists[key] = [entry for n, entry in enumerate(entries) if n not in places]
            self.lose(key, "")
        return file.model_copy(update=lists)

    def lose(self, key: str, name: str) -> None:
        """An entry of this list is of no use."""
        self.doubts |= {(key, name), (key, None)}
        if key in ("track", *_JUNCTIONS):
            self.doubts |= {TOPOLOGY, POINTS, SECTIONS}
        elif key == "detection_point":
            self.doubts |= {POINTS, SECTIONS}
        elif key == "section":
            self.doubts.add(SECTIONS)

    def has_lost(self, key: str, name: str | None = None) -> bool:
        """Any entry of this list, or one that may have had this name or lain on this track."""
        return (key, name) in self.doubts or (key, "") in self.doubts

    def unread(self, key: str) -> int:
        """How many entries of this list were left out; or a great many, if the list was."""
        if key in self._kept:
            return len(self._data.get(key, ())) - len(self._kept[key])
        return sys.maxsize if (key, "") in self.doubts else 0

    def is_wrong(self, where: Where) -> bool:
        """An error has been found in it, or in something that it holds."""
        return self._in_file(where) in self._wrong

    def _in_file(self, where: Where) -> Where:
        if len(where) > 1 and isinstance(where[1], int) and where[0] in self._kept:
            kept = self._kept[where[0]]
            return (where[0], kept[where[1]], *where[2:]) if where[1] < len(kept) else where[:1]
        return where

    def line_of(self, where: Where) -> int:
        return super().line_of(self._in_file(where))

    def error(
        self, rule: str, where: Where, cause: str, remedy: str = "", place: Place | None = None
    ) -> None:
        self._add(rule, True, where, cause, remedy or _REMEDIES[rule], place)
        where = self._in_file(where)
        self._wrong.update(where[:n] for n in range(1, len(where) + 1))

    def warn(
        self, rule: str, where: Where, cause: str, remedy: str, place: Place | None = None
    ) -> None:
        self._add(rule, False, where, cause, remedy, place)

    def _add(
        self, rule: str, error: bool, where: Where, cause: str, remedy: str, place: Place | None
    ) -> None:
        if self._in_file(where) not in self._stand_ins:
            texts = (printable(clipped(text, LONGEST_CAUSE)) for text in (cause, remedy))
            cause, remedy = texts
            line, key = self.line_of(where), printable(key_of(where))
            self.findings.append(Finding(rule, error, line, key, cause, remedy, place))

    @contextmanager
    def going_on(self, rule: str, key: str = "", name: str = "") -> Iterator[None]:
        """Notes a mistake in the block and goes on, without the entry of this list and name."""
        try:
            yield
        except (Mistake, KnockOn) as mistake:
            if isinstance(mistake, Mistake):
                self.error(rule, mistake.where, mistake.cause, mistake.remedy)
            if key:
                self.lose(key, name)

    def look_up(self, where: Where, name: str, known: Mapping[str, T], what: str) -> T:
        if name in known:
            return known[name]
        if any(self.has_lost(key, name) for key in _LISTS.get(what, ())):
            raise KnockOn
        self._suggestions += 1
        try:
            return super().look_up(
                where, name, known if self._suggestions < _MOST_SUGGESTIONS else {}, what
            )
        except Mistake as mistake:
            mistake.remedy = "correct the name, or add the entry that it means"
            raise

    def sorted_findings(self) -> list[Finding]:
        return sorted(dict.fromkeys(self.findings), key=lambda finding: finding.line)

    def refuse_if_wrong(self, *advice: str) -> None:
        errors = [finding.text(self.path) for finding in self.sorted_findings() if finding.error]
        if errors:
            raise InputError("\n".join([listed(errors), *map(printable, advice)]))
