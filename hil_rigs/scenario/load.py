"""Finds a scenario, and loads one variant of it against its site."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random

from hil_rigs.judge.conflicts import Conflicts
from hil_rigs.plant.points import PointMachine, PointMachines
from hil_rigs.plant.train import MovingTrain
from hil_rigs.scenario import schema
from hil_rigs.scenario.events import EventError, check_event
from host_tools.errors import InputError
from host_tools.files.document import Document, suggestion
from host_tools.files.lines import Where
from host_tools.files.text import printable, read_text
from host_tools.site.load import load_site
from host_tools.site.model import Route, Site, Track, Train
from host_tools.site.tracks import offset_on

SHIPPED = Path(__file__).parent.parent / "shipped"
DEFAULT_VARIANT = "default"
_SAYS_SITE = re.compile(r"""^[ \t]*["']?format["']?[ \t]*=[ \t]*["']+vitalrail-site["']""", re.M)


@dataclass(frozen=True)
class Trip:
    depart_s: float
    routes: list[Route]
    calls_s: list[float]  # when it is booked to leave each stop


@dataclass(frozen=True)
class Journey:
    train: Train
    track: Track
    offset_m: float
    direction: int
    trips: list[Trip]  # The driver changes ends between them.
    entry: schema.Train

    @property
    def routes(self) -> list[Route]:
        return self.trips[0].routes


@dataclass(frozen=True)
class Scenario:
    name: str
    variant: str
    file: schema.ScenarioFile
    site: Site
    journeys: list[Journey]
    events: list[schema.Event]

    @property
    def stand_ins(self) -> dict[str, str]:
        return next((v.stand_ins for v in self.file.variant if v.name == self.variant), {})

    @property
    def equipped(self) -> list[str]:
        """The trains on the line that have an ATP."""
        return [journey.train.name for journey in self.journeys if journey.entry.equipped]


def shipped_scenarios() -> dict[str, schema.ScenarioFile]:
    paths = sorted(SHIPPED.glob("*.toml"))
    return {path.stem: _document(path).read(schema.ScenarioFile) for path in paths}


def variant_names(file: schema.ScenarioFile) -> list[str]:
    """The first is the default."""
    return [variant.name for variant in file.variant] or [DEFAULT_VARIANT]


def is_site_file(name_or_path: str | Path) -> bool:
    """By what it says of itself, so that its own reader reports whatever else is wrong with it."""
    return _SAYS_SITE.search(read_text(_find(name_or_path))) is not None


def load_scenario(
    name_or_path: str | Path,
    variant: str | None = None,
    site_loader: Callable[[Path], Site] = load_site,
) -> Scenario:
    """Raises `InputError` with the line and cause of what is wrong, in any variant."""
    path = _find(name_or_path)
    document = _document(path)
    file = document.read(schema.ScenarioFile)
    names = variant_names(file)
    _check_variants(document, file, names)
    if variant is not None and variant not in names:
        raise InputError(printable(f"{path}: no variant {variant!r}{suggestion(variant, names)}"))
    site_path = path.parent / file.site
    if "\0" in file.site or not _is_file(site_path):
        document.fail(("site",), f"there is no file {site_path}")
    site = site_loader(site_path)
    loaded = {name: _variant(document, file, site, name) for name in names}
    return loaded[variant or names[0]]


def _document(path: Path) -> Document:
    return Document(path, "scenario", schema.VERSION)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _find(name_or_path: str | Path) -> Path:
    path = Path(name_or_path)
    shipped = {other.stem: other for other in sorted(SHIPPED.glob("*.toml"))}
    if name_or_path in shipped and not _is_file(path):
        return shipped[str(name_or_path)]
    if not path.suffix and path.name == name_or_path and not _is_file(path):
        hint = suggestion(path.name, shipped)
        raise InputError(printable(f"no file or shipped scenario is called {path.name!r}{hint}"))
    return path


def _check_variants(document: Document, file: schema.ScenarioFile, names: list[str]) -> None:
    for index, name in enumerate(names):
        if name in names[:index]:
            document.fail(("variant", index, "name"), f"the name {name!r} is already taken")
    known = dict.fromkeys(names)
    for key, entries in (("train", file.train), ("event", file.event)):
        for index, entry in enumerate(entries):
            for n, name in enumerate(entry.variants):
                document.look_up((key, index, "variants", n), name, known, "variant")


