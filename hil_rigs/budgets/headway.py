"""The headway that the zone allows through a station, by moving block and by fixed blocks."""

from itertools import pairwise

from rich.console import Console

from firmware.protocols.trackside import CLEAR
from firmware.vital.channel import Channel
from firmware.vital.image import Image
from firmware.zone.controller import Zone
from firmware.zone.train import Train
from hil_rigs.budgets.budget import Figures
from hil_rigs.budgets.metro_line import metro_line, metro_train
from hil_rigs.budgets.trial import Trial, require
from hil_rigs.scenario.inline import entry, load_texts

BLOCK_M = 300
DWELL_S = 20

_QUEUE = 5  # trains


class FixedBlock(Zone):
    """The same zone, but that it lets a train only into a section that is clear."""

    def __init__(self, image: Image) -> None:
        super().__init__(image)
        states = self.occupancy.states

        def may_enter(section: int, train: Train) -> bool:
            entered = section in train.path.sections(train.rear_mm, train.likely_mm)
            return entered or states[section] == CLEAR

        vars(self.occupancy)["may_enter"] = may_enter


def headway_s(zone: type[Zone]) -> float:
    """Trains queue for one station. This is the time between the last two that leave it."""
    mark_m = BLOCK_M * (_QUEUE + 2) - 30
    length_m = BLOCK_M * (_QUEUE + 8)
    stops = [{"track": "line", "at": mark_m}]
    route = entry("route", name="on", tracks=["line"], direction="rising", to=length_m, stops=stops)
    site = metro_line(length_m, BLOCK_M, _QUEUE, route)
    trains = "".join(metro_train(n, BLOCK_M * n + 200, dwell_s=DWELL_S) for n in range(_QUEUE))
    run = Trial(load_texts(site, trains))
    for node in run.railway.nodes["zone"]:
        image = Image(node.image)
        node.board.boot = lambda hal, image=image: Channel(hal, image, zone(image))
    left_s: dict[str, float] = {}
    with run:
        while len(left_s) < _QUEUE - 1:
            run.wait(0.1)
            for name, train in run.railway.plant.trains.items():
                if train.front_m > mark_m + 5:
                    left_s.setdefault(name, run.scheduler.now_us / 1e6)
            run.require_no_violation()
            require(run.scheduler.now_us < 600e6, "the trains did not get through the station")
    return [later - sooner for sooner, later in pairwise(left_s.values())][-1]


def measure(console: Console) -> Figures:
    """It has no budget."""
    console.print(
        f" With a {DWELL_S} s dwell: moving block {headway_s(Zone):.1f} s, "
        f"fixed blocks of {BLOCK_M} m {headway_s(FixedBlock):.1f} s"
    )
    return iter(())
