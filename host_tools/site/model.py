"""A checked site: the track graph and all that stands on it.

Offsets are metres from a track's start. A direction is +1 for rising chainage, or -1.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from host_tools.files.fields import chainage
from host_tools.site import schema
from host_tools.site.atp_profiles import AtpSettings, atp_settings

# The ways through each kind of junction, as pairs of its ports. A turnout's way 0 is normal.
WAYS = {
    "joint": (("a", "b"),),
    "turnout": (("toe", "normal"), ("toe", "reverse")),
    "crossing": (("a1", "a2"), ("b1", "b2")),
}
DIRECTIONS = {"rising": 1, "falling": -1}
ZONE = "zone"
EVALUATOR = "evaluator"
DESK = "desk"
READER = "balise-reader"
LIMITER = "-limiter"  # after its train's name
CATEGORIES: tuple[schema.Category, ...] = ("freight-p", "freight-g", "passenger")  # as NC_DIFF
BALISES_APART_M = 3
UNIT_LETTERS = "ABC"  # active, hot standby and warm standby, as they start
# Addresses. Each zone takes three.
UNITS = {ZONE: 1, EVALUATOR: 64, READER: 126, DESK: 127}
FIRST_POINT = 128
FIRST_TRAIN = 640


@dataclass(eq=False)
class Junction:
    name: str
    kind: str
    fouling_m: float = 0
    throw_s: float = 0
    ports: dict[str, tuple["Track", int]] = field(default_factory=dict)  # the way out, by port

    @property
    def section(self) -> "Section":
        """The one that covers it: every road of a junction is in the same section."""
        track, outward = next(iter(self.ports.values()))
        return track.section_at(0 if outward > 0 else track.length_m)

    def fouling_zones(self) -> list[tuple["Track", float, float, int]]:
        """Where a vehicle is in the way of the junction's other road, and which road it is on."""
        zones = []
        for way, ports in enumerate(WAYS[self.kind] if self.fouling_m else ()):
            for track, direction in (self.ports[port] for port in ports if port != "toe"):
                near_m = 0 if direction > 0 else track.length_m - self.fouling_m
                zones.append((track, near_m, near_m + self.fouling_m, way))
        return zones


@dataclass(frozen=True)
class Passage:
    """A way from the end of one track onto another."""

    junction: Junction
    way: int
    track: "Track"
    direction: int

    @property
    def entry_m(self) -> float:
        """The offset at which it enters its track."""
        return 0 if self.direction > 0 else self.track.length_m


@dataclass(eq=False)
class Track:
    name: str
    index: int
    start_m: float  # its chainage
    length_m: float
    speed_km_h: float
    gradient_permille: float
    limits: list[tuple[float, float, float]] = field(default_factory=list)  # from, to, km/h
    category_limits: list[tuple[float, float, schema.SpeedLimit]] = field(default_factory=list)
    balises: list["BaliseGroup"] = field(default_factory=list, repr=False)  # by offset
    gradients: list[tuple[float, float, float]] = field(default_factory=list)
    curves: list[tuple[float, float, schema.Curve]] = field(default_factory=list)
    points: list["DetectionPoint"] = field(default_factory=list, repr=False)  # by offset
    sections: list[tuple[float, float, "Section"]] = field(default_factory=list, repr=False)
    # Also the points of lines, and the sections that lie over others
    heads: list["DetectionPoint"] = field(default_factory=list, repr=False)
    overlays: list[tuple[float, float, "Section"]] = field(default_factory=list, repr=False)
    onward: dict[int, list[Passage]] = field(default_factory=lambda: {1: [], -1: []}, repr=False)

    def limits_for(self, category: str) -> list[tuple[float, float, float]]:
        own = self.category_limits
        return self.limits + [(lo, hi, v.speed_km_h) for lo, hi, v in own if category in v.only_for]

    def limit_km_h(self, offset_m: float, category: str) -> float:
        limits = self.limits_for(category)
        return min([self.speed_km_h] + [v for lo, hi, v in limits if lo <= offset_m <= hi])

    def gradient_at(self, offset_m: float) -> float:
        for from_m, to_m, permille in self.gradients:
            if from_m <= offset_m < to_m:
                return permille
        return self.gradient_permille

    def section_at(self, offset_m: float) -> "Section":
        return next((s for _, to_m, s in self.sections if offset_m < to_m), self.sections[-1][2])

    def sections_between(self, low_m: float, high_m: float) -> list["Section"]:
        return [s for from_m, to_m, s in self.sections if from_m < high_m and low_m < to_m]

    def place(self, offset_m: float) -> str:
        return f"{self.name} {chainage(self.start_m + offset_m)}"


def passages(run: list[tuple[Track, int]]) -> list[Passage]:
    """From each of these tracks, in its direction, onto the next."""
    return [
        passage
        for (track, direction), onto in pairwise(run)
        for passage in track.onward[direction]
        if (passage.track, passage.direction) == onto
    ]


@dataclass(eq=False)
class DetectionPoint:
    name: str
    index: int
    track: Track
    offset_m: float
    line: str = ""  # if it is a single-section point


