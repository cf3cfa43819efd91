"""The limiter: a controller of its own, which the isolation switch puts in the ATP's place.

It holds the train to one speed, and keeps the speed display, the reports and the recorder going.
It knows nothing of the track, so whatever has stopped the ATP need not stop it.
"""

from firmware.atp.brakes import OVER, OVER_EMERGENCY, OVER_SERVICE, WITHIN
from firmware.atp.onboard import Onboard
from firmware.protocols import reasons
from firmware.protocols.radio import CEILING_MONITORING, EMERGENCY, ISOLATION, Authority, Report
from firmware.vital.image import Image


class Limiter(Onboard):
    def __init__(self, image: Image) -> None:
        super().__init__(image)
        self._limit_mm_s, self._service_mm_s, self._emergency_mm_s = image.table("limiter")[0]
        listener, timeout_ms = image.table("listener")[0]
        self._link = self.links.on_network(listener, timeout_ms, Authority, Report)
        self.mode = ISOLATION
        # So a switch thrown at speed stops the train, and isolation starts only from a stand.
        self.orders.hold(EMERGENCY, reasons.ISOLATED_ON_THE_MOVE, False)

    def protect(self, now_ms: int) -> bool:
        self.heed(self._link)
        speed_mm_s = self.odometry.speed_mm_s
        excess = OVER if speed_mm_s > self._limit_mm_s else WITHIN
        if speed_mm_s + self.under_mm_s > self._emergency_mm_s:
            excess = OVER_EMERGENCY
        elif speed_mm_s > self._service_mm_s:
            excess = OVER_SERVICE
        self.limit(self._limit_mm_s, self._emergency_mm_s)
        self.command(CEILING_MONITORING, excess, reasons.OVER_CEILING, True)
        return True

    def report(self, due: bool) -> None:
        if due:
            self.describe(self._link.outbox)
            self._link.send()
