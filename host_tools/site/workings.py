"""What a bare layout needs before a train can run on it: routes, a type of train, and trains."""

import math
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

from host_tools.site.berths import find_berths
from host_tools.site.gradients import steepest_permille
from host_tools.site.model import LIMITER, Site
from host_tools.site.sections import shortest_passage_m
from host_tools.site.suggested_routes import STOPPING_M, TAIL_M, suggest_routes
from host_tools.site.units import GRAVITY_M_S2
from host_tools.site.zones import section_lengths_m

Entry = dict[str, Any]

USUAL_FLEET = 6
_MOST_TRAINS = 384
_CAR_M = 20
_AXLES_M = (2.5, 5, 15, 17.5)
_BOGIES_APART_M = 10
_TOP_SPEED_KM_H = 100


@dataclass(frozen=True)
class Workings:
    """Entries for the site file's lists. A list that the site already has is left empty."""

    routes: list[Entry]
    train_types: list[Entry]
    trains: list[Entry]


def suggest(site: Site, trains: int = USUAL_FLEET) -> Workings:
    """Every figure of the train type is assumed."""
    types = [] if site.file.train_type else [_train_type(site)]
    kind = types[0] if types else site.file.train_type[0].model_dump()
    names = [] if site.trains else _train_names(site, min(trains, _MOST_TRAINS))
    train_m = min(
        (train.length_m for train in site.trains.values()),
        default=kind["cars"] * kind["car_length_m"],
    )
    routes = [] if site.routes else suggest_routes(site, train_m)
    return Workings(routes, types, [{"name": name, "type": kind["name"]} for name in names])


def _train_names(site: Site, trains: int) -> list[str]:
    taken = {name.removesuffix(LIMITER) for name in (*site.addresses, *site.lines)}
    free = (name for number in count(1) if (name := f"T{number}") not in taken)
    return list(islice(free, trains))


def _train_type(site: Site) -> Entry:
    """A railcar that no section can lose between its axles, and that any gradient lets start."""
    car_m, axles_m = _car(min(map(shortest_passage_m, site.sections.values())))
    gravity_m_s2 = math.ceil(GRAVITY_M_S2 * steepest_permille(site.file) / 100) / 10
    service_m_s2 = round(max(1.0, gravity_m_s2 + 0.7), 1)
    fastest_km_h = max(track.speed_km_h for track in site.tracks.values())
    return {
        "name": "railcar",
        "category": "passenger",
        "cars": 2 if _room_m(site) >= 2 * car_m else 1,
        "car_length_m": car_m,
        "axles_m": axles_m,
        "top_speed_km_h": min(_TOP_SPEED_KM_H, math.ceil(fastest_km_h)),
        "traction_m_s2": round(max(1.0, gravity_m_s2 + 0.5), 1),
        "service_brake_m_s2": service_m_s2,
        "emergency_brake_m_s2": round(service_m_s2 + 0.3, 1),
        "traction_cut_s": 0.5,
        "service_delay_s": 1,
        "emergency_delay_s": 1,
        "wheel_mm": 840,
        "wheel_tolerance_percent": 0.3,
        "pulses_per_turn": 200,
        "centre_of_gravity_m": 1.6,
        "two_cabs": True,
    }


def _car(shortest_section_m: float) -> tuple[float, list[float]]:
    """On bogies if it can be, or else on four evenly spaced axles."""
    if shortest_section_m > 1.2 * _BOGIES_APART_M:
        return _CAR_M, list(_AXLES_M)
    apart_m = min(math.floor(8 * shortest_section_m) / 10, _CAR_M / 4)
    return round(4 * apart_m, 1), [round((n + 0.5) * apart_m, 2) for n in range(4)]


def _room_m(site: Site) -> float:
    """The longest train that half the berths would hold, and each side of every border."""
    berths_m = sorted(sum(stretch.length_m for stretch in berth) for berth in find_berths(site))
    spare_m = site.file.signalling.margin_m + STOPPING_M + TAIL_M
    rooms_m = [length_m - spare_m for length_m in berths_m if length_m > spare_m + _CAR_M]
    lengths_m = section_lengths_m(site)
    sides_m = [
        sum(lengths_m[section] for section in border.sections if section.unit in zone.evaluators)
        for border in site.borders
        for zone in border.zones
    ]
    return min([rooms_m[len(rooms_m) // 2] if rooms_m else 0, *sides_m])
