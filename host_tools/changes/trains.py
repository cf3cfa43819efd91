"""Compares trains, and the ATP's settings, by the values that take effect."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

from host_tools.changes.change import Change, Effect, shown
from host_tools.changes.rules import Entry, key_changes, without
from host_tools.changes.versions import Pair, Versions
from host_tools.site.atp_profiles import Margin
from host_tools.site.steps import Step, merged, together

_MARGINS = ("warning", "service", "emergency")
_BRAKES = ("service_brake_m_s2", "emergency_brake_m_s2")


def atp_changes(versions: Versions) -> Iterator[Change]:
    sites = versions.old_site, versions.new_site
    old, new = (
        {"profile": site.file.atp.profile, "authority": site.file.atp.authority} | asdict(site.atp)
        for site in sites
    )
    yield from key_changes("atp", ("atp",), old, without(new, *_MARGINS))
    for name in _MARGINS:
        was, now = (getattr(site.atp, name) for site in sites)
        # Each is straight between its corners, so they differ most at one of those.
        corners_km_h = (was.from_km_h, was.to_km_h, now.from_km_h, now.to_km_h)
        gains_km_h = [round(now.at(km_h) - was.at(km_h), 9) for km_h in corners_km_h]
        if any(gains_km_h):
            key = f"{name}_margin_km_h"
            detail = f"{key} from {_margin_text(was)} to {_margin_text(now)}"
            yield Change(
                "relaxes" if max(gains_km_h) > 0 else "tightens", "atp", detail, ("atp", key)
            )


def _margin_text(margin: Margin) -> str:
    if margin.least_km_h == margin.most_km_h:
        return shown(margin.least_km_h)
    return f"{shown(margin.least_km_h)} ({shown(margin.most_km_h)} at {margin.to_km_h:g} km/h)"


def type_changes(pair: Pair) -> Iterator[Change]:
    subject, where, old, new = pair
    was_m, now_m = (round(kind["cars"] * kind["car_length_m"], 6) for kind in (old, new))
    told = ["name", "brake_steps", *_BRAKES]
    if was_m != now_m:
        told += ["cars", "car_length_m"]
        was, now = (f"{kind['cars']} x {shown(kind['car_length_m'])} m" for kind in (old, new))
        yield Change(
            "relaxes" if now_m < was_m else "tightens",
            subject,
            f"length from {shown(was_m)} m ({was}) to {shown(now_m)} m ({now})",
            (*where, "cars" if old["cars"] != new["cars"] else "car_length_m"),
        )
    for key in _BRAKES:
        for low_km_h, high_km_h, rates in together(_rates(old, key), _rates(new, key)):
            if rates[0] != rates[1]:
                detail = f"{key} from {shown(rates[0])} to {shown(rates[1])}"
                detail += f", above {shown(low_km_h)} km/h" if low_km_h else ""
                detail += f", up to {shown(high_km_h)} km/h" if high_km_h < math.inf else ""
                step = sum(step["above_km_h"] <= low_km_h for step in new["brake_steps"])
                place = (*where, "brake_steps", step - 1, key) if step else (*where, key)
                effect: Effect = "relaxes" if rates[1] > rates[0] else "tightens"
                yield Change(effect, subject, detail, place)
    yield from key_changes(subject, where, old, without(new, *told))


def _rates(kind: Entry, key: str) -> list[Step[float]]:
    steps = [kind, *kind["brake_steps"]]
    speeds_km_h = [0, *(step["above_km_h"] for step in steps[1:]), math.inf]
    return merged((speeds_km_h[n], speeds_km_h[n + 1], step[key]) for n, step in enumerate(steps))


def train_changes(versions: Versions) -> Iterator[Change]:
    """What a type's change does to its trains is told once, under the type."""
    types = [{kind["name"]: kind for kind in v["train_type"]} for v in (versions.old, versions.new)]
    for subject, where, old, new in versions.pairs("train"):
        was, now = types[0][old["type"]], types[1][new["type"]]
        if old["wheels_mm"] or new["wheels_mm"]:
            old = old | {"wheels_mm": old["wheels_mm"] or [was["wheel_mm"]] * 2}
            new = new | {"wheels_mm": new["wheels_mm"] or [now["wheel_mm"]] * 2}
        yield from key_changes(subject, where, old, new)
        if old["type"] != new["type"]:
            for change in type_changes(Pair(subject, where, was, now)):
                yield replace(change, where=(*where, "type"))
