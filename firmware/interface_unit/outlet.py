"""Sends on RaSTA so that nothing goes stale on its way.

RaSTA stamps a message as it leaves, and again if it is sent again. So its own checks of age say
nothing of the time that a message spent in a queue, or being lost.
"""

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.vital.wrap import since


class Outlet:
    """At most one message waits in RaSTA's queue."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._due_ms: list[int] = []  # of each message that the peer has yet to confirm

    def forget(self) -> None:
        self._due_ms = []

    @property
    def is_open(self) -> bool:
        """Whether the last message has left."""
        return self._endpoint.up and not self._endpoint.unsent

    def send(self, message: bytes, due_ms: int) -> None:
        self._due_ms.append(due_ms)
        self._endpoint.send(message)

    def is_late(self, now_ms: int) -> bool:
        """Whether a message has gone unconfirmed for T_max since it was due."""
        del self._due_ms[: max(len(self._due_ms) - self._endpoint.unconfirmed, 0)]
        return any(self.is_overdue(due_ms, now_ms) for due_ms in self._due_ms)

    def is_overdue(self, due_ms: int, now_ms: int) -> bool:
        return since(now_ms, due_ms) > self._endpoint.settings.t_max_ms
