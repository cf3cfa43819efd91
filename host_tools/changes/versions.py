"""Two versions' data side by side, with what is only a matter of writing taken out.

The old version takes on the new one's names and chainage. So a renamed track is still compared,
and does not hide a raised limit behind its new name.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from host_tools.changes.change import Change
from host_tools.changes.rules import Entry
from host_tools.files.fields import chainage
from host_tools.files.lines import Where
from host_tools.site.model import CATEGORIES, Site

JUNCTIONS = ("turnout", "slip", "crossing", "joint")
ENDS = ("start_joins", "end_joins")
_SETS = ("starts_at", "ends_at", "sweep_not_via", "evaluators", "only_for")
_POSITIONS = ("start", "end", "at", "to")
# What makes an entry the same one under another name, in the order that names depend on each other
_IDENTITY = {
    "track": ("start", "end", *ENDS),
    **dict.fromkeys(JUNCTIONS, ("ports",)),
    "detection_point": ("track", "at"),
    "section": ("starts_at", "ends_at"),
    "balise_group": ("track", "at"),
    "route": ("tracks", "direction", "to"),
    "train_type": ("category", "axles_m"),
    "train": ("type",),
    "zone": ("evaluators",),
}
# Failing that, where only one was removed and one added
_LIKENESS = {"track": ENDS, "train_type": ("category",)}


class Pair(NamedTuple):
    subject: str
    where: Where
    old: Entry
    new: Entry


class Versions:
    def __init__(self, old: Site, new: Site) -> None:
        self.old_site, self.new_site = old, new
        self.old, self.new = _data(old), _data(new)
        self.restated: list[Change] = []  # renamed, or given another chainage
        self.former_names: dict[str, str] = {}  # of tracks
        for kind, keys in _IDENTITY.items():
            if kind in JUNCTIONS:
                _note_ports(self.old, kind)
                _note_ports(self.new, kind)
            self._rename(kind, keys)
            if kind in _LIKENESS:
                self._rename(kind, _LIKENESS[kind])
            if kind == "track":
                self._rechain()
        for data in (self.old, self.new):
            for entry in (entry for kind in JUNCTIONS for entry in data[kind]):
                del entry["ports"]

    def pairs(self, kind: str) -> Iterator[Pair]:
        """The entries of a list that both have."""
        old = {entry["name"]: entry for entry in self.old[kind]}
        for n, entry in enumerate(self.new[kind]):
            if entry["name"] in old:
                yield Pair(subject(kind, entry), (kind, n), old[entry["name"]], entry)

    def added(self, kind: str) -> list[tuple[int, Entry]]:
        names = {entry["name"] for entry in self.old[kind]}
        return [(n, entry) for n, entry in enumerate(self.new[kind]) if entry["name"] not in names]

    def removed(self, kind: str) -> list[Entry]:
        names = {entry["name"] for entry in self.new[kind]}
        return [entry for entry in self.old[kind] if entry["name"] not in names]

    def _rename(self, kind: str, keys: tuple[str, ...]) -> None:
        def identity(entry: Entry) -> object:
            return tuple(tuple(v) if isinstance(v := entry[key], list) else v for key in keys)

        removed, added = self.removed(kind), self.added(kind)
        gone = {identity(entry): entry for entry in removed}
        alike = Counter(map(identity, [*removed, *(entry for _, entry in added)]))
        names = {}
        for n, entry in added:
            if alike[identity(entry)] == 2 and (was := gone.get(identity(entry))):
                detail = f"renamed from {was['name']}"
                self.restated.append(Change("neutral", subject(kind, entry), detail, (kind, n)))
                names[was["name"]] = entry["name"]
                was["name"] = entry["name"]
        if kind in ("track", "slip"):
            self.former_names |= {now: was for was, now in names.items()}
        if names:
            _follow(self.old, kind, lambda name: names.get(name, name))

    def _rechain(self) -> None:
        """A track that keeps its length has new chainage. One that does not has moved its ends,
        unless that would leave most of it somewhere else.
        """
        shifts_m = {}
        for name, where, old, new in self.pairs("track"):
            shift_m = round(new["start"] - old["start"], 3)
            shared_m = min(old["end"], new["end"]) - max(old["start"], new["start"])
            elsewhere = 2 * shared_m < min(track["end"] - track["start"] for track in (old, new))
            if shift_m and (elsewhere or shift_m == round(new["end"] - old["end"], 3)):
                shifts_m[new["name"]] = shift_m
                detail = (
                    f"chainage starts at {chainage(new['start'], 3)}, not "
                    f"{chainage(old['start'], 3)}; places are compared by distance from its start"
                )
                self.restated.append(Change("review", name, detail, (*where, "start")))
        for kind, entry in _entries(self.old):
            track = entry["tracks"][-1] if kind == "route" else entry.get("track")
            shift_m = shifts_m.get(entry["name"] if kind == "track" else track, 0)
            entry |= {key: round(entry[key] + shift_m, 3) for key in _POSITIONS if key in entry}


def subject(kind: str, entry: Entry) -> str:
    return f"{kind.replace('_', ' ')} {entry['name']}"


def _entries(data: Entry) -> Iterator[tuple[str, Entry]]:
    for kind, listed in data.items():
        for entry in listed if isinstance(listed, list) else ():
            yield kind, entry
            yield from (("stop", stop) for stop in entry.get("stops", ()))


def _data(site: Site) -> Entry:
    data = site.file.model_dump()
    data["zone"] = [
        {"name": zone.name, "units": len(zone.units), "evaluators": zone.evaluators}
        for zone in site.zones.values()
    ]
    for entry in data["route"]:
        entry["tracks"] = [track.name for track, _ in site.routes[entry["name"]].tracks]
    for _, entry in _entries(data):
        if entry.get("only_for") == []:
            entry["only_for"] = CATEGORIES
        entry |= {key: frozenset(entry[key]) for key in _SETS if key in entry}
        entry |= {key: round(entry[key], 3) for key in _POSITIONS if key in entry}
    return data


def _note_ports(data: Entry, kind: str) -> None:
    ports: dict[str, set[tuple[str, str, str]]] = {}
    for track in data["track"]:
        for end in ENDS:
            junction, _, port = track[end].rpartition(".")
            ports.setdefault(junction, set()).add((port, track["name"], end))
    for entry in data[kind]:
        entry["ports"] = frozenset(ports.get(entry["name"], ()))


def _follow(data: Entry, kind: str, now: Callable[[str], str]) -> None:
    """Brings every mention of that kind of name up to date."""
    for _, entry in _entries(data):
        if kind in ("track", "slip") and "track" in entry:
            entry["track"] = now(entry["track"])
        if kind in ("track", "slip") and "tracks" in entry:
            entry["tracks"] = list(map(now, entry["tracks"]))
        for end in ENDS if kind in JUNCTIONS and ENDS[0] in entry else ():
            junction, dot, port = entry[end].rpartition(".")
            entry[end] = now(junction) + dot + port
        if kind == "detection_point" and "starts_at" in entry:
            entry |= {key: frozenset(map(now, entry[key])) for key in _SETS if key in entry}
        if kind == "train_type" and "type" in entry:
            entry["type"] = now(entry["type"])
