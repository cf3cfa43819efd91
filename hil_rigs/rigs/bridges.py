"""Bridges between real connections and a remote node's ports on the simulated railway.

Traffic passes through those ports, so link faults, bus timing and the observer work alike on
every rig.
"""

from collections.abc import Callable
from contextlib import suppress

from firmware.protocols.message import ADDRESS_MASK, RECEIVER_MASK, SOURCE_SHIFT
from hal.host.can import CanPort as Adapter
from hal.host.datagram import LOOPBACK, DatagramPort, Endpoint
from hal.sim import can, datagram, serial
from hal.sim.scheduler import Scheduler
from hil_rigs.rigs.lines import CHUNK_BYTES, Line, Pty, watch
from hil_rigs.rigs.realtime import RealTime
from host_tools.telegrams import split_datagram


def bridge_serial(
    real_time: RealTime, scheduler: Scheduler, line: Line, port: serial.SerialPort
) -> None:
    chunk = bytearray(CHUNK_BYTES)

    def inward() -> None:
        if length := line.read_into(chunk):
            port.write(chunk, length)

    def outward() -> None:
        while length := port.read_into(chunk):
            line.write(chunk, length)

    port.wake_at = lambda time_us: scheduler.at(time_us, outward)
    watch(real_time, line, inward)


def forward_frames(
    real_time: RealTime, port: can.CanPort, send: Callable[[int, bytes], None]
) -> None:
    def outward() -> None:
        while port.inbox:
            send(*port.inbox.popleft())

    real_time.after_each_turn.append(outward)


def forward_datagrams(
    real_time: RealTime, port: datagram.DatagramPort, send: Callable[[bytes], None]
) -> None:
    def outward() -> None:
        while port.inbox:
            send(port.inbox.popleft())

    real_time.after_each_turn.append(outward)


class SlcanAdapter:
    """Stands in for a USB adapter, so that python-can's own slcan driver runs over a pty."""

    def __init__(self, real_time: RealTime, pty: Pty, port: can.CanPort) -> None:
        self._pty = pty
        self._port = port
        self._chunk = bytearray(CHUNK_BYTES)
        self._unfinished = b""
        watch(real_time, pty, self._inward)
        forward_frames(real_time, port, self._outward)

    def _inward(self) -> None:
        length = self._pty.read_into(self._chunk)
        *commands, rest = (self._unfinished + self._chunk[:length]).split(b"\r")
        self._unfinished = rest[-CHUNK_BYTES:]
        for command in commands:
            if len(command) == 26 and command.startswith(b"T"):
                with suppress(ValueError):
                    self._port.send(int(command[1:9], 16), bytes.fromhex(command[10:].decode()))

    def _outward(self, identifier: int, data: bytes) -> None:
        line = f"T{identifier:08X}8{data.hex().upper()}\r".encode()
        self._pty.write(line, len(line))


class CanGateway:
    """Joins a real bus, with any number of nodes on it, to the simulated one."""

    def __init__(self, real_time: RealTime, adapter: Adapter) -> None:
        self._real_time = real_time
        self._adapter = adapter
        self._ports: dict[tuple[int, int], can.CanPort] = {}
        adapter.on_arrival = real_time.wake
        real_time.after_each_turn.append(self._inward)

    def attach(self, address: int, side: int, port: can.CanPort) -> None:
        self._ports[address, side] = port
        forward_frames(self._real_time, port, self._outward)

    def _sender(self, identifier: int) -> can.CanPort | None:
        return self._ports.get((identifier >> SOURCE_SHIFT & ADDRESS_MASK, identifier & 1))

    def _inward(self) -> None:
        while self._adapter.inbox:
            identifier, data = self._adapter.inbox.popleft()
            if sender := self._sender(identifier):
                sender.send(identifier, data)
            else:
                self._adapter.counters["foreign"] += 1

    def _outward(self, identifier: int, data: bytes) -> None:
        if self._sender(identifier) is None:  # Neighbours on the real bus have heard each other.
            self._adapter.send(identifier, data)


class UdpGateway:
    """One process's way onto the network. It is answered wherever it last sent from."""

    def __init__(self, real_time: RealTime, port: datagram.DatagramPort) -> None:
        self._udp = DatagramPort((LOOPBACK, 0), {})
        self._port = port
        self.endpoint: Endpoint = self._udp.endpoint
        real_time.watch(self._udp.socket.fileno(), self._inward)
        forward_datagrams(real_time, port, lambda data: self._udp.send(0, data, len(data)))

    def _inward(self) -> None:
        with suppress(BlockingIOError):
            data, self._udp.routes[0] = self._udp.socket.recvfrom(1 << 16)
            self._port.send(split_datagram(data)[0] & RECEIVER_MASK, data, len(data))

    def close(self) -> None:
        self._udp.close()
