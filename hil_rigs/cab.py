"""A cab's wiring: its contacts, its train lines, and the driver's answers to its display."""

from collections.abc import Callable
from functools import partial

from firmware.atp import cab as pins
from firmware.atp import onboard as lines
from firmware.protocols import reasons
from firmware.protocols.radio import ON_SIGHT, STAND_BY
from hal.sim.scheduler import Scheduler
from hil_rigs.plant.drivers import SCRIPTED
from hil_rigs.plant.train import MovingTrain

_BUTTONS = {
    "acknowledge": (pins.ACKNOWLEDGE, 0.4),
    "start": (pins.START, 2.4),
    "shunt": (pins.SHUNT, 2.4),
}
_HEALTHY = {
    "low-air": pins.AIR_GOOD,
    "compressor": pins.COMPRESSORS_GOOD,
    "air-reserve": pins.AIR_IN_RESERVE,
    "regeneration": pins.REGENERATION_GOOD,
}
# What each kind of driver answers unprompted. A fault of the train is left to the scenario.
_ANSWERS = {
    "good": (reasons.ACKNOWLEDGE_BRAKE, reasons.ACKNOWLEDGE_ON_SIGHT, reasons.ACKNOWLEDGE_STOP),
    "reckless": (reasons.ACKNOWLEDGE_BRAKE, reasons.ACKNOWLEDGE_ON_SIGHT),
    SCRIPTED: (reasons.ACKNOWLEDGE_BRAKE, reasons.ACKNOWLEDGE_ON_SIGHT),
}
_ANSWER_US = 1_000_000
_BRAKE_NOTCH = -0.1


class Cab:
    def __init__(
        self, train: MovingTrain, scheduler: Scheduler, on_pins: Callable[[], None]
    ) -> None:
        monitored = train.type.monitors_equipment
        self.contacts = bytearray(pins.EQUIPMENT_PINS if monitored else pins.PINS)
        self.contacts[pins.DRY_RAIL] = 1
        self._healthy = {fault: pin for fault, pin in _HEALTHY.items() if pin < len(self.contacts)}
        self.contacts += b"\1\0" * train.type.two_cabs
        self.isolated = False
        self.starts_unasked = False  # once, to find its first balise
        self.mode, self.cause, self.alarm = STAND_BY, reasons.NONE, reasons.NONE
        self._train = train
        self._scheduler = scheduler
        self._on_pins = on_pins
        self._busy_until_us = 0
        self._state: object = None
        self.step()

    def step(self) -> None:
        train, contacts = self._train, self.contacts
        handle = pins.POWER if train.handle > 0 else pins.BRAKE if train.handle else pins.COAST
        if not train.emergency_handle.energised:
            handle = pins.GAP
        state = (handle, *train.faults)
        if state == self._state:
            return
        self._state = state
        for pin in (pins.POWER, pins.COAST, pins.BRAKE):
            contacts[pin] = pin == handle and "handle-gap" not in train.faults
        for fault, pin in self._healthy.items():
            contacts[pin] = fault not in train.faults
        self._on_pins()

    def change_ends(self) -> None:
        self.contacts[-2:] = self.contacts[:-3:-1]
        self._on_pins()

    def drive(self, outputs: bytes) -> None:
        train, now_us = self._train, self._scheduler.now_us
        outputs = outputs.ljust(lines.QUIET + 1, b"\0")
        train.emergency_brake.set(outputs[lines.EMERGENCY_RELEASE] == 1, now_us)
        train.service_brake.set(outputs[lines.SERVICE_RELEASE] == 1, now_us)
        train.traction_cut.set(outputs[lines.TRACTION_ENABLE] == 1, now_us)
        train.line_breaker.set(outputs[lines.LINE_BREAKER] == 1, now_us)
        train.brake_follows_handle = outputs[lines.BRAKE_FOLLOWS_HANDLE] == 1

    def press(self, button: str, for_s: float | None = None) -> None:
        pin, usual_s = _BUTTONS[button]
        self._set(pin, True)
        up_us = self._scheduler.now_us + round((for_s or usual_s) * 1e6)
        self._busy_until_us = up_us + _ANSWER_US
        self._scheduler.at(up_us, partial(self._set, pin, False))

    def switch(self, switch: str, on: bool) -> None:
        if switch == "reverser":
            self._train.reverser = -1 if on else 1
            self._set(pins.REVERSER_BACK, on)
        elif switch == "emergency":
            self._train.emergency_handle.set(not on, self._scheduler.now_us)
        else:
            self._set(pins.DRY_RAIL, not on)

    def _set(self, pin: int, level: bool) -> None:
        self.contacts[pin] = level
        self._on_pins()

    def show(self, mode: int, cause: int, alarm: int) -> None:
        self.mode, self.cause, self.alarm = mode, cause, alarm
        train, now_us = self._train, self._scheduler.now_us
        train.on_sight = mode == ON_SIGHT
        answers = _ANSWERS.get(train.driver, ())
        train.most_handle = 0 if answers and cause == reasons.HANDLE_NOT_OFF else 1
        if alarm in answers and alarm == reasons.ACKNOWLEDGE_STOP:
            train.most_handle = _BRAKE_NOTCH
        self.starts_unasked = self.starts_unasked and mode == STAND_BY
        if answers and now_us >= self._busy_until_us and (alarm in answers or self.starts_unasked):
            self._busy_until_us = now_us + 2 * _ANSWER_US
            button = "acknowledge" if alarm in answers else "start"
            self._scheduler.at(now_us + _ANSWER_US, partial(self.press, button))
