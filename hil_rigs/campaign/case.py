"""What one seed stands for: a site, its traffic, its clocks and its faults."""

from dataclasses import dataclass
from random import Random
from typing import Any

from hil_rigs.campaign.catalogue import Catalogue, Episode
from hil_rigs.campaign.sites import completed, site_text
from hil_rigs.traffic.generate import Timetabler

_FAULTS = (1, 1, 2, 2, 3, 4)
_WINDOW_S = 25  # in which faults begin, on a made-up site
_USERS_WINDOW_S = 90
_CLOSE_S = 3  # Half the further faults follow the last so closely, when it is not yet dealt with.
_MOST_SKEW_PPM = 1000
_MOST_JITTER_MS = 5


@dataclass(frozen=True)
class Case:
    seed: int
    site_text: str
    trains: list[dict[str, Any]]
    clocks: dict[str, float]
    episodes: list[Episode]
    limit_s: float  # for the traffic, once the faults are over


def make_case(seed: int, users_site: str | None = None) -> Case:
    """The site is given as its text, so that a worker elsewhere needs no file."""
    text = users_site or site_text(seed)
    scenario = Timetabler(completed(text)[1]).scenario(seed)
    rng = Random(f"faults {seed}")
    catalogue = Catalogue(scenario, rng)
    episodes: list[Episode] = []
    for _ in range(rng.choice(_FAULTS)):
        at_s = rng.uniform(1, _USERS_WINDOW_S if users_site else _WINDOW_S)
        if episodes and rng.random() < 0.5:
            at_s = episodes[-1][0]["at_s"] + rng.uniform(0, _CLOSE_S)
        episodes.append(catalogue.draw(round(at_s, 3)))
    clocks: dict[str, float] = {}
    if rng.random() < 0.3:
        clocks["skew_ppm"] = rng.randint(100, _MOST_SKEW_PPM)
        clocks["jitter_ms"] = round(rng.uniform(0, _MOST_JITTER_MS), 1)
    trains = [entry.model_dump(exclude_unset=True) for entry in scenario.file.train]
    return Case(seed, text, trains, clocks, episodes, scenario.file.duration_s)
