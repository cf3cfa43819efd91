"""The site that the budgets are stated for: 32 points, 32 sections and 8 trains."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from hil_rigs.scenario.load import SHIPPED, Scenario, load_scenario

TRAINS = 8
_LINE_POINTS = 27
_LINE_M = 7000
_HEADWAY_M = 700


def _entry(kind: str, **keys: object) -> str:
    return f"[[{kind}]]\n" + "".join(f"{key} = {json.dumps(v)}\n" for key, v in keys.items())


def _track(name: str, start: int, end: int, start_joins: str, end_joins: str) -> str:
    joins = {"start_joins": start_joins, "end_joins": end_joins}
    return _entry(
        "track", name=name, start=start, end=end, **joins, speed_km_h=80, gradient_permille=-5
    )


def _site() -> str:
    """A line that ends in a loop. Its limit changes so often that every authority is full."""
    shipped = (SHIPPED / "sites/siding.toml").read_text()
    text = shipped[: shipped.index("[[track]]")].replace("reach_m = 500", "reach_m = 2000")
    text += shipped[shipped.index("[[train_type]]") : shipped.index("[[train]]")]
    text += _track("line", 0, _LINE_M, "buffer", "P1.toe")
    text += _track("main", 0, 400, "P1.normal", "P2.normal")
    text += _track("loop", 0, 400, "P1.reverse", "P2.reverse")
    text += _track("end", 0, 400, "P2.toe", "buffer")
    text += "".join(_entry("turnout", name=n, fouling_m=20, throw_s=2) for n in ("P1", "P2"))
    places = [("line", 250 * (n + 1)) for n in range(_LINE_POINTS)]
    places += [("main", 50), ("loop", 50), ("main", 350), ("loop", 350), ("end", 50)]
    for number, (track, at_m) in enumerate(places, 1):
        text += _entry("detection_point", name=f"DP{number}", track=track, at=at_m)
    bounds = [([n] * (n > 0), [n + 1]) for n in range(_LINE_POINTS)]
    bounds += [([27], [28, 29]), ([28], [30]), ([29], [31]), ([30, 31], [32]), ([32], [])]
    for number, ends in enumerate(bounds, 1):
        starts_at, ends_at = ([f"DP{n}" for n in end] for end in ends)
        text += _entry("section", name=f"S{number}", starts_at=starts_at, ends_at=ends_at)
    for at_m in range(_LINE_M - 1200, _LINE_M, 100):
        text += _entry("speed_limit", track="line", start=at_m, end=at_m + 50, speed_km_h=60)
    for way in ("main", "loop"):
        text += _entry("route", name=way, tracks=["line", way, "end"], direction="rising", to=390)
    return text + "".join(_entry("train", name=f"T{n + 1}", type="railcar") for n in range(TRAINS))


def reference_scenario(trains: int, staff_reset_sections: bool) -> Scenario:
    """T1 leads."""
    text = 'format = "vitalrail-scenario"\nversion = 1\nsite = "site.toml"\nduration_s = 600\n'
    text += f"staff_reset_sections = {json.dumps(staff_reset_sections)}\n"
    for n in range(trains):
        place = {"track": "line", "front": _LINE_M - 1260 - n * _HEADWAY_M, "direction": "rising"}
        text += _entry("train", name=f"T{n + 1}", **place, driver="good", routes=["loop"])
    with TemporaryDirectory() as folder:
        Path(folder, "site.toml").write_text(_site())
        Path(folder, "reference.toml").write_text(text)
        return load_scenario(Path(folder, "reference.toml"))
