"""Wires a site's controllers to each other and to the plant."""

from collections.abc import Callable
from functools import partial
from random import Random

from firmware.atp import controller as atp
from hal.sim.board import Board
from hal.sim.can import CanBus, CanPort
from hal.sim.datagram import DatagramPort, Network
from hal.sim.scheduler import Scheduler
from hal.sim.serial import serial_line
from hil_rigs.nodes import Node
from hil_rigs.plant.plant import Plant
from hil_rigs.scenario.events import controllers
from hil_rigs.scenario.load import Scenario
from hil_rigs.trackside import Trackside
from host_tools.site.images import compile_images
from host_tools.site.model import DESK, ZONE

CROSS_LINK_BAUD = 921_600
_NETWORK_LATENCY_US = 20_000  # assumed, as is the jitter
_NETWORK_JITTER_US = 10_000


class Railway:
    """Two channels' outputs are contacts in series: both must close to energise anything."""

    def __init__(self, scenario: Scenario, rng: Random) -> None:
        self.site = site = scenario.site
        self.scheduler = Scheduler()
        self.plant = Plant(site, rng)
        for journey in scenario.journeys:
            self.plant.place(journey.train, journey.track, journey.offset_m, journey.direction)
        self.bus = CanBus(self.scheduler, site.file.axle_counter.can_bit_s)
        self.network = Network(self.scheduler, _NETWORK_LATENCY_US, _NETWORK_JITTER_US, rng)
        self.desk_ports = [self._datagram_port(DESK, side) for side in (0, 1)]
        self.outputs: dict[str, bytes] = {}
        # Told the controller and its outputs as they were, whenever they change.
        self.on_outputs: list[Callable[[str, bytes], None]] = []
        self.on_pins: list[Callable[[str], None]] = []  # likewise for any pin of either channel

        images = compile_images(site)
        self.nodes: dict[str, list[Node]] = {}
        for name in controllers(site, self.plant.trains):
            self.outputs[name] = b""
            self.nodes[name] = [
                Node(name, board, images[name]) for board in self._boards(name, scenario, rng)
            ]
        self._wire_sensors()
        self.trackside = Trackside(site, self.scheduler, self.plant, self.nodes, self._tell_pins)

    def _datagram_port(self, name: str, side: int) -> DatagramPort:
        return DatagramPort(self.network, 2 * self.site.addresses[name] + side)

    def _boards(self, name: str, scenario: Scenario, rng: Random) -> list[Board]:
        clocks = scenario.file.clocks
        boards = []
        fast_side = rng.randrange(2)
        for side, end in enumerate(serial_line(self.scheduler, CROSS_LINK_BAUD)):
            board = Board(
                self.scheduler, rng, side, end, CanPort(self.bus), self._datagram_port(name, side)
            )
            board.clock.set_skew(clocks.skew_ppm if side == fast_side else -clocks.skew_ppm)
            board.jitter_us = round(clocks.jitter_ms * 1000)
            board.pins.on_change = partial(self._combine, name)
            boards.append(board)
        return boards

    def _wire_sensors(self) -> None:
        self._detection = bytearray(2 * len(self.plant.machines))
        for side in (0, 1):
            self.nodes[ZONE][side].board.pins.inputs = self._detection
            for point, head in self.plant.heads.items():
                self.nodes[point.name][side].board.samples.waveform = head.waveform
            for name, train in self.plant.trains.items():
                self.nodes[name][side].board.pulses.count_at = partial(train.pulses, side)

    def step_plant(self) -> None:
        self.plant.step(self.scheduler.now_us)
        self.trackside.step()
        before = bytes(self._detection)
        for index, machine in enumerate(self.plant.machines.values()):
            self._detection[2 * index] = machine.lie == 0
            self._detection[2 * index + 1] = machine.lie == 1
        if self._detection != before:
            self._tell_pins(ZONE)

    def _tell_pins(self, controller: str) -> None:
        for listener in self.on_pins:
            listener(controller)

    def energised(self, controller: str, pin: int) -> bool:
        return self.outputs[controller][pin : pin + 1] == b"\1"

    def _combine(self, name: str) -> None:
        a, b = (node.board.pins.outputs for node in self.nodes[name])
        before = self.outputs[name]
        self.outputs[name] = bytes(one & other for one, other in zip(a, b, strict=False))
        if self.outputs[name] != before:
            self._drive_plant(name)
            for listener in self.on_outputs:
                listener(name, before)
        self._tell_pins(name)

    def _drive_plant(self, name: str) -> None:
        now_us = self.scheduler.now_us
        if name == ZONE:
            for index, machine in enumerate(self.plant.machines.values()):
                machine.drive = self.energised(name, 2 * index + 1) - self.energised(
                    name, 2 * index
                )
        elif name in self.plant.trains:
            train = self.plant.trains[name]
            train.emergency_brake.set(self.energised(name, atp.EMERGENCY_RELEASE), now_us)
            train.service_brake.set(self.energised(name, atp.SERVICE_RELEASE), now_us)
            train.traction_cut.set(self.energised(name, atp.TRACTION_ENABLE), now_us)
