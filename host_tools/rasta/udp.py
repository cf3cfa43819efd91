"""A RaSTA endpoint with a UDP socket for each transport channel."""

import errno
import secrets
import select
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.rasta.settings import Settings
from host_tools.errors import InputError, RigError
from host_tools.files.text import printable

Address = tuple[str, int]

_TICK_S = 0.01
_LONGEST_DATAGRAM = 65_535
_MOST_READS = 512  # from a channel in one poll, so that a flood cannot starve the timers
_CAUSES = {
    errno.EADDRINUSE: "the port is in use; stop the program that has it, or choose another",
    errno.EADDRNOTAVAIL: "that is not an address of this machine",
}


def now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


class UdpEndpoint:
    """Each channel is a local and a remote address.

    A datagram is taken from any source, since some stacks send from another port than the one
    they listen on. RaSTA's own checks decide whether it is the peer's.
    """

    def __init__(self, settings: Settings, channels: Sequence[tuple[Address, Address]]) -> None:
        self.endpoint = Endpoint(settings, len(channels), lambda: secrets.randbits(32))
        self._sockets: list[socket.socket] = []
        self._remotes: list[Any] = []
        with ExitStack() as opened:
            for local, remote in channels:
                family, remote_address = _resolved(remote, socket.AF_UNSPEC)
                self._sockets.append(opened.enter_context(_bound(local, family)))
                self._remotes.append(remote_address)
            opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def poll(self) -> None:
        """Take in what has come, run the timers and send what is due. It never blocks."""
        if not self._sockets:
            return
        self._transmit()
        # By turns, so that a copy that one channel lacks is found before the defer queue fills.
        for _ in range(_MOST_READS):
            if not sum(self._read(channel) for channel in range(len(self._sockets))):
                break
            self._transmit()
        self.endpoint.step(now_ms())
        self._transmit()

    def wait(self, seconds: float) -> None:
        """Keep the link going until a datagram comes or it goes down, for this long at most."""
        deadline_s = time.monotonic() + seconds
        was_up = self.endpoint.up
        while self._sockets:
            self._transmit()
            left_s = max(deadline_s - time.monotonic(), 0)
            readable, _, _ = select.select(self._sockets, [], [], min(left_s, _TICK_S))
            self.poll()
            if readable or left_s <= _TICK_S or was_up != self.endpoint.up:
                return

    def close(self) -> None:
        """Tell the peer, and free the ports."""
        self.endpoint.close(now_ms())
        self._transmit()
        while self._sockets:
            self._sockets.pop().close()

    def _read(self, channel: int) -> bool:
        try:
            datagram = self._sockets[channel].recv(_LONGEST_DATAGRAM)
        except OSError:  # Nothing has come, or the system reports an earlier one undelivered.
            return False
        self.endpoint.receive(channel, datagram, now_ms())
        return True

    def _transmit(self) -> None:
        while datagram := self.endpoint.take_datagram():
            for channel, remote in zip(self._sockets, self._remotes, strict=False):
                with suppress(OSError):  # A dead channel is a silent one.
                    channel.sendto(datagram, remote)


def _named(address: Address) -> str:
    return printable(f"{address[0]} port {address[1]}")


def _resolved(address: Address, family: int) -> tuple[int, Any]:
    host, port = address
    if not 0 <= port <= 0xFFFF:
        raise InputError(f"{_named(address)}: a port is at most 65535, and not negative")
    try:
        found = socket.getaddrinfo(host, port, family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise RigError(f"cannot use {_named(address)}: {error}") from error
    first = min(found, key=lambda each: each[0] != socket.AF_INET)  # A name with both means IPv4.
    return first[0], first[4]


def _bound(local: Address, family: int) -> socket.socket:
    _, address = _resolved(local, family)
    with ExitStack() as opened:
        try:
            channel = opened.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            channel.bind(address)
        except OSError as error:
            cause = _CAUSES.get(error.errno or 0, error.strerror)
            raise RigError(f"cannot listen on UDP {_named(local)}: {cause}") from error
        channel.setblocking(False)
        opened.pop_all()
    return channel
