"""RaSTA over UDP on loopback."""

import os
import select
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from firmware.protocols.rasta.settings import Settings
from host_tools.errors import InputError, RigError
from host_tools.rasta.udp import UdpEndpoint
from tests.host_tools.rasta import talker

HOST = "127.0.0.1"


def bound(address=(HOST, 0)):
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind(address)
    return made


def free_addresses(count):
    with ExitStack() as stack:
        return [stack.enter_context(bound()).getsockname() for _ in range(count)]


def test_a_port_in_use_is_named_and_the_other_is_freed():
    (free,) = free_addresses(1)
    with bound() as taken:
        address = taken.getsockname()
        with pytest.raises(RigError, match=f"UDP {HOST} port {address[1]}: the port is in use"):
            UdpEndpoint(Settings(1, 2), [(free, address), (address, free)])
    bound(free).close()


def test_a_port_that_cannot_be():
    with pytest.raises(InputError, match="port 70000: a port is at most 65535"):
        UdpEndpoint(Settings(1, 2), [((HOST, 70000), (HOST, 70000))])


@pytest.mark.real_time
def test_two_ends_talk_through_rubbish_and_a_close_is_told():
    here, there = free_addresses(2)
    with UdpEndpoint(Settings(2, 1), [(there, here)]) as server, bound() as stranger:
        with UdpEndpoint(Settings(1, 2), [(here, there)]) as client:
            for rubbish in (b"", bytes(60_000)):
                stranger.sendto(rubbish, there)
            for end in (client, server) * 4:
                end.wait(0.02)
            assert client.endpoint.send(bytes(1055))
        server.wait(1)
        assert server.endpoint.take_message() == bytes(1055)
        assert str(server.endpoint.ending) == "user request, by the peer"
        assert server.endpoint.discarded == {"length": 2}
    client.poll()
    client.close()
    bound(here).close()


class Pair:
    """A client (0) and a server (1) as processes. Their two channels pass through this one."""

    def __init__(self):
        self.facing = [[bound(), bound()], [bound(), bound()]]
        addresses = free_addresses(4)
        self.addresses = [addresses[:2], addresses[2:]]
        self.dead_channels = ()
        self.dropped = 0
        self.printed = [b"", b""]
        self.processes = [self._started(side) for side in (0, 1)]

    def _started(self, side):
        pairs = zip(self.addresses[side], self.facing[side], strict=True)
        ports = [port for own, relay in pairs for port in (own[1], relay.getsockname()[1])]
        command = [sys.executable, talker.__file__, *map(str, (1 + side, 2 - side, *ports))]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def kill(self, side):
        with self.processes[side] as process:
            process.kill()

    def restart(self, side):
        self.kill(side)
        self.processes[side] = self._started(side)

    def run(self, seconds, until=lambda: False):
        deadline_s = time.monotonic() + seconds
        relays = {r: (s, c) for s, pair in enumerate(self.facing) for c, r in enumerate(pair)}
        outputs = [process.stdout for process in self.processes]
        while time.monotonic() < deadline_s and not until():
            for ready in select.select([*relays, *outputs], [], [], 0.01)[0]:
                if ready in outputs:
                    self.printed[outputs.index(ready)] += os.read(ready.fileno(), 65536)
                    continue
                (side, channel), data = relays[ready], ready.recv(2000)
                if channel in self.dead_channels:
                    self.dropped += 1
                else:
                    self.facing[1 - side][channel].sendto(data, self.addresses[1 - side][channel])

    def both_send(self, count):
        lines = b"".join(b"%d\n" % number for number in range(count))
        for process in self.processes:
            process.stdin.write(lines)
        return lines

    def both_print(self, wanted):
        self.run(20, lambda: min(map(len, self.printed)) >= len(wanted))
        assert self.printed == [wanted, wanted]
        self.printed = [b"", b""]


@pytest.fixture
def pair():
    pair = Pair()
    try:
        pair.both_print(b"up\n")
        yield pair
    finally:
        for side in (0, 1):
            pair.kill(side)
            for relay in pair.facing[side]:
                relay.close()


@pytest.mark.host
def test_two_processes_survive_a_dead_channel(pair):
    for dead in (0, 1):
        pair.dead_channels, pair.dropped = (dead,), 0
        pair.run(2)  # longer than T_max
        pair.both_print(pair.both_send(50))
        assert pair.dropped > 100


@pytest.mark.real_time
def test_and_a_burst_of_messages_that_starts_in_a_burst_of_loss(pair):
    pair.dead_channels = (0, 1)
    lines = pair.both_send(2000)
    pair.run(5, lambda: pair.dropped >= 70)  # nearly two windows, on two channels
    pair.dead_channels = ()
    pair.both_print(lines)


@pytest.mark.host
@pytest.mark.parametrize("side", [0, 1])
def test_and_a_restart_of_either(pair, side):
    pair.both_print(pair.both_send(5))
    pair.restart(side)
    pair.both_print(b"up\n")
    pair.both_print(pair.both_send(50))
