"""Wires a site's controllers to each other and to the plant."""

from collections.abc import Callable
from functools import partial
from random import Random

from hal.sim.board import Board
from hal.sim.can import CanBus, CanPort
from hal.sim.datagram import DatagramPort, Network
from hal.sim.scheduler import Scheduler
from hal.sim.serial import serial_line
from hil_rigs import stand_ins
from hil_rigs.cab import Cab
from hil_rigs.nodes import Node
from hil_rigs.plant.plant import Plant
from hil_rigs.relay_room import RelayRoom
from hil_rigs.scenario.events import controllers
from hil_rigs.scenario.load import Scenario
from hil_rigs.trackside import Trackside
from host_tools.site.images import compile_images
from host_tools.site.model import DESK, LIMITER

CROSS_LINK_BAUD = 921_600
_NETWORK_LATENCY_US = 20_000  # assumed, as is the jitter
_NETWORK_JITTER_US = 10_000
_SWITCH_US = 100_000


class Railway:
    """Two channels' outputs are contacts in series: both must close to energise anything."""

    def __init__(self, scenario: Scenario, rng: Random) -> None:
        self.site = site = scenario.site
        self.scheduler = Scheduler()
        self.plant = Plant(site, rng)
        for journey in scenario.journeys:
            placed = self.plant.place(
                journey.train, journey.track, journey.offset_m, journey.direction
            )
            if not journey.entry.equipped:
                placed.unequip(site.atp.limiter_km_h / 3.6)
        self.bus = CanBus(self.scheduler, site.file.axle_counter.can_bit_s)
        self.network = Network(self.scheduler, _NETWORK_LATENCY_US, _NETWORK_JITTER_US, rng)
        self.desk_ports = [self.datagram_port(DESK, side) for side in (0, 1)]
        self.outputs: dict[str, bytes] = {}
        # Told the controller and its outputs as they were, whenever they change.
        self.on_outputs: list[Callable[[str, bytes], None]] = []
        self.on_pins: list[Callable[[str], None]] = []  # likewise for any pin of either channel

        self._images = compile_images(site)
        known = stand_ins.by_controller(site, scenario.equipped)
        self._stand_ins = {name: known[name][kind] for name, kind in scenario.stand_ins.items()}
        self._clocks = scenario.file.clocks
        self._rng = rng
        self.nodes: dict[str, list[Node]] = {}
        for name in controllers(site, scenario.equipped):
            self.outputs[name] = b""
            self.nodes[name] = self._pair(name, name, partial(self._combine, name))
        self.cabs = {
            name: Cab(train, self.scheduler, partial(self._tell_pins, name))
            for name, train in self.plant.trains.items()
            if train.equipped
        }
        self.relay_rooms = {
            zone: RelayRoom(
                zone,
                [self.plant.machines[p] for p in site.turnouts_of(zone)],
                self.scheduler,
                self._tell_pins,
            )
            for zone in site.zones.values()
        }
        self.limiters: dict[str, list[Node]] = {}  # by train, once it has been isolated
        self._wire_sensors()
        self.trackside = Trackside(site, self.scheduler, self.plant, self.nodes, self._tell_pins)

    def datagram_port(self, name: str, side: int) -> DatagramPort:
        return DatagramPort(self.network, 2 * self.site.addresses[name] + side)

    def _pair(self, name: str, address_of: str, on_outputs: Callable[[], None]) -> list[Node]:
        clocks, rng = self._clocks, self._rng
        nodes = []
        fast_side = rng.randrange(2)
        for side, end in enumerate(serial_line(self.scheduler, CROSS_LINK_BAUD)):
            port = self.datagram_port(address_of, side)
            board = Board(self.scheduler, rng, side, end, CanPort(self.bus), port)
            board.clock.set_skew(clocks.skew_ppm if side == fast_side else -clocks.skew_ppm)
            board.jitter_us = round(clocks.jitter_ms * 1000)
            board.pins.on_change = on_outputs
            nodes.append(Node(name, board, self._images[name]))
            if name in self._stand_ins:
                board.boot = partial(stand_ins.boot, self._stand_ins[name], self._images[name])
        return nodes

    def _wire_sensors(self) -> None:
        for side in (0, 1):
            for unit, zone in self.site.units.items():
                self.nodes[unit][side].board.pins.inputs = self.relay_rooms[zone].inputs
            for point, head in self.plant.heads.items():
                self.nodes[point.name][side].board.samples.waveform = head.waveform
        for name in self.cabs:
            self._wire_train(name, self.nodes[name])

    def _wire_train(self, name: str, nodes: list[Node]) -> None:
        for side, node in enumerate(nodes):
            node.board.pulses.count_at = partial(self.plant.trains[name].pulses, side)
            node.board.pins.inputs = self.cabs[name].contacts

    def step_plant(self) -> None:
        self.plant.step(self.scheduler.now_us)
        self.trackside.step()
        for cab in self.cabs.values():
            cab.step()
        for room in self.relay_rooms.values():
            room.step()

    def _tell_pins(self, controller: str) -> None:
        for listener in self.on_pins:
            listener(controller)

    def energised(self, controller: str, pin: int) -> bool:
        return self.outputs[controller][pin : pin + 1] == b"\1"

    def _combine(self, name: str) -> None:
        before = self.outputs[name]
        self.outputs[name] = _in_series(self.nodes[name])
        if self.outputs[name] != before:
            self._drive_plant(name)
            for listener in self.on_outputs:
                listener(name, before)
        self._tell_pins(name)

    def _drive_plant(self, name: str) -> None:
        if name in self.site.units:
            self.relay_rooms[self.site.units[name]].drive(name, self.outputs[name])
        elif name in self.cabs:
            cab = self.cabs[name]
            cab.drive(_in_series((self.limiters if cab.isolated else self.nodes)[name]))

    def isolate(self, train: str, isolated: bool) -> None:
        """The switch moves the power, the radio and the train lines between ATP and limiter."""
        if train not in self.limiters:
            on_outputs = partial(self._drive_plant, train)
            self.limiters[train] = self._pair(train + LIMITER, train, on_outputs)
            self._wire_train(train, self.limiters[train])
        pairs = (self.nodes[train], self.limiters[train])
        self.cabs[train].isolated = isolated
        for side, (off, on) in enumerate(zip(pairs[not isolated], pairs[isolated], strict=True)):
            off.kill()
            self.network.ports[2 * self.site.addresses[train] + side] = on.board.datagram
            on.start(self._rng.randrange(_SWITCH_US, 2 * _SWITCH_US))
        self._drive_plant(train)


def _in_series(nodes: list[Node]) -> bytes:
    a, b = (node.board.pins.outputs for node in nodes)
    return bytes(one & other for one, other in zip(a, b, strict=False))
