"""The sites that the budgets are stated for."""

import json
import re

from hil_rigs.scenario.inline import entry, load_texts
from hil_rigs.scenario.load import SHIPPED, Scenario

TRAINS = 8
SIDING = (SHIPPED / "sites/siding.toml").read_text()

_LINE_POINTS = 27
_LINE_M = 7000
_HEADWAY_M = 700


def track_entry(name: str, start: int, end: int, start_joins: str, end_joins: str) -> str:
    joins = {"start_joins": start_joins, "end_joins": end_joins}
    return entry(
        "track", name=name, start=start, end=end, **joins, speed_km_h=80, gradient_permille=-5
    )


def siding_settings() -> str:
    """The head of the shipped siding's file, which ends in the axle counter's table."""
    return SIDING[: SIDING.index("[[track]]")]


def open_line(points: int, section_m: int, speed_km_h: int = 80, permille: int = 0) -> str:
    """One track between buffer stops. DPn leads out of Sn, and into the next."""
    ends = {"start": 0, "end": section_m * (points + 1)}
    joins = {"start_joins": "buffer", "end_joins": "buffer"}
    text = entry(
        "track", name="line", **ends, **joins, speed_km_h=speed_km_h, gradient_permille=permille
    )
    for n in range(1, points + 2):
        starts_at, ends_at = [f"DP{n - 1}"] * (n > 1), [f"DP{n}"] * (n <= points)
        text += entry("section", name=f"S{n}", starts_at=starts_at, ends_at=ends_at)
        for point in ends_at:
            text += entry("detection_point", name=point, track="line", at=section_m * n)
    return text


def _site() -> str:
    """A line that ends in a loop. Its limit changes so often that every authority is full."""
    text = siding_settings().replace("reach_m = 500", "reach_m = 2000")
    text = text.replace('"conditional"', '"acknowledged"') + "id_plugs = true\n"
    text += "sweep = { least_s = 0, most_s = 600 }\nhead_control = { most = 3, within_s = 60 }\n"
    text += SIDING[SIDING.index("[[train_type]]") : SIDING.index("[[train]]")]
    text += "brake_percentage = 150\nmonitors_equipment = true\ntwo_cabs = true\n"
    text += entry("zone", name="ZC", units=3)
    text += track_entry("line", 0, _LINE_M, "buffer", "P1.toe")
    text += track_entry("main", 0, 400, "P1.normal", "P2.normal")
    text += track_entry("loop", 0, 400, "P1.reverse", "P2.reverse")
    text += track_entry("end", 0, 400, "P2.toe", "buffer")
    text += "".join(entry("turnout", name=n, fouling_m=20, throw_s=2) for n in ("P1", "P2"))
    places = [("line", 250 * (n + 1)) for n in range(_LINE_POINTS)]
    places += [("main", 50), ("loop", 50), ("main", 350), ("loop", 350), ("end", 50)]
    for number, (track, at_m) in enumerate(places, 1):
        text += entry(
            "detection_point",
            name=f"DP{number}",
            track=track,
            at=at_m,
            head_control=number % 8 == 4,
        )
    bounds = [([n] * (n > 0), [n + 1]) for n in range(_LINE_POINTS)]
    bounds += [([27], [28, 29]), ([28], [30]), ([29], [31]), ([30, 31], [32]), ([32], [])]
    for number, ends in enumerate(bounds, 1):
        starts_at, ends_at = ([f"DP{n}" for n in end] for end in ends)
        text += entry(
            "section",
            name=f"S{number}",
            starts_at=starts_at,
            ends_at=ends_at,
            track_circuit=number in (2, 3),
        )
    text += entry("section", name="all", starts_at=["DP1"], ends_at=["DP32"], supervises="resets")
    for at_m in range(_LINE_M - 1200, _LINE_M, 100):
        step = (_LINE_M - at_m) // 100
        stretch = {"track": "line", "start": at_m, "end": at_m + 100}
        text += entry("speed_limit", **stretch, speed_km_h=5 * step)
        text += entry("gradient", **stretch, gradient_permille=step % 3 * 5 - 5)
    for at_m in range(_LINE_M - 1240, _LINE_M - 1000, 40):
        text += entry("balise_group", name=f"B{at_m}", track="line", at=at_m, accuracy_m=1)
    for way in ("main", "loop"):
        text += entry("route", name=way, tracks=["line", way, "end"], direction="rising", to=390)
    return text + "".join(entry("train", name=f"T{n + 1}", type="railcar") for n in range(TRAINS))


def reference_scenario(trains: int, staff_reset_sections: bool) -> Scenario:
    """32 points, 32 sections and a supervisor, with every feature of the evaluator. T1 leads."""
    text = f"staff_reset_sections = {json.dumps(staff_reset_sections)}\n"
    for n in range(trains):
        place = {"track": "line", "front": _LINE_M - 1260 - n * _HEADWAY_M, "direction": "rising"}
        text += entry("train", name=f"T{n + 1}", **place, driver="good", routes=["loop"])
    return load_texts(_site(), text)


def by_balises() -> Scenario:
    """A lambda train reads two full telegrams, with every target near and a release speed."""
    text = (SHIPPED / "sites/branch-line.toml").read_text()
    text = re.sub(r"(?m)^(curve|gradient) = .*\n", "", text)
    text = text.replace("at = 1000", "at = 400").replace("at = 1010", "at = 410")
    text += "brake_percentage = 100\nmonitors_equipment = true\n"
    for step in range(23):
        stretch = {"track": "line", "start": 210 + 14 * step, "end": 224 + 14 * step}
        text += entry("speed_limit", **stretch, speed_km_h=40 - 5 * (step % 8))
        text += entry("gradient", **stretch, gradient_permille=-step) if step < 20 else ""
    place = {"track": "line", "direction": "rising"}
    trains = entry("train", name="T1", front=190, **place, driver="good", routes=["down"])
    return load_texts(
        text, trains + entry("train", name="T2", front=1900, **place, driver="waiting")
    )


def plain_line(points: int, **axle_counter: object) -> Scenario:
    """An open line with no trains and no staff."""
    text = siding_settings()
    for key, value in axle_counter.items():
        text = re.sub(rf"(?m)^{key} = .*\n", "", text) + f"{key} = {json.dumps(value)}\n"
    text += open_line(points, 100, permille=-5)
    return load_texts(text, "staff_reset_sections = false\n")


def single_section(points: int) -> Scenario:
    """The section X, between LX1 and the last of 2 or 3 points on a line."""
    text = SIDING.replace("[[track]]", "sweep = { least_s = 0, most_s = 600 }\n[[track]]", 1)
    places = [("line", 30), ("main", 150), ("siding", 150)][:points]
    for n, (track, at_m) in enumerate(places, 1):
        text += entry("detection_point", name=f"LX{n}", track=track, at=at_m, line="L")
    text += entry("section", name="X", starts_at=["LX1"], ends_at=["LX2", "LX3"][: points - 1])
    return load_texts(text, "staff_reset_sections = false\n")
