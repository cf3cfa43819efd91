"""The board back end on two emulated boards, against the ports' contract.

The checks run here, and each call on a port runs there.
"""

import ast
from array import array
from contextlib import ExitStack, closing
from random import Random

import pytest

from hal.sim.board import Board
from hal.sim.can import CanBus, CanPort
from hal.sim.datagram import DatagramPort, Network
from hal.sim.scheduler import Scheduler
from hal.sim.serial import serial_line
from hil_rigs.emulator.board import BAUD, EmulatedBoard
from hil_rigs.emulator.memory import FlashMemory
from hil_rigs.rigs.plant_link import PlantLink
from host_tools.flashing.bundle import compiled_modules
from tests.hal import contract
from tests.hal.contract.links import frames
from tests.hal.contract.plant import expect_ramp, supply_ramp, waiting_pairs
from tests.hal.contract.terms import settle

pytestmark = pytest.mark.board

PLACES = 16
MODULES = [
    "hal.board." + name
    for name in ("board", "can", "mps2", "pins", "profiles", "sensors", "wiring")
]
AGENT = """
import sys, time
from array import array
from firmware.native import copy
from firmware.tunnel.tunnel import Tunnel
from hal.board.board import Board
from hal.board.profiles import EMULATED
from hal.board.wiring import Wiring

hal = Board(EMULATED, {side}, "records", copy)
wiring = Wiring(hal, EMULATED, copy)
wiring.use_cross_link(921600, 600)
wiring.use_can(500000, {places})
wiring.use_pins(3, 3)
wiring.use_pulses()
tunnel = Tunnel(wiring.open_plant_link(921600, 2000), hal.clock, 0, 0, 0, 4, 300)
hal.datagram = tunnel.datagram
sys.modules["agent"] = __import__("__main__")
rest_us = None
polled = False

def call(method, *arguments):
    result = method(*arguments)
    print("=" + repr((result, [bytes(a).hex() for a in arguments[:1] if fills])) + "=")

print("ready")
while True:
    tunnel.listen()
    if polled:
        print("poll")
        rest_us = None
        while rest_us is None:
            time.sleep_ms(1)
    hal.rest(rest_us if polled else 1000)
"""


class Port:
    def __init__(self, hal, name):
        self._hal, self._name = hal, name

    def __getattr__(self, method):
        if method == "latched_us":
            return self._hal.run("call(lambda: hal.pulses.latched_us)")[0]
        return lambda *arguments: self._call(method, arguments)

    def _call(self, method, arguments):
        fills = method in ("read_into", "receive")
        written = list(map(repr, arguments))
        if fills:
            buffer = arguments[0]
            if isinstance(buffer, array):
                written[0] = f"array('H', range({len(buffer)}))"
            elif any(buffer):
                written[0] = f"memoryview(bytearray({bytes(buffer)!r}))"
            else:
                written[0] = f"bytearray({len(buffer)})"
        elif self._name in ("can", "cross_link", "datagram") and method != "accept":
            written = [
                f"bytearray({len(a)})" if isinstance(a, bytearray) and not any(a) else repr(a)
                for a in arguments
            ]
        script = f"call(hal.{self._name}.{method}, {', '.join(written)})"
        result, filled = self._hal.run(script, fills)
        if fills:
            memoryview(buffer).cast("B")[:] = bytes.fromhex(filled[0])
        return result


class RemoteHal:
    def __init__(self, bench, ports, stack):
        self.time, self.ports = bench.time, ports
        memory = FlashMemory({"records": None})
        for path, data in compiled_modules(
            [*MODULES, "firmware.tunnel.tunnel"], "armv7emsp"
        ).items():
            memory.put(path, data)
        memory.put("main.py", AGENT.format(side=ports.side, places=PLACES).encode())
        rig_end, self.link_end = serial_line(self.time, BAUD)
        link = PlantLink(rig_end)
        rig_end.wake_at = lambda time_us: self.time.at(time_us, link.listen)
        link.on_datagram = ports.datagram.send
        ports.datagram.on_arrival = lambda: link.datagram(ports.datagram.inbox.popleft())
        self.board = EmulatedBoard(self.time, ports, self.link_end, memory)
        stack.enter_context(closing(self.board))
        self.board.instructions_per_us = (
            5000  # so that compiling each call takes no time to speak of
        )
        self.board.heap_bytes = 1 << 19
        self.printed = bytearray()
        self.board.on_console = self.printed.extend
        self._resets = 0
        self.power_on()
        for name in ("clock", "cross_link", "can", "datagram", "pins", "samples", "pulses"):
            setattr(self, name, Port(self, name))
        for name in ("storage", "journal", "watchdog"):
            setattr(self, name, Port(self, name))

    def power_on(self):
        self.printed.clear()
        self.board.power_on()
        self._await(b"ready")

    def _await(self, text):
        for _ in range(20_000):
            if text in self.printed:
                return
            self.time.run_until(self.time.now_us + 20)
        raise RuntimeError(self.printed.decode())

    @property
    def side(self):
        return self.run("call(lambda: hal.side)")[0]

    def run(self, script, fills=False):
        if self._resets != self.board.watchdog_resets:
            self._resets = self.board.watchdog_resets
            self._await(b"ready")
        self.printed[:] = self.printed.count(b"poll") * b"poll"
        self.board.run_script(f"import agent\nfrom agent import *\nagent.fills = {fills}\n{script}")
        self._await(b"=\r\n")
        return ast.literal_eval(self.printed.partition(b"=")[2].rpartition(b"=")[0].decode())

    def do(self, statement):
        self.run(f"{statement}\ncall(int)")


