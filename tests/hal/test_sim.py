"""The simulator against the ports' contract, and against its own claims."""

import subprocess
import sys
from array import array
from pathlib import Path
from random import Random

import pytest

from hal.sim.board import Board, Clock, Storage, Watchdog
from hal.sim.can import CanBus, CanPort
from hal.sim.datagram import DatagramPort, Network
from hal.sim.io import SAMPLE_BUFFER_PAIRS, Pins, Pulses, Samples
from hal.sim.scheduler import Scheduler
from hal.sim.serial import SerialPort, serial_line
from tests.hal import contract
from tests.hal.contract.computer import Listener
from tests.hal.contract.links import frames, messages, stream


class Bench:
    address_a, address_b, address_of_nobody = 10, 11, 12
    tolerance_ms = 0
    sample_hz = 50_000
    sample_buffer_ms = SAMPLE_BUFFER_PAIRS // 50

    def __init__(self, seed=0, bit_rate=500_000, baud=1_000_000):
        rng = Random(seed)
        self.time = Scheduler()
        self.bus = CanBus(self.time, bit_rate)
        network = Network(self.time, 5000, 2000, rng)
        self.a, self.b = (
            Board(self.time, rng, side, line, CanPort(self.bus), DatagramPort(network, 10 + side))
            for side, line in enumerate(serial_line(self.time, baud))
        )
        self._pulses = 0
        self.a.pulses.count_at = lambda time_us: self._pulses

    def wait_us(self, us):
        self.time.run_until(self.time.now_us + us)

    def wait_ms(self, ms):
        self.wait_us(1000 * ms)

    def cut_links(self):
        self.a.cross_link.connected = self.a.can.connected = self.a.datagram.connected = False

    def send_foreign_frames(self, identifier):
        """The simulated bus carries none."""

    def run(self, program):
        self.a.boot = lambda hal: program
        self.restart()

    def restart(self):
        self.a.power_on()
        self.wait_us(0)

    def was_reset(self):
        return self.a.watchdog.bitten

    def set_inputs(self, levels):
        self.a.pins.inputs = bytearray(levels)

    def outputs(self):
        return self.a.pins.outputs

    def supply_samples(self, levels):
        self.a.samples.waveform = lambda first, pairs: memoryview(
            array("H", [levels[n % len(levels)] for n in range(2 * first, 2 * (first + pairs))])
        )

    def add_pulses(self, pulses):
        self._pulses += pulses


@pytest.mark.parametrize("check", [check for check, _ in contract.CHECKS])
def test_contract(check):
    check(Bench())


@pytest.mark.micropython
def test_the_contract_loads_on_micropython():
    code = "from tests.hal import contract; print(len(contract.CHECKS))"
    command = [Path(sys.executable).with_name("micropython"), "-c", code]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    assert int(printed) == len(contract.CHECKS)


