"""The ATP's mode, and what the driver must do to change it (SUBSET-026 chapter 4)."""

from firmware.atp import cab
from firmware.atp.cab import Cab
from firmware.atp.odometry import Odometry
from firmware.atp.orders import Orders
from firmware.atp.track import Track
from firmware.native.trains import FAR
from firmware.protocols import reasons
from firmware.protocols.radio import (
    EMERGENCY,
    FULL_SUPERVISION,
    ON_SIGHT,
    POST_TRIP,
    SERVICE,
    SHUNTING,
    STAFF_RESPONSIBLE,
    STAND_BY,
    TRIP,
)
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.wrap import since

_ACKNOWLEDGE_MS = 5000
_OVERRIDE_MM = 200_000  # D_NVOVTRP
_OVERRIDE_MS = 60_000  # T_NVOVTRP


class Modes(Vital):
    def __init__(
        self, image: Image, controls: Cab, odometry: Odometry, track: Track, orders: Orders
    ) -> None:
        self._on_sight_mm_s, self._staff_mm_s, self._shunting_mm_s = image.table("ceilings")[0]
        self._staff_mm, self._back_mm, self._antenna_mm, self._steepest = image.table("modes")[0]
        self._cab = controls
        self._odometry = odometry
        self._track = track
        self._orders = orders
        self.mode = STAND_BY
        self.ceiling_mm_s = 0
        self._trip_cause = reasons.NONE
        self._override_ms = self._entered_mm = 0
        self._awaited = self._awaited_ms = 0  # an acknowledgement, and for how long
        self._accepted_fault = reasons.NONE

    def trip(self, cause: int) -> None:
        if self.mode != TRIP:
            self._trip_cause = cause
            self._enter(TRIP)

    def pass_stop_signal(self) -> None:
        """A driver who has just asked to go on may pass one."""
        if not self._override_ms:
            self.trip(reasons.PASSED_SIGNAL)
        self._override_ms = 0

    def change_ends(self) -> None:
        if self.mode != TRIP:
            self._enter(STAND_BY)

    def await_acknowledgement(self, of: int) -> None:
        if self._awaited != of and self._awaited != reasons.ACKNOWLEDGE_STOP:
            self._awaited, self._awaited_ms = of, 0

    def _enter(self, mode: int) -> None:
        """Any mode that has no authority. It has no profile either, so assumes the worst slope."""
        odometry, track = self._odometry, self._track
        self.mode = mode
        self._awaited = self._override_ms = 0
        self._entered_mm = odometry.least_mm
        self.ceiling_mm_s = self._staff_mm_s if mode == STAFF_RESPONSIBLE else self._shunting_mm_s
        # The track under the train keeps this speed until the tail has left it.
        speed = (9 * self.ceiling_mm_s + 12_499) // 12_500
        track.start_afresh(odometry.least_mm, odometry.most_mm, speed, -self._steepest)
        reach_mm = self._staff_mm if mode == STAFF_RESPONSIBLE else FAR
        track.set_end(reach_mm, reach_mm, 0, 0)

    def update(self, period_ms: int) -> None:
        track, orders, standing = self._track, self._orders, self._odometry.standing
        if self._cab.pressed and standing:
            self._obey(self._cab.pressed)
        ready = self._check_equipment()
        if track.authorised and ready and (standing or self.mode <= STAFF_RESPONSIBLE):
            if track.on_sight and self.mode != ON_SIGHT:
                self.await_acknowledgement(reasons.ACKNOWLEDGE_ON_SIGHT)
            self.mode = ON_SIGHT if track.on_sight else FULL_SUPERVISION
            self.ceiling_mm_s = self._on_sight_mm_s if track.on_sight else FAR
            self._override_ms = 0
        if self.mode <= ON_SIGHT and not track.authorised:
            orders.hold(EMERGENCY, reasons.NO_AUTHORITY, False)
            if standing:
                self._enter(STAND_BY)
        passed = track.least_mm - self._antenna_mm > track.end_mm and not standing
        if passed and (track.authorised or self.mode == STAFF_RESPONSIBLE):
            self.trip(reasons.PASSED_END)
        if self._override_ms:
            gone = since(self._odometry.least_mm, self._entered_mm) > _OVERRIDE_MM
            self._override_ms = 0 if gone else max(self._override_ms - period_ms, 0)
        if self._awaited:
            self._wait(period_ms)
        if self.mode > SHUNTING:
            self._restrain()

    def _obey(self, button: int) -> None:
        if self.mode == TRIP:
            if button == cab.ACKNOWLEDGE:
                self._enter(POST_TRIP)
        elif button == cab.SHUNT and self.mode == SHUNTING:
            self._enter(STAND_BY)
        elif button == cab.ACKNOWLEDGE:
            self._accepted_fault = self._cab.worst_fault()
        elif not self._check_equipment():
            return
        elif button == cab.SHUNT:
            if self._antenna_mm or self._track.may_shunt or not self._track.authorised:
                self._enter(SHUNTING)
        elif self._antenna_mm or not self._track.authorised:
            overrides = self.mode <= STAFF_RESPONSIBLE
            self._enter(STAFF_RESPONSIBLE)
            self._override_ms = _OVERRIDE_MS if overrides else 0

    def _check_equipment(self) -> bool:
        """With a fault, the train leaves stand-by only once the driver has accepted it."""
        fault = self._cab.worst_fault()
        if not fault:
            self._accepted_fault = fault
        return fault == self._accepted_fault or self.mode != STAND_BY

    def _wait(self, period_ms: int) -> None:
        """A stop ahead is acknowledged as on ATS-SW: by the button, with the brake applied."""
        of_a_stop = self._awaited == reasons.ACKNOWLEDGE_STOP
        self._orders.alarm = self._awaited
        self._awaited_ms = min(self._awaited_ms + period_ms, _ACKNOWLEDGE_MS)
        braking = self._cab.handle >= cab.BRAKE
        if self._cab.pressed == cab.ACKNOWLEDGE and (braking or not of_a_stop):
            self._awaited = 0
        elif self._awaited_ms == _ACKNOWLEDGE_MS and of_a_stop:
            self.trip(reasons.NOT_ACKNOWLEDGED)
        elif self._awaited_ms == _ACKNOWLEDGE_MS:
            self._orders.demand(SERVICE, reasons.NOT_ACKNOWLEDGED)

    def _restrain(self) -> None:
        orders = self._orders
        if self.mode == TRIP:
            orders.demand(EMERGENCY, self._trip_cause)
            orders.alarm = reasons.ACKNOWLEDGE_BRAKE if self._odometry.standing else orders.alarm
        elif self.mode == STAND_BY:
            orders.demand(EMERGENCY, reasons.NO_AUTHORITY)
        else:
            back_mm = since(self._entered_mm, self._odometry.least_mm)
            if not self._cab.levels[cab.REVERSER_BACK] or back_mm >= self._back_mm:
                orders.hold(SERVICE, reasons.POST_TRIP, False)
