"""What goes wrong with real adapters is counted and survived, or refused in one line."""

import fcntl
import os
import signal
import termios
import time
from contextlib import closing
from random import Random

import can
import pytest

from hal.host.board import Board
from hal.host.can import CanPort
from hal.host.clock import Clock
from hal.host.datagram import LOOPBACK, DatagramPort
from hal.host.devices import PortError
from hal.host.serial import SerialPort
from hal.host.storage import Storage
from tests.wires import eventually

GOOD = b"T0000012380102030405060708\r"
GOOD_FRAME = (0x123, bytes(range(1, 9)))


def slcan(path):
    return closing(CanPort("slcan", path, {"sleep_after_open": 0}))


@pytest.mark.parametrize(
    "noise",
    [
        b"T00000\r",
        b"T0000012380102030\r",
        b"Tzzzzzzzz8\r",
        b"\xff\xfe\r",
        b"T000001238010203T0000\r",
    ],
    ids=["half a header", "half a byte", "not hex", "not text", "two halves"],
)
def test_slcan_survives_noise_and_half_frames(cable, noise):
    wire = cable("a", "b")
    with slcan(wire.ends[0]) as port:
        wire.inject(0, noise * 30)
        eventually(lambda: port.counters["damaged"])
        eventually(lambda: wire.inject(0, b"\r" + GOOD) or port.inbox)
        assert port.inbox[0] == GOOD_FRAME
        assert "vanished" not in port.counters


def test_slcan_survives_random_bytes(cable):
    wire = cable("a", "b")
    with slcan(wire.ends[0]) as port:
        wire.inject(0, Random(1).randbytes(3000))
        eventually(lambda: wire.inject(0, b"\r" + GOOD) or GOOD_FRAME in port.inbox)
        assert port.counters["damaged"] > 0


def test_error_frames_and_foreign_traffic_are_counted(request):
    with (
        closing(CanPort("virtual", request.node.name, {})) as port,
        can.Bus(request.node.name, "virtual") as other,
    ):
        other.send(can.Message(is_error_frame=True, arbitration_id=0x40, data=bytes(8)))
        other.send(can.Message(is_extended_id=False, data=bytes(8)))
        other.send(can.Message(is_fd=True, data=bytes(12)))
        other.send(can.Message(arbitration_id=GOOD_FRAME[0], data=GOOD_FRAME[1]))
        eventually(lambda: port.inbox)
        assert list(port.inbox) == [GOOD_FRAME]
        assert port.counters == {"error frames": 1, "foreign": 2}


def test_a_can_adapter_that_vanishes_is_taken_back(cable):
    wire = cable("a", "b")
    with slcan(wire.ends[0]) as port:
        wire.close()
        eventually(lambda: port.counters["vanished"] == 1)
        port.send(1, bytes(8))
        eventually(lambda: port.counters["sends lost"] == 1)
        wire.plug_in()
        eventually(lambda: wire.inject(0, GOOD) or port.inbox)


def test_a_serial_adapter_that_vanishes_is_taken_back(cable):
    wire = cable("a", "b")
    data = bytearray(1)
    with closing(SerialPort(wire.ends[0], 115_200)) as port:
        wire.close()
        eventually(lambda: port.read_into(data) or port.counters["vanished"])
        port.write(b"lost", 4)
        assert port.counters == {"vanished": 1, "writes lost": 1}
        wire.plug_in()
        eventually(lambda: wire.inject(0, b"x") or port.read_into(data))
        assert data == b"x"


@pytest.mark.parametrize("open_port", [lambda path: SerialPort(path, 115_200), slcan])
def test_a_busy_or_missing_port_gets_one_line(cable, tmp_path, open_port):
    path = cable("a", "b").ends[0]
    (tmp_path / "file").touch()
    with closing(SerialPort(path, 115_200)), pytest.raises(PortError) as busy:
        open_port(path)
    assert str(busy.value).startswith(f"{path}: busy: ")
    assert str(busy.value).endswith(" has it open")
    for name, cause in (("gone", "no such port"), ("file", "not a serial port")):
        with pytest.raises(PortError, match=f"^{tmp_path / name}: {cause}[^\\n]*$"):
            open_port(str(tmp_path / name))


def test_a_wrong_interface_or_taken_udp_port_gets_one_line():
    with pytest.raises(PortError, match=r'^nosuch can0: Unknown interface type "nosuch"$'):
        CanPort("nosuch", "can0", {})
    with closing(DatagramPort((LOOPBACK, 0), {})) as port, pytest.raises(PortError, match="in use"):
        DatagramPort(port.endpoint, {})


def test_opening_and_closing_never_lowers_dtr_or_rts(cable, monkeypatch):
    path = cable("a", "b").ends[0]
    watcher = os.open(path, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(watcher)
    settings[2] |= termios.HUPCL
    termios.tcsetattr(watcher, termios.TCSANOW, settings)
    requests, ioctl = [], fcntl.ioctl
    monkeypatch.setattr(
        fcntl, "ioctl", lambda fd, *rest: requests.append(rest[0]) or ioctl(fd, *rest)
    )
    SerialPort(path, 115_200).close()
    assert termios.TIOCMBIS in requests
    assert termios.TIOCMBIC not in requests
    assert not termios.tcgetattr(watcher)[2] & termios.HUPCL
    os.close(watcher)


def test_a_write_that_is_cut_short_leaves_the_old_record(tmp_path):
    storage = Storage(tmp_path)
    storage.write("halt", b"old")
    (tmp_path / "halt.new").mkdir()
    storage.write("halt", b"new")
    assert (storage.read("halt"), storage.counters) == (b"old", {"writes lost": 1})


@pytest.mark.timeout(60, method="thread")
def test_the_watchdog_breaks_into_a_program_that_hangs(cable, tmp_path):
    lives = []

    class Hangs:
        def __init__(self, hal):
            lives.append(hal.watchdog.caused_reset())
            hal.watchdog.start(100)

        def poll(self):
            while True:
                time.sleep(1)

    with closing(SerialPort(cable("a", "b").ends[0], 115_200)) as port:
        board = Board(0, Clock(), port, Storage(tmp_path))
        board.boot = Hangs
        before = signal.signal(signal.SIGALRM, lambda *_: board.interrupt())
        board.watchdog.set_alarm = lambda wall_s: signal.setitimer(signal.ITIMER_REAL, wall_s)
        board.power_on()
        while len(lives) < 2:
            board.turn(1000)
        board.power_off()
        signal.signal(signal.SIGALRM, before)
    assert lives[:2] == [False, True]
