"""The axle counter's wiring: reset buttons, keys, track circuits, ID plugs and serial lines."""

from collections.abc import Callable
from functools import partial

from firmware.axle_counter import line, track_circuit
from firmware.axle_counter.detection_point import PLUG_PINS
from firmware.axle_counter.evaluator import Evaluator
from hal.sim.line import LinePort, SharedLine
from hal.sim.scheduler import Scheduler
from hal.sim.serial import SerialPort, serial_line
from hil_rigs.nodes import Node
from hil_rigs.plant.plant import Plant
from host_tools.site.counter_images import plug_number
from host_tools.site.model import Section, Site

_KEY_LEAD_US = 100_000  # The key is turned before the button is pressed, and back after.


def circuits_of(site: Site, evaluator: str) -> list[Section]:
    sections = site.evaluators[evaluator].sections
    return [section for section in sections if site.file.section[section.index].track_circuit]


class Trackside:
    def __init__(
        self,
        site: Site,
        scheduler: Scheduler,
        plant: Plant,
        nodes: dict[str, list[Node]],
        on_pins: Callable[[str], None],
    ) -> None:
        self.failed_circuits: list[Section] = []  # These show occupied.
        self.diagnostic_ports: dict[str, SerialPort] = {}  # the far ends, by channel
        self.lines = {name: SharedLine(scheduler, line.BAUD) for name in site.lines}
        self._site = site
        self._scheduler = scheduler
        self._plant = plant
        self._on_pins = on_pins
        self._inputs: dict[str, bytearray] = {}
        self._circuit_pins: dict[Section, int] = {}
        for name, unit in site.evaluators.items():
            pins = len(unit.sections) + 1
            for section in circuits_of(site, name):
                self._circuit_pins[section] = pins
                pins += track_circuit.PINS
            self._inputs[name] = bytearray(pins)
            for node in nodes[name]:
                ends = serial_line(scheduler, Evaluator.LINE_BAUD)
                node.board.line, self.diagnostic_ports[node.name] = ends
        for name, point in site.points.items():
            if point.line:
                self._inputs[name] = bytearray(len(site.lines[point.line].sections_at(point)))
                for node in nodes[name]:
                    node.board.line = LinePort(self.lines[point.line])
            elif site.file.axle_counter.id_plugs:
                self._inputs[name] = bytearray(
                    plug_number(point) >> n & 1 for n in range(PLUG_PINS)
                )
        for name, inputs in self._inputs.items():
            for node in nodes[name]:
                node.board.pins.inputs = inputs

    def step(self) -> None:
        held = self._plant.sections_held() if self._circuit_pins else ()
        for section, pin in self._circuit_pins.items():
            self._set(
                section.unit, pin, section not in held and section not in self.failed_circuits
            )

    def press_reset(self, section: Section, for_us: int, keyed: bool = False) -> None:
        """On a line, at the section's first point."""
        controller, pin = self._site.relays(section)[0]
        lead_us = _KEY_LEAD_US if keyed else 0
        if keyed:
            key = len(self._site.evaluators[controller].sections)
            self._hold(controller, key, 0, for_us + 2 * lead_us)
        self._hold(controller, pin, lead_us, for_us)

    def change_over(self, section: Section, to: str) -> None:
        self._set(section.unit, self._circuit_pins[section] + 1, to == "counter")
        self._set(section.unit, self._circuit_pins[section] + 2, to == "circuit")

    def _hold(self, controller: str, pin: int, after_us: int, for_us: int) -> None:
        from_us = self._scheduler.now_us + after_us
        self._scheduler.at(from_us, partial(self._set, controller, pin, True))
        self._scheduler.at(from_us + for_us, partial(self._set, controller, pin, False))

    def _set(self, controller: str, pin: int, level: bool) -> None:
        if self._inputs[controller][pin] != level:
            self._inputs[controller][pin] = level
            self._on_pins(controller)
