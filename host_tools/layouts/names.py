"""Makes a source's names into ones that a site allows."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Protocol

from host_tools.files.fields import JOINERS
from host_tools.layouts.layout import Layout, Notes
from host_tools.site.model import DESK, EVALUATOR, READER, ZONE

_LONGEST = 80


class Named(Protocol):
    name: str


def tidy(name: str, room: int = 0) -> str:
    spaced = " ".join(unicodedata.normalize("NFC", name[: 4 * _LONGEST]).split())
    visible = "".join(c if c.isprintable() or c in JOINERS else "_" for c in spaced)
    return visible[: _LONGEST - room].strip(JOINERS + " ") or "unnamed"


class Names:
    """One set of names, in which no two are the same."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)
        self._counts: dict[str, int] = {}

    def take(self, wanted: str, endings: Sequence[str] = ("",)) -> str:
        """The name is also free with each of the endings."""
        name, stem = tidy(wanted, max(map(len, endings))), tidy(wanted, 12)
        while any(name + ending in self.taken for ending in endings):
            self._counts[stem] = self._counts.get(stem, 1) + 1
            name = f"{stem} #{self._counts[stem]}"
        self.taken.update(name + ending for ending in endings)
        return name

    def give(self, things: Iterable[Named], notes: Notes, endings: Sequence[str] = ("",)) -> None:
        for thing in things:
            old, thing.name = thing.name, self.take(thing.name, endings)
            if thing.name != unicodedata.normalize("NFC", old):
                what = "Names that are taken or not allowed are changed"
                notes.add(what, f"{old[:_LONGEST]!r} to {thing.name!r}")


def settle_names(layout: Layout) -> Names:
    """Returns the names of the controllers, among which are the detection points."""
    layout.name = tidy(layout.name)
    tracks, junctions = Names(), Names()
    tracks.give(layout.tracks, layout.assumed)
    junctions.give((j for j in layout.junctions if j.kind != "slip"), layout.assumed)
    # A slip is also a track, and two turnouts.
    slips = (junction for junction in layout.junctions if junction.kind == "slip")
    Names(tracks.taken | junctions.taken).give(slips, layout.assumed, ("", "-1", "-2"))
    controllers = Names((ZONE, EVALUATOR, DESK, READER))
    controllers.give((d for track in layout.tracks for d in track.detectors), layout.assumed)
    return controllers
