"""A layout as a reader finds it, in terms that no one format owns.

Positions are the source's own, in metres along a track, kept to the millimetre.
"""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from host_tools.files.fields import chainage
from host_tools.files.text import printable

FURTHEST_M = 10_000_000
PORTS = {
    "joint": ("a", "b"),
    "turnout": ("toe", "normal", "reverse"),
    "crossing": ("a1", "a2", "b1", "b2"),
    "slip": ("a1", "a2", "b1", "b2"),
}
FREIGHT = ("freight-p", "freight-g")
_LONGEST_SUBJECT = 200

T = TypeVar("T")


class Notes:
    """What was assumed, or what was skipped. Things of one kind share a line."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, what: str, subject: str = "") -> None:
        subjects = self._subjects.setdefault(what, {})
        if subject:
            subjects[subject[:_LONGEST_SUBJECT]] = None

    def lines(self, most_subjects: int | None = None) -> list[str]:
        lines = []
        for what, subjects in self._subjects.items():
            shown = list(subjects)[:most_subjects]
            if len(shown) < len(subjects):
                shown.append(f"and {len(subjects) - len(shown)} more")
            lines.append(printable(f"{what}: {', '.join(shown)}" if shown else what))
        return lines


class Stretch(NamedTuple, Generic[T]):
    from_m: float
    to_m: float
    value: T


class Speed(NamedTuple):
    km_h: float
    only_for: tuple[str, ...] = ()


class Curve(NamedTuple):
    radius_m: float
    cant_mm: float | None = None
    transitions_m: tuple[float, float] = (0, 0)
    km_h: float = 0  # once the speeds are settled


@dataclass(eq=False)
class Detector:
    name: str
    at_m: float


@dataclass(eq=False)
class End:
    """Where a track stops, or one side of a cut in it."""

    buffer: bool = False  # The source has a buffer stop here.


@dataclass(eq=False)
class Cut:
    """A place along a track where the site needs it to be two."""

    at_m: float
    rank: int = 0  # its order among cuts at the same place
    toe_below: bool = False
    below: End = field(default_factory=End)
    above: End = field(default_factory=End)


@dataclass(eq=False)
class Track:
    name: str
    start_m: float
    end_m: float
    shift_m: float = 0  # from a position to its chainage
    ends: tuple[End, End] = field(default_factory=lambda: (End(), End()))
    cuts: list[Cut] = field(default_factory=list)
    speeds: list[Stretch[Speed]] = field(default_factory=list)
    slopes: list[Stretch[float]] = field(default_factory=list)
    curves: list[Stretch[Curve]] = field(default_factory=list)
    heights: dict[float, float] = field(default_factory=dict)  # by position
    detectors: list[Detector] = field(default_factory=list)
    joins: dict[int, "Port"] = field(default_factory=dict)  # 0 is its start, and 1 its end

    @property
    def length_m(self) -> float:
        return round(self.end_m - self.start_m, 3)

    def place(self, at_m: float, to_m: float | None = None) -> str:
        if (at_m, to_m) == (self.start_m, self.end_m):
            return self.name
        places = (chainage(m + self.shift_m, 3) for m in (at_m, to_m) if m is not None)
        return f"{self.name} {' to '.join(places)}"

    def clamped(self, at_m: float) -> float:
        return min(max(at_m, self.start_m), self.end_m)


@dataclass(eq=False)
class Junction:
    name: str
    kind: str
    throw_s: float | None = None
    single: bool = False
    speeds_km_h: dict[str, float] = field(default_factory=dict)  # of its roads, by port
    tracks: dict[str, tuple[Track, int]] = field(default_factory=dict)  # and their ends, by port


class Port(NamedTuple):
    junction: Junction
    name: str


Terminal = End | Port


@dataclass
class Layout:
    name: str
    source: str  # its format and version
    gauge_mm: float | None = None
    switches: int = 0  # as the source counts them
    tracks: list[Track] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)
    partners: dict[Terminal, Terminal] = field(default_factory=dict)
    assumed: Notes = field(default_factory=Notes)
    skipped: Notes = field(default_factory=Notes)

    def join(self, one: Terminal, other: Terminal, name: str) -> None:
        if self.partners.get(one) == other:
            return
        if one == other or one in self.partners or other in self.partners:
            self.skipped.add("Connections to an end that is already joined", name)
            return
        self.partners[one], self.partners[other] = other, one

    def junction(self, name: str, kind: str, throw_s: float | None = None) -> dict[str, Port]:
        self.junctions.append(junction := Junction(name, kind, throw_s))
        return {port: Port(junction, port) for port in PORTS[kind]}

    def fan(self, name: str, roads: int, throw_s: float | None = None) -> list[Port]:
        """A switch's toe, then its roads, the normal one first. Three roads take two turnouts."""
        if roads > 2:
            self.assumed.add("Switches of over two roads are turnouts one behind another", name)
        ports = self.junction(name, "turnout", throw_s)
        toe, branches = ports["toe"], [ports["reverse"]]
        for n in range(2, roads):
            behind = ports["normal"]
            ports = self.junction(f"{name} ({n})", "turnout", throw_s)
            self.join(behind, ports["toe"], name)
            branches.append(ports["reverse"])
        return [toe, ports["normal"], *branches]

    def cover(
        self, track: Track, stretches: list[Stretch[T]], found: Stretch[T], what: str
    ) -> None:
        """Adds a stretch, as far as it is on the track."""
        low_m, high_m = sorted(found[:2])
        from_m, to_m = track.clamped(low_m), track.clamped(high_m)
        if from_m - low_m >= 1 or high_m - to_m >= 1:
            self.skipped.add(f"The parts of {what} beyond the ends of their track", track.name)
        if from_m < to_m:
            stretches.append(Stretch(from_m, to_m, found.value))

    def detect(self, track: Track, name: str, at_m: float) -> None:
        if abs(track.clamped(at_m) - at_m) < 1:
            track.detectors.append(Detector(name, track.clamped(at_m)))
        else:
            self.skipped.add("Detectors beyond the ends of their track", name)
