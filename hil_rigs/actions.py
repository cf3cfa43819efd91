"""Carries out a scenario's events: each goes to the faults, the signaller, a cab or a section."""

from functools import partial
from typing import TYPE_CHECKING

from firmware.protocols import reasons
from hil_rigs.faults import Faults
from hil_rigs.plant.drivers import SCRIPTED
from hil_rigs.plant.train import MovingTrain
from hil_rigs.scenario.events import FROM_THE_DESK, STORE_FAULTS
from hil_rigs.scenario.schema import Event
from hil_rigs.traffic.maintainer import LINE_PRESS_US, PRESS_US
from host_tools.site.model import Section

if TYPE_CHECKING:
    from hil_rigs.run import Run


class Actions:
    def __init__(self, run: "Run", faults: Faults) -> None:
        self._railway = run.railway
        self._judge = run.judge
        self._trace = run.trace
        self._desk = run.desk
        self._signaller = run.signaller
        self._readers = run.readers
        self._faults = faults

    def carry_out(self, event: Event) -> None:
        """One that `check_event` has passed."""
        faults = self._faults
        of_the_plant = {
            "train-fault": faults.spoil_train,
            "part": faults.part,
            "sensor": faults.spoil_sensor,
            "wheel": faults.pass_dummy_wheel,
            "fail-circuit": faults.fail_circuit,
            "fail-points": faults.fail_points,
        }
        if event.do in of_the_plant:
            of_the_plant[event.do](event)
        elif event.do in FROM_THE_DESK:
            if event.do == "cancel-route":
                self._judge.stops.excuse(event.train or "")
            self._signaller.carry_out(event)
        elif event.do in STORE_FAULTS:
            self._signaller.confirms = False  # From now on that is for the scenario to do.
            faults.spoil_store(event)
        elif event.train:
            self._work_train(event, event.train)
        elif event.do == "balise-fault" and self._readers is not None:
            faults.spoil_balises(event, self._readers.faults)
        elif event.section:
            self._work_section(event, self._railway.site.sections[event.section])
        else:
            faults.inject(event)

    def _work_train(self, event: Event, name: str) -> None:
        if event.driver:
            self._railway.plant.trains[name].driver = event.driver
            self._trace.add("driver", name, f"the driver is {event.driver}", driver=event.driver)
            return
        if event.notch is not None:
            self._move_handle(self._railway.plant.trains[name], event.notch, event.hold_km_h)
            return
        cab, on = self._railway.cabs[name], bool(event.on)
        text = f"{event.switch} {'on' if on else 'off'}"
        if event.button:
            text = f"{event.button} pressed"
            cab.press(event.button, event.for_s)
        elif event.switch == "isolation":
            self._faults.isolate(name, on)
        else:
            cab.switch(event.switch or "", on)
            if on:
                self._judge.progress.switched(name)
        self._trace.add("command", name, text)

    def _move_handle(self, train: MovingTrain, notch: float, hold_km_h: float | None) -> None:
        train.driver, train.notch = SCRIPTED, notch
        train.hold_m_s = hold_km_h and hold_km_h / 3.6
        text = f"{abs(notch):.0%} {'power' if notch > 0 else 'brake'}" if notch else "off"
        text += f", to hold {hold_km_h:g} km/h" if hold_km_h else ""
        self._trace.add("driver", train.name, f"handle at {text}", driver=SCRIPTED)

    def _work_section(self, event: Event, section: Section) -> None:
        if event.order:
            text = f"{event.order} ordered"
            self._desk.order(section, event.order, partial(self._note_order, section))
        elif event.to:
            text = f"changeover key turned to {event.to}"
            self._judge.progress.hindered()  # It may reveal a fault of the system that was off.
            self._railway.trackside.change_over(section, event.to)
        else:
            text = "reset pressed" + (", with the key" if event.key else "")
            usual_us = LINE_PRESS_US if section.on_line else PRESS_US
            press_us = round(event.for_s * 1e6) if event.for_s else usual_us
            self._railway.trackside.press_reset(section, press_us, bool(event.key))
        self._trace.add("command", section.name, text)

    def _note_order(self, section: Section, answer: int | None) -> None:
        if answer != reasons.ACCEPTED:
            self._trace.add("command", section.name, "the zone did not pass the order on")
