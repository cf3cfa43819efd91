"""An interlocking's end of SCI-TDS, for benches. It sets no routes, and is not vital."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.sci_tds import interlocking_end as pdi
from firmware.protocols.sci_tds import telegrams as sci
from host_tools.files.document import suggestion
from host_tools.rasta.udp import UdpEndpoint, now_ms
from host_tools.sci_tds.describe import CLOSE_REASONS, TYPES, describe, status_fields
from host_tools.sci_tds.interface import SHIPPED, Interface, load_interface

COMMANDS = {
    "fc-u": (sci.FORCE_CLEAR, bytes([sci.FC_U])),
    "fc-c": (sci.FORCE_CLEAR, bytes([sci.FC_C])),
    "fc-p": (sci.FORCE_CLEAR, bytes([sci.FC_P])),
    "fc-p-a": (sci.FORCE_CLEAR, bytes([sci.FC_P_A])),
    "acknowledge": (sci.FORCE_CLEAR, bytes([sci.ACKNOWLEDGE])),
    "cancel": (sci.CANCEL, b""),
    "drfc": (sci.DRFC, b""),
    "update-filling-level": (sci.UPDATE_FILLING_LEVEL, b""),
}
_STATES = {
    pdi.DISCONNECTED: "disconnected",
    pdi.ESTABLISHED: "established",
    pdi.SUSPENDED: "suspended",
    pdi.BLOCKED: "blocked",
}
_CAUSES = CLOSE_REASONS | {
    pdi.NOT_AVAILABLE: "not available",
    pdi.VERSION_MISMATCH: "version mismatch",
}
_LOOK_EVERY_S = 0.01

Fields = dict[str, object]


class Session:
    """The protocol, on an endpoint that its owner feeds and steps."""

    def __init__(self, interface: Interface, endpoint: Endpoint) -> None:
        file = interface.file
        names = {name.encode("latin-1") for name in file.sections.values()}
        self.on_telegram: Callable[[Fields], object] = lambda fields: None  # either way
        self.endpoint = endpoint
        self.blocked_by = ""  # in words, what last blocked it
        self._pdi = pdi.InterlockingEnd(interface.pdi, names, file.pdi.only_listed_sections)
        self._connection = 0
        self._now_ms = 0

    @property
    def state(self) -> str:
        """`disconnected`, `starting`, `established`, `suspended` or `blocked`."""
        return _STATES.get(self._pdi.state, "starting")

    @property
    def cause(self) -> str:
        """Of its last setback, until it is established again."""
        return _CAUSES.get(self._pdi.cause, "")

    @property
    def sections(self) -> dict[str, Fields]:
        """Each one's last status. It is empty unless the connection is established."""
        statuses = self._pdi.statuses.items()
        return {name.decode("latin-1"): status_fields(status) for name, status in statuses}

    def occupancy(self, section: str) -> str:
        return str(self.sections.get(section, {}).get("occupancy", "unknown"))

    def command(self, command: str, section: str) -> None:
        """Raises `ValueError` if it cannot be sent. Nothing is kept for a later connection."""
        if command not in COMMANDS:
            raise ValueError(f"no command {command!r}{suggestion(command, COMMANDS)}")
        if self.state != "established":
            raise ValueError(f"not sent: the connection is {self.state}")
        if section not in (known := self.sections):
            raise ValueError(f"no section is called {section!r}{suggestion(section, known)}")
        self._pdi.command(section.encode("latin-1"), *COMMANDS[command])
        self._send()

    def unblock(self) -> None:
        """Start again after an error."""
        self._pdi.unblock(self._now_ms)

    def end(self) -> None:
        self._pdi.close()
        self._send()

    def step(self, time_ms: int) -> None:
        self._now_ms = time_ms
        connection = self.endpoint.connections if self.endpoint.up else 0
        if connection != self._connection:
            self._connection = connection
            if connection:
                self._pdi.connect(time_ms)
            else:
                self._pdi.disconnect()
        while message := self.endpoint.take_message():
            if connection:
                self._receive(message)
                self._note(message)
        self._pdi.step(time_ms)
        self._send()

    def _receive(self, message: bytes) -> None:
        before = self._pdi.state
        self._pdi.receive(message, self._now_ms)
        if before == pdi.BLOCKED or self._pdi.state != pdi.BLOCKED:
            return
        fields = describe(message)
        if fields is None:
            self.blocked_by = "a message that is not SCI-TDS"
            return
        self.blocked_by = "{type} from {sender} to {receiver}".format_map(fields)
        completed = fields["type"] == TYPES[sci.INITIALISATION_COMPLETED]
        if completed and before == pdi.INITIALISING and (names := self._pdi.unreported):
            more = f" and {len(names) - 1} more" if names[1:] else ""
            self.blocked_by += f", with no status of {names[0].decode('latin-1')}{more}"

    def _send(self) -> None:
        outbox = self._pdi.outbox
        while outbox and self.endpoint.send(outbox[0]):
            self._note(outbox.pop(0))

    def _note(self, message: bytes) -> None:
        if fields := describe(message):
            self.on_telegram(fields)


class Interlocking(Session):
    """Over UDP. The link is worked only inside `wait` and `wait_until`."""

    def __init__(self, interface: Interface | Path | str = SHIPPED) -> None:
        if not isinstance(interface, Interface):
            interface = load_interface(Path(interface))
        self._udp = UdpEndpoint(interface.rasta(at_tds=False), interface.channels(at_tds=False))
        super().__init__(interface, self._udp.endpoint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def sections(self) -> dict[str, Fields]:
        """Left unworked for T_max, it knows nothing."""
        unworked_ms = now_ms() - self._now_ms
        return super().sections if unworked_ms <= self.endpoint.settings.t_max_ms else {}

    def wait(self, seconds: float) -> None:
        self.wait_until(lambda: False, seconds)

    def wait_until(self, condition: Callable[[], object], within_s: float) -> bool:
        """Returns whether it came about."""
        deadline_s = time.monotonic() + within_s
        self._udp.poll()
        while True:
            self.step(now_ms())
            if condition():
                return True
            left_s = deadline_s - time.monotonic()
            if left_s <= 0:
                return False
            self._udp.wait(min(left_s, _LOOK_EVERY_S))

    def close(self) -> None:
        self.end()
        self._udp.close()
