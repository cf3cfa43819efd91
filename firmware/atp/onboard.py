"""What the ATP and the limiter both do: measure, check the train, order, report and record."""

from firmware.atp import cab
from firmware.atp.cab import Cab
from firmware.atp.commands import Commands
from firmware.atp.integrity import Integrity
from firmware.atp.odometry import Odometry
from firmware.atp.orders import Orders
from firmware.atp.tachometer import GATE_CYCLES, READING_BYTES, TrainSensors
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.radio import (
    CUT,
    EMERGENCY,
    RELEASED,
    SERVICE,
    STAND_BY,
    WARNING,
    Authority,
    Report,
)
from firmware.vital.controller import Controller
from firmware.vital.image import Image

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer
    from firmware.vital.link import Link

# Output pins. Each is energised to permit.
EMERGENCY_RELEASE = 0
SERVICE_RELEASE = 1
TRACTION_ENABLE = 2  # to the traction software
LINE_BREAKER = 3  # which takes the power from under that software
BRAKE_FOLLOWS_HANDLE = 4  # or else it keeps its last demand
QUIET = 5  # or else the cab's alarm sounds

_REPORT_EVERY_CYCLES = 4
_RECORD_EVERY_CYCLES = 62
_SPARE_MM_S = 280  # between the permitted speed and an emergency brake that a speed error brings