class Bench:
    address_a, address_b, address_of_nobody = 10, 11, 12
    tolerance_ms = 5  # A pyboard's UART takes 2.8 ms to send the longest write.
    sample_hz = 50_000
    sample_buffer_ms = 134

    def __init__(self, stack):
        rng = Random(0)
        self.time = Scheduler()
        bus, network = CanBus(self.time, 500_000), Network(self.time, 5000, 2000, rng)
        self.a, self.b = (
            RemoteHal(
                self,
                Board(self.time, rng, side, line, CanPort(bus), DatagramPort(network, 10 + side)),
                stack,
            )
            for side, line in enumerate(serial_line(self.time, BAUD))
        )
        self._pulses = 0
        self._program = None
        self.a.ports.pulses.count_at = lambda time_us: self._pulses

    def wait_ms(self, ms):
        until_us = self.time.now_us + 1000 * ms
        while self.time.now_us < until_us:
            self.time.run_until(min(self.time.now_us + 200, until_us))
            if b"poll" in self.a.printed:
                self.a.printed.clear()
                self.a.do(f"agent.rest_us = {self._program.poll()}")

    def cut_links(self):
        self.a.ports.cross_link.connected = self.a.link_end.connected = False
        self.a.ports.can.connected = False

    def send_foreign_frames(self, identifier):
        """The chip's filter stops standard frames, and passes these."""
        self.b.board.can.hear(identifier, bytes(8), remote=True)
        self.b.board.can.hear(identifier, b"1")

    def run(self, program):
        self._program = program
        self.a.do("agent.polled = True")

    def restart(self):
        self.a.power_on()

    def was_reset(self):
        return self.a.board.watchdog_resets > 0

    def set_inputs(self, levels):
        self.a.ports.pins.inputs = bytearray(levels)

    def outputs(self):
        return self.a.ports.pins.outputs

    def supply_samples(self, levels):
        self.a.ports.samples.waveform = lambda first, pairs: memoryview(
            array("H", [levels[n % len(levels)] for n in range(2 * first, 2 * (first + pairs))])
        )
        self.a.do("wiring.use_samples()")

    def add_pulses(self, pulses):
        self._pulses += pulses

    def counters(self, hal):
        return dict(hal.run("call(hal.counters)")[0])


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)


@pytest.mark.parametrize("check", [check for check, _ in contract.CHECKS])
def test_contract(bench, check):
    check(bench)


def test_a_full_can_queue_keeps_the_oldest_and_counts_the_rest(bench):
    bench.b.can.accept(0, 0)
    for identifier in range(PLACES + 4):
        bench.a.can.send(identifier, bytearray(8))
        bench.wait_ms(2)
    assert [identifier for identifier, _ in frames(bench.b)] == list(range(PLACES - 1))
    assert bench.counters(bench.b) == {"can overflows": 5}


def test_an_overflow_of_the_chips_fifo_is_counted_and_reception_goes_on(bench):
    bench.b.can.accept(0, 0)
    bench.b.do("import machine; machine.disable_irq()")
    for identifier in range(5):
        bench.a.can.send(identifier, bytearray(8))
    settle(bench)
    bench.b.do("import machine; machine.enable_irq(False)")
    bench.a.can.send(9, bytearray(8))
    settle(bench)
    assert [identifier for identifier, _ in frames(bench.b)] == [0, 1, 2, 9]
    assert bench.counters(bench.b) == {"can overflows": 1}


def test_bus_off_drops_what_waits_and_is_left_after_a_pause(bench):
    bench.b.can.accept(0, 0)
    bench.a.board.can.bus_off = True
    for identifier in range(6):
        bench.a.can.send(identifier, bytearray(8))
        bench.wait_ms(100)
    assert [identifier for identifier, _ in frames(bench.b)] == [4, 5]
    assert bench.counters(bench.a) == {"can bus-offs": 1}


@pytest.mark.parametrize("fault", ["adc_failed", "adc_stuck"])
def test_a_sampler_that_misses_any_time_reports_a_gap(bench, fault):
    supply_ramp(bench)
    bench.wait_ms(10)
    assert waiting_pairs(bench, 1000)
    setattr(bench.a.board.plant_side, fault, True)
    bench.wait_ms(5)
    assert bench.a.samples.read_into(array("H", [0] * 200)) == -1
    bench.a.board.plant_side.adc_stuck = False
    bench.wait_ms(10)
    expect_ramp(waiting_pairs(bench, 1000))


def test_a_ring_that_is_lapped_exactly_is_still_a_gap(bench):
    supply_ramp(bench)
    bench.time.run_until(bench.time.now_us + 6912 * 20)
    assert bench.a.samples.read_into(array("H", [0] * 200)) == -1


def test_a_record_is_old_or_new_wherever_the_power_is_cut(bench):
    memory = bench.a.board.memory
    bench.a.storage.write("one", b"old")
    moments = []
    memory.on_change = lambda: moments.append(dict(memory.files))
    bench.a.storage.write("one", b"newer")
    memory.on_change = lambda: None
    found = []
    for memory.files in moments:
        bench.restart()
        found.append(bench.a.storage.read("one"))
        bench.a.storage.write("one", b"next")
        assert bench.a.storage.read("one") == b"next"
    assert found == [b"old", b"old", b"newer", b"newer", b"newer"]
