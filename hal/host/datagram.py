"""Datagrams over UDP, one telegram in each."""

import socket
from collections import Counter
from collections.abc import Mapping

from hal.host.devices import PortError

LOOPBACK = "127.0.0.1"
Endpoint = tuple[str, int]

_LONGEST_BYTES = 1 << 16
_MOST_DISCARDS = 64  # in one call, so that a flood cannot hold up a cycle


class DatagramPort:
    def __init__(
        self, listen: Endpoint, routes: Mapping[int, Endpoint], gateway: Endpoint | None = None
    ) -> None:
        """An address with no route of its own is sent to the gateway, if there is one."""
        self.counters: Counter[str] = Counter()
        self.routes = {address: _resolve(endpoint) for address, endpoint in routes.items()}
        self._gateway = gateway and _resolve(gateway)
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        try:
            self.socket.bind(listen)
        except OSError as error:
            self.socket.close()
            raise PortError(f"UDP {listen[0]}:{listen[1]}: {error.strerror}") from error
        self.endpoint: Endpoint = self.socket.getsockname()

    def send(self, address: int, data: bytes | bytearray, length: int) -> None:
        endpoint = self.routes.get(address, self._gateway)
        if endpoint is not None:
            try:
                self.socket.sendto(data[:length], endpoint)
            except OSError:
                self.counters["sends lost"] += 1

    def receive(self, data: bytearray) -> int:
        for _ in range(_MOST_DISCARDS):
            try:
                message = self.socket.recv(_LONGEST_BYTES)
            except OSError:
                break
            if 0 < len(message) <= len(data):
                data[: len(message)] = message
                return len(message)
            self.counters["foreign"] += 1
        return 0

    def close(self) -> None:
        self.socket.close()


def _resolve(endpoint: Endpoint) -> Endpoint:
    """Once and for all, because looking a name up can block."""
    try:
        return socket.gethostbyname(endpoint[0]), endpoint[1]
    except (OSError, UnicodeError) as error:
        raise PortError(f"UDP {endpoint[0]}: no such host") from error
