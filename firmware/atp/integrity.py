"""Checks that the train does what it is told: no run-away, no power unasked, no feeble brake."""

from firmware.atp import cab
from firmware.atp.cab import Cab
from firmware.atp.odometry import Odometry
from firmware.atp.orders import Orders
from firmware.protocols import reasons
from firmware.protocols.radio import CUT, EMERGENCY, SERVICE
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.wrap import since

_GAP_MS = 240  # for the handle to pass between two positions
_SURPLUS_MM_S = 300
_STILL_MS = 2000  # under power, with the brakes off
_LONG_MS = 100_000


class Integrity(Vital):
    def __init__(self, image: Image, period_ms: int, odometry: Odometry, orders: Orders) -> None:
        """The times are how long traction takes to cease, and brakes to come on or off."""
        self._roll_mm, self._cut_ms, self._brake_ms, self._poor_mm_s2 = image.table("integrity")[0]
        self._period_ms = period_ms
        self._odometry = odometry
        self._orders = orders
        self.idle = self.unbraked = False
        self.held = True  # the brakes have come on, as they do with the power off
        self._idle_ms = self._unbraked_ms = self._braked_ms = self._still_ms = 0
        self._expected_um_s = 0  # the most that the speed should be
        self._last_mm = odometry.least_mm
        self._rolled_mm = 0

    def check_cab(self, controls: Cab, may_reverse: bool) -> None:
        levels, orders, odometry = controls.levels, self._orders, self._odometry
        if controls.gap_ms > _GAP_MS:
            orders.hold(EMERGENCY, reasons.HANDLE_EMERGENCY, False)
        moved_mm = since(odometry.least_mm, self._last_mm)
        self._last_mm = odometry.least_mm
        if levels[cab.REVERSER_BACK]:
            moved_mm = -moved_mm
            if not may_reverse:
                orders.demand(SERVICE, reasons.REVERSER_BACK)
        self._rolled_mm = max(self._rolled_mm - moved_mm, 0)
        if self._rolled_mm > self._roll_mm:
            self._rolled_mm = 0
            orders.hold(EMERGENCY, reasons.ROLLED_AWAY, True)
        fault = controls.worst_fault()
        if not levels[cab.AIR_GOOD]:
            orders.demand(CUT, reasons.LOW_AIR)
            fault = fault if fault == reasons.STOP_FOR_AIR else reasons.LOW_AIR
        # A fault may last all day, so it must not hide what awaits the driver's answer.
        orders.alarm = orders.alarm or fault

    def check_response(self, handle: int, brake: int, slope_mm_s2: int) -> None:
        """To the handle, and to the ATP's order of the last cycle."""
        period_ms, odometry = self._period_ms, self._odometry
        powered = handle == cab.POWER and not brake
        braked = handle >= cab.BRAKE or brake >= SERVICE
        self._idle_ms = 0 if powered else min(self._idle_ms + period_ms, _LONG_MS)
        self._unbraked_ms = 0 if braked else min(self._unbraked_ms + period_ms, _LONG_MS)
        self._braked_ms = 0 if brake < SERVICE else min(self._braked_ms + period_ms, _LONG_MS)
        self.idle = self._idle_ms > self._cut_ms
        self.unbraked = self._unbraked_ms > self._brake_ms
        # Two tachometers that died at a stand agree with each other, however fast the train goes.
        still = powered and self.unbraked and odometry.standing
        self._still_ms = self._still_ms + period_ms if still else 0
        if self._still_ms > _STILL_MS:
            self._orders.hold(EMERGENCY, reasons.STILL_UNDER_POWER, True)
        biting = self._braked_ms > self._brake_ms
        self.held = biting or (self.held and brake >= SERVICE)
        expected_um_s = 1000 * odometry.most_mm_s
        if self.idle:
            slowing_mm_s2 = slope_mm_s2 + (self._poor_mm_s2 if biting else 0)
            slowed_um_s = max(self._expected_um_s - slowing_mm_s2 * period_ms, 0)
            expected_um_s = min(expected_um_s, slowed_um_s)
            if odometry.least_mm_s > expected_um_s // 1000 + _SURPLUS_MM_S:
                cause = reasons.WEAK_BRAKE if biting else reasons.UNCOMMANDED_POWER
                self._orders.hold(EMERGENCY, cause, True)
        self._expected_um_s = expected_um_s
