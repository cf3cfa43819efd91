"""Random trains on random lines, under the ATP: `python -m hil_rigs.budgets.driving [RUNS]`.

Each seed is driven twice. Full power must never pass the supervised location or a limit's
allowance, and a good driver must never be braked. Brakes give just their guaranteed rates, and each
wheel is at an end of its tolerance. Under full power the wheels also slip and slide.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from random import Random
from typing import NamedTuple

from rich.progress import track

from firmware.protocols import etcs
from firmware.protocols.radio import FULL_SUPERVISION
from firmware.vital.trip import Trip
from hil_rigs.budgets.lone_train import LoneTrain, authority
from hil_rigs.judge.motion import MotionJudge
from hil_rigs.judge.record import Record
from hil_rigs.plant.plant import Plant
from hil_rigs.scenario.inline import entry, site_of
from host_tools.reasons import explain
from host_tools.site.model import Site

_LONGEST_S = 14_400  # On a climb, full power may roll back from its stop and try again for long.
_SETTLED_S = 8
_BEYOND_M = 300  # of track, past the supervised location


class Outcome(NamedTuple):
    seed: int
    driver: str
    short_m: float  # of the supervised location
    failure: str


def random_site(rng: Random) -> Site:
    freight = rng.random() < 0.25
    top_km_h = rng.choice((60, 80, 100) if freight else (60, 80, 110, 130, 160, 250, 320))
    service = round(rng.uniform(0.45, 0.7) if freight else rng.uniform(0.6, 1.3), 2)
    length_m = rng.randrange(1200, 2200) + 12 * top_km_h * (top_km_h > 160) + _BEYOND_M
    steepest = rng.choice((0, 10, 20) if freight else (0, 10, 35))
    head = 'format = "vitalrail-site"\nversion = 1\nname = "Random"\ngauge_mm = 1435\n'
    head += "signalling = { margin_m = 10, reach_m = 20000, radio_timeout_s = 3 }\n"
    head += entry("atp", profile=rng.choice(("etcs", "taiwan-railways")), authority="radio")
    head += f"service_brake_to_targets = {rng.choice(('true', 'true', 'false'))}\n"
    levels = {"rest_level": 3000, "wheel_level": 1000, "can_bit_s": 500_000, "reset_lead_ms": 0}
    head += entry("axle_counter", timeout_ms=600, clear_delay_ms=0, reset="strict", **levels)
    text = head.replace("[[", "[").replace("]]", "]")
    ends = {"start": 0, "end": length_m, "start_joins": "buffer", "end_joins": "buffer"}
    text += entry("track", name="line", **ends, speed_km_h=top_km_h, gradient_permille=0)
    text += entry("detection_point", name="D", track="line", at=100)
    text += entry("section", name="A", ends_at=["D"]) + entry("section", name="B", starts_at=["D"])
    cuts_m = sorted(rng.sample(range(450, length_m), 8))
    for start_m, end_m in pairwise(cuts_m):
        permille = round(rng.uniform(-steepest, steepest), 1)
        text += entry(
            "gradient", track="line", start=start_m, end=end_m, gradient_permille=permille
        )
    for _ in range(rng.randrange(6)):
        start_m = rng.randrange(450, length_m - 200)
        stretch = {"track": "line", "start": start_m, "end": start_m + rng.randrange(5, 200)}
        text += entry("speed_limit", **stretch, speed_km_h=rng.randrange(25, top_km_h))
    text += entry(
        "train_type",
        name="kind",
        category="freight-g" if freight else "passenger",
        cars=rng.randrange(1, 20),
        car_length_m=20,
        axles_m=[2, 18],
        top_speed_km_h=top_km_h,
        traction_m_s2=round(rng.uniform(0.3 if freight else 0.5, 0.5 if freight else 1.4), 2),
        service_brake_m_s2=service,
        emergency_brake_m_s2=round(service * rng.uniform(1, 1.4), 2),
        traction_cut_s=round(rng.uniform(0, 2), 1),
        service_delay_s=round(rng.uniform(0, 12 if freight else 3), 1),
        emergency_delay_s=round(rng.uniform(0, 8 if freight else 2), 1),
        wheel_mm=rng.randrange(774, 861),
        wheel_tolerance_percent=rng.choice((0.2, 0.5, 1, 2)),
        pulses_per_turn=rng.choice((90, 200)),
        centre_of_gravity_m=1.5,
    )
    return site_of(text + entry("train", name="T", type="kind"))


def drive(seed: int, driver: str) -> Outcome:
    rng = Random(seed)
    site = random_site(rng)
    lone = LoneTrain(site, 420, rng, rng.choice((-2000, 2000)))
    train, kind = lone.train, lone.train.type
    for axle in train.axles:
        size = 1 + rng.choice((-1, 1, 1)) * kind.wheel_tolerance_percent / 100
        axle.pulse_m = math.pi * kind.wheel_mm / 1000 / kind.pulses_per_turn * size
    danger_m = int(train.path.legs[0].end_m) - _BEYOND_M
    released = driver == "reckless" and rng.random() < 0.3
    end = authority(danger_m - 400, danger_m, etcs.CALCULATE_RELEASE)
    lone.grant((end if released else authority(danger_m)) + lone.profiles())
    train.driver = driver
    failure = _watch(lone, site, danger_m, rng)
    short_m = danger_m - train.front_m
    if not failure and driver == "good" and short_m > _allowed_short_m(lone):
        failure = "it stopped far short"
    return Outcome(seed, driver, short_m, failure)


def _allowed_short_m(lone: LoneTrain) -> float:
    """Its doubt, and what it would run from a crawl if its driver went to full power."""
    kind, track = lone.train.type, lone.atp.track
    delay_s = max(kind.emergency_delay_s, kind.traction_cut_s) + 0.2
    speed_m_s = 1 + kind.traction_m_s2 * (kind.traction_cut_s + 0.3) + 0.35 * delay_s
    run_m = speed_m_s * delay_s + speed_m_s**2 / (2 * (kind.service_brake_m_s2 - 0.35))
    return (track.most_mm - track.least_mm) / 1000 + run_m + kind.service_delay_s + 10


def _watch(lone: LoneTrain, site: Site, danger_m: int, rng: Random) -> str:
    train, atp = lone.train, lone.atp
    plant, record = Plant(site, rng), Record(lambda: lone.scheduler.now_us)
    plant.trains[train.name] = train
    judge = MotionJudge(record, site, plant)
    grip = _poor_grip(lone, rng) if train.driver == "reckless" and rng.random() < 0.5 else None
    still_cycles = 0
    for _ in range(_LONGEST_S * 1000 // atp.PERIOD_MS):
        front_mm = 1000 * train.front_m
        try:
            lone.step()
        except Trip as tripped:
            return f"the ATP halted: {explain(tripped.reason)}"
        if grip is not None:
            next(grip)
        if train.front_m > danger_m:
            return "it passed the supervised location"
        if atp.mode == FULL_SUPERVISION and not atp.track.least_mm <= front_mm <= atp.track.most_mm:
            return "its true position left the confidence interval"
        if train.driver == "good" and atp.orders.brake and train.speed_m_s > 0.5:
            return f"it was braked: {explain(atp.orders.cause)}"
        judge.check(0)
        if record.violations:
            return record.violations[0].detail
        still_cycles = 0 if train.speed_m_s else still_cycles + 1
        if still_cycles * atp.PERIOD_MS > 1000 * _SETTLED_S:
            return ""
    return "it never came to rest"


def _poor_grip(lone: LoneTrain, rng: Random) -> Iterator[None]:
    """Spells in which one axle loses its grip by any amount, or both lose it sharply."""
    train = lone.train
    while True:
        yield from (None for _ in range(rng.randrange(80, 250)))
        both = rng.random() < 0.4 and train.speed_m_s > 15
        for axle in train.axles if both else [rng.choice(train.axles)]:
            share = rng.uniform(0.3, 0.6) if both else rng.uniform(0.01, 0.4)
            axle.faults = {"slide": share, "slip": share}
        yield from (None for _ in range(rng.randrange(5, 40)))
        for axle in train.axles:
            axle.faults = {}


def both_ways(seed: int) -> tuple[Outcome, Outcome]:
    return drive(seed, "reckless"), drive(seed, "good")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=int, nargs="?", default=2000, help="of each driver")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("there must be at least one run")
    with ProcessPoolExecutor() as pool:
        pairs = pool.map(both_ways, range(options.seed, options.seed + options.runs), chunksize=5)
        outcomes = [
            o for pair in track(pairs, "Driving", options.runs, transient=True) for o in pair
        ]
    for outcome in outcomes:
        if outcome.failure:
            print(f"seed {outcome.seed}, {outcome.driver}: {outcome.failure}")
    for driver in ("reckless", "good"):
        own = [outcome for outcome in outcomes if outcome.driver == driver]
        short_m = sorted(outcome.short_m for outcome in own)
        print(
            f"{driver}: {sum(bool(o.failure) for o in own)} of {len(own)} runs failed. It stopped "
            f"{short_m[0]:.2f} m short at the nearest; the median is {short_m[len(own) // 2]:.1f} m"
        )
    return 1 if any(outcome.failure for outcome in outcomes) else 0


if __name__ == "__main__":
    sys.exit(main())
