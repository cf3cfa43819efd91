"""Small sites, made up from a seed. They are short, since a run costs by the simulated second."""

import tomllib
from functools import lru_cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from hil_rigs.traffic.files import complete, toml_text
from host_tools.files.text import read_text
from host_tools.site.model import Site

Keys = dict[str, Any]

_NEAR_M = 20  # from a junction to its detection points
_WITH_STOPS = 0.15  # of sites. A call doubles the length of a run.


def site_text(seed: int) -> str:
    """A whole site file, with routes and trains."""
    rng = Random(f"site {seed}")
    shapes = (_plain, _fork, _crossing, _loop, _border, _blocks)
    shape = rng.choices(shapes, (5, 8, 2, 1, 1, 2))[0]
    site: Keys = {
        "format": "vitalrail-site",
        "version": 1,
        "name": f"{shape.__name__[1:].title()} {seed}",
        "gauge_mm": 1435,
        "signalling": {
            "margin_m": rng.choice((10, 15)),
            "reach_m": rng.choice((200, 500)),
            "radio_timeout_s": rng.choice((3, 3, 5)),
        },
        "atp": {
            "profile": rng.choice(("etcs", "taiwan-railways")),
            "authority": "radio",
            "radio_silence": rng.choice(("emergency-brake", "service-brake", "trip")),
        },
        "axle_counter": _counter(rng),
        "zone": [{"name": "ZC", "units": rng.choice((1, 1, 2, 3))}],
        "train_type": [_train_type(rng)],
        "train": [{"name": f"T{n}", "type": "railcar"} for n in (1, 2)],
    }
    shape(site, rng)
    if rng.random() < 0.25:
        rng.choice(site["section"][:3])["track_circuit"] = True
    if rng.random() < 0.2 and shape is not _border:
        rng.choice(site["detection_point"][:2])["head_control"] = True
        site["axle_counter"]["head_control"] = {"most": 2, "within_s": 60}
    site["route"] = tomllib.loads(completed(toml_text(site))[0])["route"]
    if rng.random() > _WITH_STOPS:
        for route in site["route"]:
            route.pop("stops", None)
    return toml_text(site)


