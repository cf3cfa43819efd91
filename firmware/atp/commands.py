"""The statuses and commands of speed and distance monitoring (SUBSET-026 3.13.10)."""

from firmware.atp.brakes import OVER_EMERGENCY, OVER_SERVICE, OVER_WARNING
from firmware.protocols.radio import (
    CEILING_MONITORING,
    INDICATION,
    INTERVENTION,
    NORMAL,
    RELEASE_MONITORING,
    TARGET_MONITORING,
)
from firmware.vital.state import Vital


class Commands(Vital):
    """Each latches until the train is back within its permitted speed, or stands."""

    def __init__(self, releases_early: int) -> None:
        """`releases_early` is Q_NVEMRRLS."""
        self._releases_early = releases_early
        self._until_standstill = False
        self.monitoring = CEILING_MONITORING
        self.status = NORMAL
        self.cut = self.service = self.emergency = False

    def update(self, monitoring: int, excess: int, standing: bool, may_release: bool) -> None:
        """`excess` is the worst of the ceiling's and every target's."""
        if self.monitoring == TARGET_MONITORING != monitoring:
            self.cut = False
            self.service = self.service and monitoring != RELEASE_MONITORING
        self.monitoring = monitoring
        if standing or not excess:
            self.status = NORMAL
            self.cut = False
            if may_release:
                self.service = False
                if standing or (self._releases_early and not self._until_standstill):
                    self.emergency = self._until_standstill = False
        if excess == OVER_EMERGENCY:
            self.emergency = True
            self._until_standstill = self._until_standstill or monitoring == RELEASE_MONITORING
        self.service = self.service or excess == OVER_SERVICE
        self.cut = self.cut or (excess == OVER_WARNING and monitoring == TARGET_MONITORING)
        if self.service or self.emergency:
            self.status = INTERVENTION
        elif excess:
            self.status = max(self.status, INDICATION + excess)
        elif monitoring != CEILING_MONITORING:
            self.status = INDICATION
