"""The on-board controller: reports the train's progress, and brakes it when it must."""

from firmware.atp import odometry
from firmware.atp.supervision import Supervision
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.radio import EMERGENCY, RELEASED, SERVICE, Authority, Report
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.vital.wrap import since

# Output pins. Each is energised to permit.
EMERGENCY_RELEASE = 0
SERVICE_RELEASE = 1
TRACTION_ENABLE = 2

ROLLBACK_MM = 1000
_REPORT_EVERY_CYCLES = 4


class Atp(Controller):
    PERIOD_MS = 80
    PATIENCE_MS = 70
    SENSORS = odometry.TachometerInput

    def __init__(self, image: Image) -> None:
        super().__init__(image, odometry.INPUT_BYTES, 3)
        self._zone = image.setting("zone")
        self._link = self.links.on_network(
            self._zone, image.setting("radio_timeout_ms"), Authority, Report
        )
        self.odometry = odometry.Odometry(image, self.PERIOD_MS)
        self.supervision = Supervision(image, self.PERIOD_MS + self.PATIENCE_MS)
        self.brake = EMERGENCY
        self.cause = reasons.NO_AUTHORITY
        self._authorised = False
        self._cycles_to_report = 0

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        self.odometry.update(a, b)
        self._supervise()
        before = self.brake
        self._command_brakes()
        self.pins[EMERGENCY_RELEASE] = self.brake != EMERGENCY
        self.pins[SERVICE_RELEASE] = self.pins[TRACTION_ENABLE] = self.brake == RELEASED
        if self._cycles_to_report == 0 or self.brake != before:
            self._cycles_to_report = _REPORT_EVERY_CYCLES
            self._report()
        self._cycles_to_report -= 1

    def _supervise(self) -> None:
        authority = self._link.inbox
        self._authorised = self._link.alive and Authority.rows.get(authority) > 0
        if self.odometry.rolled_back_mm > ROLLBACK_MM:
            self.supervision.forbid(reasons.ROLLED_BACK)
        elif self._authorised:
            self.supervision.supervise(
                authority,
                since(self.odometry.least_mm, Authority.origin_least_mm.get(authority)),
                since(self.odometry.most_mm, Authority.origin_most_mm.get(authority)),
            )
        else:
            self.supervision.forbid(reasons.NO_AUTHORITY)

    def _command_brakes(self) -> None:
        limits = self.supervision
        # The measured speed is a mean over the gate, and so half a gate old.
        lag_ms = odometry.GATE_CYCLES * self.PERIOD_MS // 2
        speed_mm_s = self.odometry.speed_mm_s + limits.acceleration_mm_s2 * lag_ms // 1000 + 1
        if speed_mm_s > limits.emergency_mm_s:
            wanted = EMERGENCY
        elif speed_mm_s > limits.service_mm_s:
            wanted = SERVICE
        elif self.brake != RELEASED and speed_mm_s > limits.permitted_mm_s:
            wanted = SERVICE  # Once applied, it holds down to the permitted speed.
        else:
            wanted = RELEASED
        if wanted > self.brake or self.odometry.standing:
            self.brake = wanted
            self.cause = limits.cause if wanted else reasons.NONE
        elif wanted == RELEASED and self.brake == SERVICE:
            self.brake = RELEASED
            self.cause = reasons.NONE

    def _report(self) -> None:
        outbox = self._link.outbox
        standing = self.odometry.standing
        Report.least_mm.put(outbox, self.odometry.least_mm)
        Report.most_mm.put(outbox, self.odometry.most_mm)
        Report.speed_mm_s.put(outbox, 0 if standing else self.odometry.speed_mm_s)
        Report.permitted_mm_s.put(outbox, self.supervision.permitted_mm_s)
        Report.standing.put(outbox, 1 if standing else 0)
        Report.brake.put(outbox, self.brake)
        Report.cause.put(outbox, self.cause)
        Report.obeys.put(outbox, self._zone if self._authorised else 0)
        self._link.send()
