"""Gathers what each part of the ATP asks of the brakes. The strongest order wins."""

from firmware.protocols import reasons
from firmware.protocols.radio import EMERGENCY
from firmware.vital.state import Vital


class Orders(Vital):
    def __init__(self) -> None:
        self.brake = EMERGENCY  # as the dead outputs give before the first cycle
        self._held = 0
        self.cause = self._held_cause = reasons.NONE
        self.alarm = reasons.NONE  # the last that was raised in this cycle
        self._needs_button = False

    def begin_cycle(self, standing: bool, acknowledged: bool) -> None:
        if standing and (acknowledged or not self._needs_button):
            self._held, self._held_cause, self._needs_button = 0, reasons.NONE, False
        self.brake, self.cause = self._held, self._held_cause
        self.alarm = self.cause if self._needs_button else reasons.NONE

    def demand(self, brake: int, cause: int) -> None:
        """For this cycle."""
        if brake > self.brake:
            self.brake, self.cause = brake, cause

    def hold(self, brake: int, cause: int, needs_button: bool) -> None:
        """Until the train stands, and then perhaps until the driver acknowledges it."""
        if brake > self._held or (needs_button and not self._needs_button):
            self._held, self._held_cause = max(brake, self._held), cause
        self._needs_button = self._needs_button or needs_button
        self.demand(brake, cause)