# The port, then the method that is replaced. Each is given the sound method as `real`.
WRONG_PORTS = {
    "clock in milliseconds": ("clock", Clock, "now_us", lambda real, p: real(p) // 1000),
    "no filter": ("can", CanPort, "accept", lambda real, p, i, mask: real(p, 0, 0)),
    "echo": ("can", CanPort, "send", lambda real, p, i, d: (real(p, i, d), p.arrive(i, d[:8]))),
    "11-bit identifiers": ("can", CanPort, "send", lambda real, p, i, d: real(p, i & 0x7FF, d)),
    "length ignored": ("cross_link", SerialPort, "write", lambda real, p, d, n: real(p, d, len(d))),
    "rest lost": ("cross_link", SerialPort, "read_into", lambda r, p, d: (r(p, d), p.clear())[0]),
    "newest first": ("datagram", DatagramPort, "arrive", lambda real, p, m: p.inbox.appendleft(m)),
    "late expiry": ("pins", Pins, "write", lambda real, p, levels, ms: real(p, levels, ms + 1)),
    "gap hidden": ("samples", Samples, "read_into", lambda real, p, d: max(real(p, d), 0)),
    "15-bit counter": ("pulses", Pulses, "latch", lambda real, p: real(p) & 0x7FFF),
    "empty is missing": ("storage", Storage, "read", lambda real, p, name: real(p, name) or None),
    "never armed": ("watchdog", Watchdog, "start", lambda real, p, ms: None),
    "cannot be fed": ("watchdog", Watchdog, "feed", lambda real, p: None),
}


@pytest.mark.parametrize("fault", WRONG_PORTS)
def test_the_contract_catches_a_wrong_port(monkeypatch, fault):
    port, kind, method, wrong = WRONG_PORTS[fault]
    real = getattr(kind, method)
    monkeypatch.setattr(kind, method, lambda *arguments: wrong(real, *arguments))
    with pytest.raises(AssertionError, match="wanted"):
        for check, ports in contract.CHECKS:
            if port in ports:
                check(Bench())


@pytest.fixture
def bench():
    return Bench()


# ISO 11898-1: 128 bits, 29 stuff bits at worst and 3 of intermission.
@pytest.mark.parametrize(("bit_rate", "frame_us"), [(125_000, 1280), (1_000_000, 160)])
def test_can_frames_take_their_time_one_after_another(bit_rate, frame_us):
    bench, seen_us = Bench(bit_rate=bit_rate), []
    bench.bus.taps.append(lambda time_us, identifier, data: seen_us.append(time_us))
    bench.a.can.send(1, bytes(8))
    bench.b.can.send(2, bytes(8))
    bench.wait_ms(10)
    assert seen_us == [frame_us, 2 * frame_us]


def test_the_lowest_identifier_wins_but_never_interrupts(bench):
    seen = []
    bench.bus.taps.append(lambda time_us, identifier, data: seen.append(identifier))
    bench.a.can.send(9, bytes(8))
    bench.b.can.send(5, bytes(8))
    bench.wait_us(1)
    bench.b.can.send(2, bytes(8))
    bench.wait_ms(10)
    assert seen == [5, 2, 9]


def test_serial_bytes_take_ten_bits_each_and_queue():
    bench = Bench(baud=9600)
    for content in (b"a", b"b"):
        bench.a.cross_link.write(96 * content, 96)  # 960 bits: 100 ms
    for content in (b"a", b"b"):
        bench.wait_us(99_990)
        assert stream(bench.b) == b""
        bench.wait_us(15)
        assert stream(bench.b) == 96 * content


def test_a_seed_decides_everything():
    def history(seed):
        bench = Bench(seed)
        bench.a.jitter_us = 500
        bench.run(program := Listener(bench.a, 1))
        for number in range(20):
            bench.a.datagram.send(bench.address_b, bytes([number]), 1)
        bench.wait_ms(20)
        return program.polled_us, messages(bench.b)

    assert history(1) == history(1)
    assert all(one != other for one, other in zip(history(1), history(2), strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_clocks_start_apart_and_just_below_the_wrap(seed):
    bench = Bench(seed)
    left_us = {2**29 - board.clock.now_us() for board in (bench.a, bench.b)}
    assert len(left_us) == 2
    assert all(1_000_000 <= us <= 5_000_000 for us in left_us)


def test_skew_changes_the_rate_without_a_jump(bench):
    bench.wait_ms(10_000)
    before_us = bench.a.clock.now_us()
    bench.a.clock.set_skew(500)
    assert bench.a.clock.now_us() == before_us
    bench.wait_ms(2000)
    assert bench.a.clock.now_us() - before_us == pytest.approx(2_001_000, abs=1)


def test_a_frozen_board_is_not_polled_and_its_outputs_fall(bench):
    bench.run(program := Listener(bench.a, 10))
    bench.a.pins.write(b"\1", 50)
    bench.a.freeze()
    bench.b.cross_link.write(b"kept", 4)
    bench.wait_ms(50)
    assert (len(program.polled_us), bench.outputs()) == (1, b"\0")
    bench.a.thaw()
    bench.wait_ms(25)
    assert (len(program.polled_us), program.heard) == (4, b"kept")


def test_the_watchdog_reboots_a_frozen_board(bench):
    causes = []
    bench.a.boot = lambda hal: causes.append(hal.watchdog.caused_reset()) or Listener(hal, 10)
    bench.restart()
    bench.a.watchdog.start(50)
    bench.a.freeze()
    bench.wait_ms(2000)
    assert causes == [False, True]
    assert len(bench.a.program.polled_us) > 100


def test_without_power_nothing_runs_and_nothing_is_kept_for_later(bench):
    bench.run(program := Listener(bench.a, 10))
    bench.a.can.accept(0, 0)
    bench.a.pins.write(b"\1", 1000)
    bench.a.watchdog.start(50)
    bench.a.power_off()
    assert bench.outputs() == b"\0"
    bench.a.thaw()
    bench.b.cross_link.write(b"lost", 4)
    bench.b.can.send(1, bytes(8))
    bench.b.datagram.send(bench.address_a, b"lost", 4)
    bench.wait_ms(1000)
    assert (len(program.polled_us), bench.was_reset()) == (1, False)
    bench.restart()
    assert len(program.polled_us) == 2
    assert (program.heard, frames(bench.a), messages(bench.a)) == (b"", [], [])


def test_a_power_cut_cancels_a_start(bench):
    bench.a.boot = lambda hal: Listener(hal, 10)
    bench.a.power_on(after_us=1000)
    bench.a.power_off()
    bench.wait_ms(10)
    assert bench.a.program is None
