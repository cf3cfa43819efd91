"""The protection of the day: flawed controllers that a scenario can put in place of ours."""

from functools import partial

from firmware.vital.channel import Channel
from firmware.vital.image import Image
from hal.ports import Hal
from hil_rigs.railway import Railway
from hil_rigs.scenario.load import Scenario
from hil_rigs.stand_ins.zones import ZONES


def install(railway: Railway, scenario: Scenario) -> None:
    for unit, name in scenario.stand_ins.items():
        for node in railway.nodes[unit]:
            node.board.boot = partial(_boot, name, Image(node.image))


def _boot(name: str, image: Image, hal: Hal) -> Channel:
    return Channel(hal, image, ZONES[name](image))