class Onboard(Controller):
    PERIOD_MS = 80
    PATIENCE_MS = 70
    SENSORS = TrainSensors

    def __init__(self, image: Image) -> None:
        pins, releases_early, self.needs_button = image.table("cab")[0]
        super().__init__(image, READING_BYTES + pins, QUIET + 1, 4)
        self.input_pins = pins
        self.cab = Cab(pins, self.PERIOD_MS)
        self.odometry = Odometry(image, self.PERIOD_MS)
        self.orders = Orders()
        self.commands = Commands(releases_early)
        self.integrity = Integrity(image, self.PERIOD_MS, self.odometry, self.orders)
        self.mode = STAND_BY
        self.permitted_mm_s = 0
        self.under_mm_s = 0  # how much faster than its estimate the train may now be
        self.slope_mm_s2 = 0  # the least that gravity helps the brakes here
        self._overspeed = reasons.NONE
        self._awaits_coast = self._stopped = False
        self._shown = self._recorded = -1
        self._report_cycles = self._record_cycles = 0

    def protect(self, now_ms: int) -> bool:
        """Sets the mode and gives its orders. Returns whether the train may reverse."""
        raise NotImplementedError

    def report(self, due: bool) -> None:
        """At the end of each cycle. It has `describe` fill in any report that it sends."""
        raise NotImplementedError

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        controls, odometry = self.cab, self.odometry
        orders, integrity = self.orders, self.integrity
        controls.read(a, b)
        odometry.update(a, b, integrity.idle, integrity.unbraked)
        # The measured speed is a mean over the gate, and so half a gate old.
        pull_mm_s2 = max(-self.slope_mm_s2, 0) + (0 if integrity.idle else odometry.traction_mm_s2)
        gain_mm_s = pull_mm_s2 * GATE_CYCLES * self.PERIOD_MS // 2000 + 1
        self.under_mm_s = odometry.most_mm_s + gain_mm_s - odometry.speed_mm_s
        before = orders.brake
        # A crawl can pass for a stand, and must not free a brake that has yet to come on.
        orders.begin_cycle(
            odometry.standing and integrity.held, controls.pressed == cab.ACKNOWLEDGE
        )
        self.slope_mm_s2 = -odometry.gravity_mm_s2
        integrity.check_cab(controls, self.protect(now_ms))
        integrity.check_response(controls.handle, before, self.slope_mm_s2)
        self._awaits_coast = self._awaits_coast and controls.handle == cab.POWER
        if self._awaits_coast:
            orders.demand(CUT, reasons.HANDLE_NOT_OFF)
        self._drive()
        self._tell()

    def heed(self, zone: "Link") -> None:
        """An order to stop holds in every mode, and until the zone is heard to lift it."""
        if zone.news:
            self._stopped = Authority.stop.get(zone.inbox) == 1
        if self._stopped:
            self.orders.hold(EMERGENCY, reasons.STOP_ORDERED, False)

    def limit(self, permitted_mm_s: int, emergency_mm_s: int) -> None:
        """The speed shown leaves room for a speed error, below the emergency brake's."""
        most_mm_s = emergency_mm_s - 2 * self.under_mm_s - _SPARE_MM_S
        self.permitted_mm_s = max(min(permitted_mm_s, most_mm_s), 0)

    def command(self, monitoring: int, excess: int, cause: int, has_service: bool) -> None:
        commands, orders = self.commands, self.orders
        braking = commands.service or commands.emergency
        pressed = self.cab.pressed == cab.ACKNOWLEDGE
        standing = self.odometry.standing and (self.integrity.held or not commands.emergency)
        commands.update(monitoring, excess, standing, pressed or not self.needs_button)
        if excess and (standing or not braking):
            self._overspeed = cause
        if commands.service or commands.emergency:
            gentle = has_service and not commands.emergency
            orders.demand(SERVICE if gentle else EMERGENCY, self._overspeed)
            if self.needs_button:
                self._awaits_coast = True
                if standing or not (excess or commands.emergency):
                    orders.alarm = orders.alarm or reasons.ACKNOWLEDGE_BRAKE
        elif commands.cut:
            orders.demand(CUT, self._overspeed)

    def _drive(self) -> None:
        pins, brake = self.pins, self.orders.brake
        pins[EMERGENCY_RELEASE] = pins[LINE_BREAKER] = brake != EMERGENCY
        pins[SERVICE_RELEASE] = brake < SERVICE
        pins[TRACTION_ENABLE] = brake == RELEASED
        pins[BRAKE_FOLLOWS_HANDLE] = self.cab.handle != cab.GAP
        pins[QUIET] = not self.orders.alarm and self.commands.status < WARNING

    def _tell(self) -> None:
        """Reports and records each change at once, and the train's progress at intervals."""
        orders, odometry = self.orders, self.odometry
        shown = self.mode << 18 | orders.brake << 16 | orders.alarm << 8 | orders.cause
        if shown != self._shown:
            self._shown = shown
            self._report_cycles = 0
            self.events.add(reasons.CAB_SHOWS, shown >> 16, shown & 0xFFFF)
        self.report(not self._report_cycles)
        self._report_cycles = (self._report_cycles - 1) % _REPORT_EVERY_CYCLES
        state = shown >> 16 << 4 | self.cab.levels[cab.REVERSER_BACK] << 3
        state |= odometry.standing << 2 | self.cab.handle
        if state != self._recorded or not (self._record_cycles or odometry.standing):
            self._recorded = state
            self._record_cycles = _RECORD_EVERY_CYCLES
            km_h = min((9 * odometry.speed_mm_s + 1250) // 2500, 0x1FF)
            self.events.add(reasons.MOTION, state, km_h << 15 | odometry.most_mm >> 10 & 0x7FFF)
        self._record_cycles = max(self._record_cycles - 1, 0)

    def describe(self, outbox: "Pointer") -> None:
        odometry, orders = self.odometry, self.orders
        Report.least_mm.put(outbox, odometry.least_mm)
        Report.most_mm.put(outbox, odometry.most_mm)
        Report.speed_mm_s.put(outbox, odometry.speed_mm_s)
        Report.permitted_mm_s.put(outbox, self.permitted_mm_s)
        Report.standing.put(outbox, odometry.standing)
        Report.brake.put(outbox, orders.brake)
        Report.cause.put(outbox, orders.cause)
        Report.alarm.put(outbox, orders.alarm)
        Report.mode.put(outbox, self.mode)
        Report.whole.put(outbox, self.cab.levels[cab.AIR_GOOD])
        Report.stopped.put(outbox, self._stopped)
        Report.monitoring.put(outbox, self.commands.monitoring)
        Report.status.put(outbox, self.commands.status)
