"""Trains whose equipment leaves everything to the driver, as in the accidents.

They measure, report and record as ours do, so that a run can be followed.
"""

from collections.abc import Callable

from firmware.atp.controller import Atp
from firmware.atp.limiter import Limiter
from firmware.atp.onboard import Onboard
from firmware.protocols import reasons
from firmware.protocols.radio import RELEASED
from firmware.vital.controller import Controller
from firmware.vital.image import Image


def _permit_everything(onboard: Onboard) -> None:
    orders = onboard.orders
    orders.brake, orders.cause, orders.alarm = RELEASED, reasons.NONE, reasons.NONE
    onboard.permitted_mm_s = 0  # The cab shows none.
    onboard.pins[:] = b"\1" * len(onboard.pins)


class NoSupervision(Atp):
    """It takes authorities, but checks no limit, stop or response, and never opens the breaker."""

    def _supervise(self) -> None:
        pass

    def _drive(self) -> None:
        _permit_everything(self)


class NoLimiter(Limiter):
    """Once the ATP is isolated, nothing holds the train to any speed."""

    def _drive(self) -> None:
        _permit_everything(self)


ATPS: dict[str, Callable[[Image], Controller]] = {"no-supervision": NoSupervision}
LIMITERS: dict[str, Callable[[Image], Controller]] = {"no-limiter": NoLimiter}
