"""The zone on CPython: its cycle with 10 and with 100 trains, and the headway that it allows."""

import math
import statistics
import sys
import time
from collections import defaultdict
from itertools import pairwise

from rich.console import Console

from firmware.protocols.trackside import CLEAR
from firmware.vital.channel import Channel
from firmware.vital.image import Image
from firmware.zone.controller import Zone
from firmware.zone.train import Train
from hil_rigs.budgets.reference import entry, load_texts, track_entry
from hil_rigs.run import Run
from hil_rigs.scenario.load import SHIPPED, Scenario
from host_tools.errors import RigError

CYCLE_BUDGET_MS = 20
FLEETS = (10, 100)
BLOCK_M = 300
DWELL_S = 20

_APART_M = 400
_QUEUE = 5  # trains, for the headway
_TIMED_S = 8


class FixedBlock(Zone):
    """The same zone, but that it lets a train only into a section that is clear."""

    def __init__(self, image: Image) -> None:
        super().__init__(image)
        states = self.occupancy.states

        def may_enter(section: int, train: Train) -> bool:
            entered = section in train.path.sections(train.rear_mm, train.likely_mm)
            return entered or states[section] == CLEAR

        vars(self.occupancy)["may_enter"] = may_enter


def _line(length_m: int, section_m: int, trains: int, more: str) -> str:
    """With the metro's trains and settings."""
    metro = (SHIPPED / "sites/metro.toml").read_text("utf-8")
    text = metro[: metro.index("zone = [")] + metro[metro.index("[signalling]") :] + more
    text += track_entry("line", 0, length_m, "buffer", "buffer").replace("= -5", "= 0")
    points = length_m // section_m - 1
    for n in range(1, points + 2):
        starts_at, ends_at = [f"DP{n - 1}"] * (n > 1), [f"DP{n}"] * (n <= points)
        text += entry("section", name=f"S{n}", starts_at=starts_at, ends_at=ends_at)
        text += "".join(
            entry("detection_point", name=p, track="line", at=section_m * n) for p in ends_at
        )
    return text + "".join(entry("train", name=f"T{n}", type="metro") for n in range(trains))


def _train(number: int, front_m: int, **keys: object) -> str:
    place = {"track": "line", "front": front_m, "direction": "rising"}
    return entry("train", name=f"T{number}", **place, driver="good", routes=["on"], **keys)


def fleet(trains: int) -> Scenario:
    """Five trains to a section, under a zone of three units."""
    length_m = _APART_M * (trains + 5)
    more = entry("zone", name="ZC", units=3)
    more += entry("route", name="on", tracks=["line"], direction="rising", to=length_m)
    site = _line(length_m, 5 * _APART_M, trains, more)
    return load_texts(site, "".join(_train(n, _APART_M * n + 200) for n in range(trains)))


def cycles_ms(trains: int) -> list[float]:
    """Of one channel of the active unit, with its mail and comparison, while every train moves."""
    with Run(fleet(trains)) as run:
        moving = run.railway.plant.trains.values()
        while not all(train.speed_m_s for train in moving):
            run.run_until(run.scheduler.now_us / 1e6 + 1)
            if run.scheduler.now_us > 90e6:
                raise RigError("not every train set off")
        channel = run.railway.nodes["ZC-A"][0].board.program
        if not isinstance(channel, Channel) or run.observer.roles["ZC-A"] != "active":
            raise RigError("ZC-A is not in command")
        poll = channel.poll
        spent_s: dict[int, float] = defaultdict(float)

        def timed() -> int:
            began_s = time.thread_time()
            wait_us = poll()
            # Its mail is read before the cycle's time moves on, and so counts with the one before.
            spent_s[channel.controller.links.now_ms] += time.thread_time() - began_s
            return wait_us

        vars(channel)["poll"] = timed
        run.run_until(run.scheduler.now_us / 1e6 + _TIMED_S)
        if run.judge.record.violations:
            raise RigError(run.judge.record.violations[0].detail)
    return [1000 * each for each in list(spent_s.values())[1:-1]]


def headway_s(zone: type[Zone]) -> float:
    """Trains queue for one station. This is the time between the last two that leave it."""
    mark_m = BLOCK_M * (_QUEUE + 2) - 30
    length_m = BLOCK_M * (_QUEUE + 8)
    stops = [{"track": "line", "at": mark_m}]
    route = entry("route", name="on", tracks=["line"], direction="rising", to=length_m, stops=stops)
    site = _line(length_m, BLOCK_M, _QUEUE, route)
    trains = "".join(_train(n, BLOCK_M * n + 200, dwell_s=DWELL_S) for n in range(_QUEUE))
    run = Run(load_texts(site, trains))
    for node in run.railway.nodes["zone"]:
        image = Image(node.image)
        node.board.boot = lambda hal, image=image: Channel(hal, image, zone(image))
    left_s: dict[str, float] = {}
    with run:
        while len(left_s) < _QUEUE - 1:
            run.run_until(run.scheduler.now_us / 1e6 + 0.1)
            for name, train in run.railway.plant.trains.items():
                if train.front_m > mark_m + 5:
                    left_s.setdefault(name, run.scheduler.now_us / 1e6)
            if run.judge.record.violations or run.scheduler.now_us > 600e6:
                raise RigError("the trains did not get through the station as they should")
    return [later - sooner for sooner, later in pairwise(left_s.values())][-1]


def main() -> int:
    console = Console(width=120, highlight=False)
    try:
        with console.status("Timing the zone"):
            few, many = (cycles_ms(trains) for trains in FLEETS)
            moving_s, fixed_s = headway_s(Zone), headway_s(FixedBlock)
    except RigError as error:
        print(error, file=sys.stderr)
        return 3
    for trains, times_ms in zip(FLEETS, (few, many), strict=True):
        median_ms, worst_ms = statistics.median(times_ms), max(times_ms)
        console.print(
            f"Zone cycle, {trains} trains: median {median_ms:.2f} ms, worst {worst_ms:.2f} ms"
        )
    growth = statistics.median(many) / statistics.median(few)
    allowed = FLEETS[1] * math.log(FLEETS[1]) / (FLEETS[0] * math.log(FLEETS[0]))
    console.print(
        f"Budget {CYCLE_BUDGET_MS} ms. It grows {growth:.1f} times; n log n is {allowed:.0f}"
    )
    console.print(
        f"Headway through a station with a {DWELL_S} s dwell: moving block {moving_s:.1f} s, "
        f"fixed blocks of {BLOCK_M} m {fixed_s:.1f} s"
    )
    return 0 if growth <= allowed and statistics.median(many) < CYCLE_BUDGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
