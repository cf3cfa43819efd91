"""The protection of the day: flawed controllers that a scenario can put in place of ours."""

from collections.abc import Callable

from firmware.vital.channel import Channel
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from hal.ports import Hal
from hil_rigs.stand_ins.trains import ATPS, LIMITERS
from hil_rigs.stand_ins.zones import ZONES
from host_tools.site.model import LIMITER, Site

StandIns = dict[str, Callable[[Image], Controller]]


def by_controller(site: Site, equipped: list[str]) -> dict[str, StandIns]:
    """What may stand in for each controller that can be replaced."""
    return (
        dict.fromkeys(site.units, ZONES)
        | dict.fromkeys(equipped, ATPS)
        | {train + LIMITER: LIMITERS for train in equipped}
    )


def boot(make: Callable[[Image], Controller], data: bytes, hal: Hal) -> Channel:
    image = Image(data)
    return Channel(hal, image, make(image))