def _variant(document: Document, file: schema.ScenarioFile, site: Site, variant: str) -> Scenario:
    journeys: dict[str, Journey] = {}
    standing: dict[str, MovingTrain] = {}
    machines = PointMachines({turnout: PointMachine(turnout) for turnout in site.turnouts})
    conflicts = Conflicts(site)
    for index, entry in enumerate(file.train):
        if entry.variants and variant not in entry.variants:
            continue
        where = ("train", index)
        if entry.name in journeys:
            document.fail((*where, "name"), f"{entry.name!r} is already on the line")
        journeys[entry.name] = journey = _journey(document, where, entry, site)
        standing[entry.name] = _stand(document, where, journey, machines)
        for other, _, place in conflicts.among({n: t.spans for n, t in standing.items()}):
            document.fail((*where, "front"), f"puts the train in the way of {other!r} at {place}")
    events = []
    equipped = [name for name, journey in journeys.items() if journey.entry.equipped]
    for index, event in enumerate(file.event):
        if event.variants and variant not in event.variants:
            continue
        _check_moment(document, ("event", index), event, site, journeys)
        if event.at_s >= file.duration_s:
            document.fail(("event", index, "at_s"), f"the run ends at {file.duration_s:g} s")
        try:
            check_event(event, site, journeys, equipped)
        except EventError as error:
            document.fail(("event", index, error.key), error.cause)
        events.append(event)
    scenario = Scenario(document.path.stem, variant, file, site, list(journeys.values()), events)
    if scenario.stand_ins:
        _check_stand_ins(document, scenario)
    return scenario


def _check_moment(
    document: Document, where: Where, event: schema.Event, site: Site, trains: dict[str, Journey]
) -> None:
    place, at = event.passing, (*where, "passing")
    if place is not None:
        document.look_up((*at, "train"), place.train, trains, "train on the line")
        track = document.look_up((*at, "track"), place.track, site.tracks, "track")
        offset_on(document, (*at, "at"), track, place.at)
    elif "at_s" not in event.model_fields_set:
        document.fail((*where, "at_s"), "missing, and an event needs it or `passing`")


def _check_stand_ins(document: Document, scenario: Scenario) -> None:
    from hil_rigs.stand_ins import by_controller

    known = by_controller(scenario.site, scenario.equipped)
    index = variant_names(scenario.file).index(scenario.variant)
    for controller, name in scenario.stand_ins.items():
        where = ("variant", index, "stand_ins", controller)
        kinds = document.look_up(where, controller, known, "zone unit, equipped train or limiter")
        document.look_up(where, name, kinds, f"stand-in for {controller}")


def _journey(document: Document, where: Where, entry: schema.Train, site: Site) -> Journey:
    train = document.look_up((*where, "name"), entry.name, site.trains, "train of the site")
    track = document.look_up((*where, "track"), entry.track, site.tracks, "track")
    offset_m = offset_on(document, (*where, "front"), track, entry.front)
    direction = 1 if entry.direction == "rising" else -1
    if not entry.equipped and (entry.routes or not site.radio_trains):
        document.fail((*where, "equipped"), "can be false only by radio, and with no routes")
    if entry.then and not (train.type.two_cabs and entry.routes and site.radio_trains):
        document.fail(
            (*where, "then"), "needs routes before it, by radio, and a type with two_cabs"
        )
    routes = _routes(document, where, entry.routes, site, (track, direction), offset_m)
    trips = [Trip(entry.depart_s, routes, entry.calls_s)]
    for n, trip in enumerate(entry.then):
        (last, heading), end_m = routes[-1].tracks[-1], routes[-1].end_m
        tail_m = end_m - heading * train.length_m
        if not 0 <= tail_m <= last.length_m:
            cause = f"the train must be wholly on {last.name!r} to turn back, and is too long"
            document.fail((*where, "then", n), cause)
        routes = _routes(document, (*where, "then", n), trip.routes, site, (last, -heading), tail_m)
        trips.append(Trip(trip.depart_s, routes, trip.calls_s))
    return Journey(train, track, offset_m, direction, trips, entry)


def _routes(
    document: Document,
    where: Where,
    names: list[str],
    site: Site,
    reached: tuple[Track, int],
    reached_m: float,
) -> list[Route]:
    routes = []
    for n, name in enumerate(names):
        route = document.look_up((*where, "routes", n), name, site.routes, "route")
        behind = reached == route.tracks[-1] and (route.end_m - reached_m) * reached[1] <= 0
        if reached not in route.tracks or behind:
            heading = "rising" if reached[1] > 0 else "falling"
            place = reached[0].place(reached_m)
            document.fail((*where, "routes", n), f"{name!r} does not go on from {place}, {heading}")
        routes.append(route)
        reached, reached_m = route.tracks[-1], route.end_m
    return routes


def _stand(
    document: Document, where: Where, journey: Journey, machines: PointMachines
) -> MovingTrain:
    train = MovingTrain(
        journey.train, machines, journey.track, journey.offset_m, journey.direction, Random(0)
    )
    if not train.fits:
        cause = f"leaves no room before the buffer stop for a train of {train.length_m:g} m"
        document.fail((*where, "front"), cause)
    for leg in train.path.legs:
        if leg.entry and not machines.is_set(leg.entry.junction, leg.entry.way):
            cause = f"puts the train across {leg.entry.junction.name}, which starts normal"
            document.fail((*where, "front"), cause)
    return train