@lru_cache(maxsize=4)
def completed(text: str) -> tuple[str, Site]:
    """With the routes and trains that it lacks. Raises `InputError` unless it passes `check`."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(text, "utf-8")
        found = complete(path)
        return found.text or read_text(path), found.site


def _counter(rng: Random) -> Keys:
    return {
        "timeout_ms": rng.choice((500, 600, 1000)),
        "clear_delay_ms": rng.choice((0, 0, 500)),
        "reset": rng.choice(("unconditional", "conditional", "conditional", "strict")),
        "reset_lead_ms": rng.choice((0, 0, 1000)),
        "rest_level": 3000,
        "wheel_level": 1000,
        "can_bit_s": rng.choice((250_000, 500_000)),
    }


def _train_type(rng: Random) -> Keys:
    return {
        "name": "railcar",
        "category": "passenger",
        "cars": rng.choice((1, 2)),
        "car_length_m": 12,
        "axles_m": [1.5, 3.5, 8.5, 10.5],
        "top_speed_km_h": 80,
        "traction_m_s2": rng.choice((1.2, 1.5)),
        "service_brake_m_s2": 1.5,
        "emergency_brake_m_s2": 2.0,
        "dry_factor": rng.choice((1, 1, 0.7)),
        "traction_cut_s": 0.3,
        "service_delay_s": rng.choice((0.5, 0.5, 1)),
        "emergency_delay_s": 0.5,
        "wheel_mm": 760,
        "wheel_tolerance_percent": 1,
        "pulses_per_turn": rng.choice((100, 200)),
        "centre_of_gravity_m": 1.5,
        "monitors_equipment": rng.random() < 0.4,
        "two_cabs": rng.random() < 0.25,
    }


def _track(rng: Random, name: str, length_m: int, start: str, end: str) -> Keys:
    return {
        "name": name,
        "start": 0,
        "end": length_m,
        "start_joins": start,
        "end_joins": end,
        "speed_km_h": rng.choice((40, 60, 60)),
        "gradient_permille": rng.choice((0, 0, 10, -10)),
    }


def _turnout(rng: Random, name: str) -> Keys:
    return {"name": name, "fouling_m": 15, "throw_s": rng.choice((1.5, 3))}


def _line(site: Keys, rng: Random, length_m: int, points_m: list[int]) -> None:
    site["track"] = [_track(rng, "line", length_m, "buffer", "buffer")]
    names = [f"D{n}" for n in range(len(points_m))]
    site["detection_point"] = [
        {"name": name, "track": "line", "at": at_m}
        for name, at_m in zip(names, points_m, strict=True)
    ]
    site["section"] = [
        {"name": f"S{n}", "starts_at": names[max(n - 1, 0) : n], "ends_at": names[n : n + 1]}
        for n in range(len(names) + 1)
    ]


def _plain(site: Keys, rng: Random) -> None:
    """With a lower limit on the way, and perhaps a single-section line or a supervisor."""
    length_m = rng.randrange(280, 320)
    _line(site, rng, length_m, [rng.randrange(70, 110), rng.randrange(150, 190)])
    # With two ends, one train can follow another.
    site["route"] = [
        {"name": f"to-{to_m}", "tracks": ["line"], "direction": "rising", "to": to_m}
        for to_m in (length_m - 85, length_m - 5)
    ]
    site["speed_limit"] = [{"track": "line", "start": 130, "end": 150, "speed_km_h": 25}]
    extra = rng.random()
    if extra < 0.2:
        site["detection_point"] += [
            {"name": name, "track": "line", "at": at_m, "line": "L"}
            for name, at_m in (("L0", 115), ("L1", 195))
        ]
        site["section"].append({"name": "X", "starts_at": ["L0"], "ends_at": ["L1"]})
        site["axle_counter"]["sweep"] = {"least_s": 0, "most_s": 600}
    elif extra < 0.4:
        supervises = rng.choice(("resets", "guards"))
        site["section"].append({"name": "V", "ends_at": ["D1"], "supervises": supervises})


def _border(site: Keys, rng: Random) -> None:
    _line(site, rng, 400, [110, 200, 290])
    site["signalling"]["reach_m"] = 200
    site["zone"] = [{"name": f"Z{n}", "units": 1, "evaluators": [f"E{n}"]} for n in (0, 1)]
    for n, section in enumerate(site["section"]):
        section["evaluator"] = f"E{n // 2}"


def _blocks(site: Keys, rng: Random) -> None:
    """Signals by balises."""
    signals_m = (90, 240, 390)
    _line(site, rng, 600, [at_m + 10 for at_m in signals_m])
    site["atp"]["authority"] = "balises"
    site["signalling"] |= {"margin_m": 50, "reach_m": 1000}
    site["zone"][0]["units"] = 1
    site["balise_group"] = [
        {"name": f"G{n}", "track": "line", "at": at_m, "accuracy_m": 1, "signal": "rising"}
        for n, at_m in enumerate(signals_m)
    ]


def _arms(site: Keys, rng: Random, arms: dict[str, str]) -> None:
    """Dead ends, each from a port. A junction's ports are all in one section."""
    for name, port in arms.items():
        site.setdefault("track", []).append(
            _track(rng, name, rng.randrange(110, 150), port, "buffer")
        )
        _bound(site, f"D-{name}", name, _NEAR_M, port.partition(".")[0], name)


def _bound(site: Keys, point: str, track: str, at_m: int, below: str, above: str) -> None:
    site.setdefault("detection_point", []).append({"name": point, "track": track, "at": at_m})
    sections = {section["name"]: section for section in site.get("section", [])}
    for name, key in ((f"S-{below}", "ends_at"), (f"S-{above}", "starts_at")):
        sections.setdefault(name, {"name": name}).setdefault(key, []).append(point)
    site["section"] = list(sections.values())


def _fork(site: Keys, rng: Random) -> None:
    site["turnout"] = [_turnout(rng, "P1")]
    _arms(site, rng, {"stem": "P1.toe", "main": "P1.normal", "branch": "P1.reverse"})
    site["track"][2]["speed_km_h"] = 25


def _crossing(site: Keys, rng: Random) -> None:
    site["crossing"] = [{"name": "X1", "fouling_m": 15}]
    _arms(site, rng, {port: f"X1.{port}" for port in ("a1", "a2", "b1", "b2")})


def _loop(site: Keys, rng: Random) -> None:
    site["turnout"] = [_turnout(rng, "P1"), _turnout(rng, "P2")]
    _arms(site, rng, {"west": "P1.toe", "east": "P2.toe"})
    for name, road in (("main", "normal"), ("loop", "reverse")):
        site["track"].append(_track(rng, name, 130, f"P1.{road}", f"P2.{road}"))
        _bound(site, f"D-{name}-1", name, _NEAR_M, "P1", name)
        _bound(site, f"D-{name}-2", name, 130 - _NEAR_M, name, "P2")
