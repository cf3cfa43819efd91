"""A zone's wiring: its point machines, and the relays that fence its units."""

from collections.abc import Callable
from functools import partial

from hal.sim.scheduler import Scheduler
from hil_rigs.plant.points import PointMachine
from host_tools.site.model import Zone

_RELAY_US = 15_000  # assumed


class RelayRoom:
    """A unit's point outputs pass through a front contact of its own relay."""

    def __init__(
        self,
        zone: Zone,
        machines: list[PointMachine],
        scheduler: Scheduler,
        on_pins: Callable[[str], None],
    ) -> None:
        self._zone = zone
        self._machines = machines
        self._scheduler = scheduler
        self._on_pins = on_pins
        self._fenced = len(zone.units) > 1
        self._contacts_at = 2 * len(machines)
        self.inputs = bytearray(self._contacts_at) + b"\1" * len(zone.units) * self._fenced
        self._outputs = dict.fromkeys(zone.units, b"")

    def drive(self, unit: str, outputs: bytes) -> None:
        self._outputs[unit] = outputs
        if self._fenced:
            up = any(outputs[self._contacts_at :])
            self._scheduler.at(
                self._scheduler.now_us + _RELAY_US, partial(self._move_relay, unit, up)
            )
        self._feed_machines()

    def _move_relay(self, unit: str, up: bool) -> None:
        self.inputs[self._contacts_at + self._zone.units.index(unit)] = not up
        self._feed_machines()
        self._tell()

    def driving(self) -> list[str]:
        """The units whose outputs reach a point machine."""
        return [
            unit
            for n, (unit, outputs) in enumerate(self._outputs.items())
            if any(outputs[: self._contacts_at])
            and not (self._fenced and self.inputs[self._contacts_at + n])
        ]

    def _feed_machines(self) -> None:
        live = [self._outputs[unit] for unit in self.driving()]
        for n, machine in enumerate(self._machines):
            machine.drive = any(pins[2 * n + 1] for pins in live) - any(
                pins[2 * n] for pins in live
            )

    def step(self) -> None:
        before = bytes(self.inputs)
        for n, machine in enumerate(self._machines):
            self.inputs[2 * n] = machine.detected == 0
            self.inputs[2 * n + 1] = machine.detected == 1
        if self.inputs != before:
            self._tell()

    def _tell(self) -> None:
        for unit in self._zone.units:
            self._on_pins(unit)
