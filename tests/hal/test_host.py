"""The host back end, with the plant link behind its pins, against the ports' contract."""

import time
from contextlib import ExitStack, closing

import pytest

from hal.host.board import Board
from hal.host.can import CanPort
from hal.host.clock import Clock
from hal.host.datagram import LOOPBACK, DatagramPort
from hal.host.serial import SerialPort
from hal.host.storage import Storage
from hal.sim.io import Pins
from hal.sim.scheduler import Scheduler
from hil_rigs.host_node import host_tunnel
from hil_rigs.rigs.plant_link import PlantLink
from tests.hal import contract
from tests.wires import Cable

pytestmark = pytest.mark.real_time

STEP_US = 10_000
PAIR_US = 1000


class Bench:
    address_a, address_b, address_of_nobody = 10, 11, 12
    tolerance_ms = 40
    sample_hz = 1_000_000 // PAIR_US
    sample_buffer_ms = 160
    starved = False

    def __init__(self, folder, stack):
        def cable(*names):
            return kept(Cable(folder, *names))

        def kept(port):
            return stack.enter_context(closing(port))

        self._cables = cable("cross-a", "cross-b"), cable("can-a", "can-b")
        self.a, self.b = boards = [
            Board(side, Clock(), kept(SerialPort(end, 921_600)), Storage(folder / str(side)))
            for side, end in enumerate(self._cables[0].ends)
        ]
        for board, end in zip(boards, self._cables[1].ends, strict=True):
            board.can = kept(CanPort("slcan", end, {"sleep_after_open": 0, "timeout": 0.01}))
            board.datagram = kept(DatagramPort((LOOPBACK, 0), {}))
        self.a.datagram.routes[self.address_b] = self.b.datagram.endpoint
        self.b.datagram.routes[self.address_a] = self.a.datagram.endpoint

        node_end, rig_end = (kept(SerialPort(end, 921_600)) for end in cable("node", "rig").ends)
        self._plant_port = node_end
        self._tunnel = host_tunnel(node_end, self.a)
        self._link = PlantLink(rig_end)
        self._time, self._clock = Scheduler(), Clock()
        self._pins = Pins(self._time)
        self._link.on_outputs = self._pins.write
        self._levels = None
        self._pulses = 0
        self._time.every(STEP_US, self._feed)
        self.wait_ms(2 * self.tolerance_ms)

    def _feed(self):
        now_us = self._time.now_us
        self._link.tick(now_us, 1)
        self._link.inputs(self._pins.inputs)
        self._link.pulses(now_us, 1000, [self._pulses] * 11)
        if self._levels is not None:
            self._send_samples(now_us, now_us + STEP_US)

    def _send_samples(self, from_us, to_us):
        places = [2 * n % len(self._levels) for n in range(from_us // PAIR_US, to_us // PAIR_US)]
        self._link.samples(from_us, PAIR_US, [(1, *self._levels[at : at + 2]) for at in places])

    def wait_ms(self, ms):
        until_s = time.monotonic() + ms / 1000
        while (now_s := time.monotonic()) < until_s:
            self._time.run_until(self._clock.elapsed_us())
            self._link.listen()
            if self.a.turn(500, [self._plant_port.fileno()]):
                self._tunnel.listen()
            self.starved |= time.monotonic() - now_s > self.tolerance_ms / 4000

    def cut_links(self):
        for cable in self._cables:
            cable.carries = False  # Nothing is read any more, so the ports fill up.
        self.a.datagram.routes[self.address_b] = self._closed_port()

    @staticmethod
    def _closed_port():
        with closing(DatagramPort((LOOPBACK, 0), {})) as gone:
            return gone.endpoint

    def send_foreign_frames(self, identifier):
        frames = f"t{identifier:03X}8{'00' * 8}\rR{identifier:08X}8\rT{identifier:08X}100\r"
        self._cables[1].inject(1, frames.encode())

    def run(self, program):
        self.a.boot = lambda hal: program
        self.restart()

    def restart(self):
        self.a.power_on()

    def was_reset(self):
        return self.a.watchdog.bitten

    def set_inputs(self, levels):
        self._pins.inputs = bytearray(levels)

    def outputs(self):
        return self._pins.outputs.ljust(3, b"\0")

    def supply_samples(self, levels):
        self._levels = levels
        now_us = self._time.now_us // PAIR_US * PAIR_US
        self._send_samples(now_us, now_us // STEP_US * STEP_US + STEP_US)

    def add_pulses(self, pulses):
        self._pulses += pulses

    def tunnel_the_links(self):
        """The rig relays between the plant link and what were A's own ports."""
        link, can, datagram = self._link, self.a.can, self.a.datagram
        self.a.can, self.a.datagram = self._tunnel.can, self._tunnel.datagram
        link.on_can, link.on_datagram = can.send, datagram.send
        scrap = bytearray(2000)

        def relay():
            while (identifier := can.receive(scrap)) >= 0:
                link.can(identifier, bytes(scrap[:8]))
            while length := datagram.receive(scrap):
                link.datagram(bytes(scrap[:length]))

        self._time.every(1000, relay)


@pytest.mark.parametrize(
    ("check", "tunnelled"),
    [(check, False) for check, _ in contract.CHECKS]
    + [(check, True) for check, ports in contract.CHECKS if ports in (("can",), ("datagram",))],
)
def test_contract(check, tunnelled, tmp_path_factory):
    """A bench that the machine starved has shown nothing, so that alone gets another go."""
    for tries_left in reversed(range(5)):
        with ExitStack() as stack:
            bench = Bench(tmp_path_factory.mktemp("bench"), stack)
            if tunnelled:
                bench.tunnel_the_links()
            try:
                return check(bench)
            except AssertionError:
                if not (bench.starved and tries_left):
                    raise
    return None
