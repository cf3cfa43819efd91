"""Each pair of a site's routes that conflict, and a scenario that puts a train on each."""

import tomllib
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

from hil_rigs.scenario.inline import entry, inline, load_texts
from hil_rigs.scenario.load import SHIPPED, Scenario
from host_tools.site.load import load_site
from host_tools.site.model import Junction, Route, passages

ASK_S = 9  # by when the trains are registered
_SHORT_OF_POINTS_M = 65
_APART_M = 13


@dataclass(frozen=True)
class Pair:
    site: Path
    routes: tuple[str, str]

    def __str__(self) -> str:
        return f"{self.site.stem}: {' and '.join(self.routes)}"


def ways(route: Route) -> dict[Junction, int]:
    return {passage.junction: passage.way for passage in passages(route.tracks)}


def conflict(one: Route, other: Route) -> bool:
    """From the track plan alone: they take a junction different ways, or a track from both ends."""
    theirs = ways(other)
    crossing = any(theirs.get(junction, way) != way for junction, way in ways(one).items())
    return crossing or any((track, -direction) in other.tracks for track, direction in one.tracks)


@cache
def shipped_pairs() -> list[Pair]:
    """Of the sites where the zone gives the authorities."""
    sites = [load_site(path) for path in sorted((SHIPPED / "sites").glob("*.toml"))]
    return [
        Pair(site.path, (one.name, other.name))
        for site in sites
        for one, other in combinations(site.routes.values() if site.radio_trains else (), 2)
        if conflict(one, other)
    ]


def scenario(pair: Pair, first: int | None) -> Scenario:
    """T1 has the pair's first route. Train `first` asks sooner, or else both in one cycle."""
    site = load_site(pair.site)
    keys: dict[str, Any] = tomllib.loads(pair.site.read_text("utf-8"))
    train = site.radio_trains[0]
    keys["train"] = [{"name": name, "type": train.type.name} for name in ("T1", "T2")]
    keys["zone"] = [zone | {"units": 3} for zone in keys.get("zone", [{"name": "ZC"}])]
    routes = [site.routes[name] for name in pair.routes]
    trains = ""
    for number, route in enumerate(routes):
        track, direction = route.tracks[0]
        back_m = min(_SHORT_OF_POINTS_M, track.length_m / 4)
        if routes[0].tracks[0] == routes[1].tracks[0] and number != (first or 0):
            back_m += train.length_m + _APART_M
        trains += entry(
            "train",
            name=f"T{number + 1}",
            track=track.name,
            front=track.start_m + (track.length_m - back_m if direction > 0 else back_m),
            direction="rising" if direction > 0 else "falling",
            driver="waiting",
            routes=[route.name],
            depart_s=ASK_S + (first not in (None, number)),
            must_arrive=False,
        )
    return load_texts("".join(f"{key} = {inline(value)}\n" for key, value in keys.items()), trains)