@dataclass(eq=False)
class BaliseGroup:
    """Two balises: the first at its offset, and the second `BALISES_APART_M` higher."""

    entry: schema.BaliseGroup
    number: int  # NID_BG
    track: Track
    offset_m: float


@dataclass(eq=False)
class Section:
    name: str
    index: int
    bounds: list[tuple[DetectionPoint, int]]  # with the direction that leads in
    unit: str = EVALUATOR  # its evaluator, or its line
    slot: int = 0  # its number there
    inside: list["Section"] = field(default_factory=list, repr=False)  # those that it lies over

    @property
    def on_line(self) -> bool:
        return bool(self.bounds[0][0].line)


@dataclass(eq=False)
class Unit:
    """An evaluator, or a line of single-section points."""

    name: str
    sections: list[Section] = field(default_factory=list)
    points: list[DetectionPoint] = field(default_factory=list)

    def sections_at(self, point: DetectionPoint) -> list[Section]:
        return [s for s in self.sections if any(bound is point for bound, _ in s.bounds)]


@dataclass(eq=False)
class Route:
    name: str
    index: int
    tracks: list[tuple[Track, int]]
    end_m: float  # on the last track
    stops: list[tuple[Track, float]]
    # From the last track on, and where on the last of these it ends
    overlap: list[tuple[Track, int]]
    overlap_end_m: float


@dataclass(frozen=True)
class Restriction:
    """A temporary one, which the signaller enters."""

    track: Track
    from_m: float  # offsets
    to_m: float
    speed_km_h: int  # 0 closes the track


@dataclass(eq=False)
class Zone:
    name: str
    index: int
    units: list[str]  # the controllers' names
    evaluators: list[str]


@dataclass(eq=False)
class Border:
    """A detection point between two zones, and the plain line on each side that both see."""

    point: DetectionPoint
    zones: tuple[Zone, Zone]  # below it in chainage, and above
    sections: list[Section]


@dataclass(frozen=True)
class Train:
    name: str
    index: int
    type: schema.TrainType
    wheels_mm: tuple[float, ...]  # under channel A's tachometer, and B's

    @property
    def length_m(self) -> float:
        return self.type.cars * self.type.car_length_m

    @property
    def axles_m(self) -> list[float]:
        """Each axle's distance behind the front."""
        cars = range(self.type.cars)
        return [car * self.type.car_length_m + at for car in cars for at in self.type.axles_m]


@dataclass(frozen=True)
class Site:
    path: Path
    file: schema.SiteFile
    tracks: dict[str, Track]
    junctions: dict[str, Junction]
    points: dict[str, DetectionPoint]
    sections: dict[str, Section]
    routes: dict[str, Route]
    trains: dict[str, Train]
    evaluators: dict[str, Unit]
    lines: dict[str, Unit]
    zones: dict[str, Zone]
    borders: list[Border]

    @cached_property
    def units(self) -> dict[str, Zone]:
        """Every zone's controllers."""
        return {unit: zone for zone in self.zones.values() for unit in zone.units}

    def zone_of(self, section: Section) -> Zone:
        return next(zone for zone in self.zones.values() if section.unit in zone.evaluators)

    def turnouts_of(self, zone: Zone) -> list[Junction]:
        """In the order of its pins."""
        return [turnout for turnout in self.turnouts if turnout.section.unit in zone.evaluators]

    def evaluators_of(self, point: DetectionPoint) -> list[str]:
        return [name for name, unit in self.evaluators.items() if point in unit.points]

    def relays(self, section: Section) -> list[tuple[str, int]]:
        """Each controller and output pin that shows it clear."""
        if not section.on_line:
            return [(section.unit, section.slot)]
        line = self.lines[section.unit]
        return [(point.name, line.sections_at(point).index(section)) for point, _ in section.bounds]

    def sections_shown_by(self, controller: str) -> list[Section]:
        """In the order of its output pins."""
        if controller in self.evaluators:
            return self.evaluators[controller].sections
        point = self.points.get(controller)
        return self.lines[point.line].sections_at(point) if point and point.line else []

    @property
    def turnouts(self) -> list[Junction]:
        return [junction for junction in self.junctions.values() if junction.kind == "turnout"]

    @cached_property
    def atp(self) -> AtpSettings:
        return atp_settings(self.file.atp)

    @property
    def radio_trains(self) -> list[Train]:
        """Those that the zone controller knows of."""
        return list(self.trains.values()) if self.file.atp.authority == "radio" else []

    @cached_property
    def addresses(self) -> dict[str, int]:
        """Every party's address, by name."""
        return (
            {
                name: UNITS[ZONE] + len(UNIT_LETTERS) * zone.index + zone.units.index(name)
                for name, zone in self.units.items()
            }
            | {name: UNITS[EVALUATOR] + n for n, name in enumerate(self.evaluators)}
            | {DESK: UNITS[DESK]}
            | ({READER: UNITS[READER]} if self.file.balise_group else {})
            | {name: FIRST_POINT + point.index for name, point in self.points.items()}
            | {name: FIRST_TRAIN + train.index for name, train in self.trains.items()}
        )
