"""The safety layer's sending half: numbering, flow control, heartbeats and retransmission."""

from firmware.protocols.rasta.codec import (
    DATA,
    HEARTBEAT,
    RETR_DATA,
    RETR_REQ,
    RETR_RESP,
    WITH_MESSAGES,
    Pdu,
    data_body,
)
from firmware.protocols.rasta.settings import MASK, Settings, ahead

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

MOST_WAITING = 256
_OVERDRAFT = 3  # a RetrResp, the heartbeat that ends a retransmission, and a RetrReq


class Sender:
    """One connection's. PDUs get their numbers and stamps as they leave, through `emit`."""

    def __init__(self, settings: Settings, first_sn: int, emit: "Callable[[Pdu], None]") -> None:
        self._settings = settings
        self._emit = emit
        self.window = 0  # the peer's N_sendmax
        self._sn = first_sn & MASK  # SN_T
        self._confirmed = self._sn  # CS_R, or the first number until there is one
        self._cs = 0  # CS_T
        self._cts = 0  # TS_R
        self._cs_sent = 0
        self._sent_ms = 0
        self._unconfirmed: list[Pdu] = []
        self._due: list[tuple[int, bytes]] = []  # the protocol's own PDUs, which go first
        self._waiting: list[bytes] = []  # the application's messages

    @property
    def unsent(self) -> int:
        return len(self._waiting)

    @property
    def unconfirmed(self) -> int:
        """Messages, whether they have left or not."""
        sent = sum(1 for pdu in self._unconfirmed if pdu.kind in WITH_MESSAGES)
        return sent + sum(1 for kind, _ in self._due if kind == RETR_DATA) + len(self._waiting)

    def echo(self, pdu: Pdu) -> None:
        """Confirm this PDU in whatever is sent from now on."""
        self._cs = pdu.sn
        self._cts = pdu.ts

    def may_confirm(self, cs: int) -> bool:
        """Whether the number has been sent, and is not behind the peer's last confirmation."""
        return ahead(cs, self._confirmed) < ahead(self._sn, self._confirmed)

    def is_last(self, cs: int) -> bool:
        return ahead(self._sn, cs) == 1

    def holds_after(self, cs: int) -> bool:
        return any(ahead(pdu.sn, cs) == 1 for pdu in self._unconfirmed)

    def confirm(self, cs: int) -> None:
        self._confirmed = cs
        while self._unconfirmed and ahead(cs, self._unconfirmed[0].sn) <= MASK >> 1:
            self._unconfirmed.pop(0)

    def queue_message(self, message: bytes) -> bool:
        if len(self._waiting) == MOST_WAITING:
            return False
        self._waiting.append(message)
        return True

    def queue(self, kind: int) -> None:
        if (kind, b"") not in self._due:
            self._due.append((kind, b""))

    def resend(self) -> None:
        """Queue every unconfirmed message again. Old heartbeats are not repeated."""
        bodies = [pdu.body for pdu in self._unconfirmed if pdu.kind in WITH_MESSAGES]
        bodies += [body for kind, body in self._due if kind == RETR_DATA]
        asking = [due for due in self._due if due[0] == RETR_REQ]
        again = [(RETR_DATA, body) for body in bodies]
        self._due = [(RETR_RESP, b"")] + again + [(HEARTBEAT, b"")] + asking
        self._unconfirmed = []

    def flush(self, now_ms: int) -> None:
        """Send what the peer's window has room for, and a confirmation if one is owed."""
        while self._due and (self._has_room() or self._may_overdraw()):
            kind, body = self._due.pop(0)
            if kind == HEARTBEAT and self._waiting and self._has_room():
                # Data ends a retransmission just as well.
                kind, body = DATA, data_body(self._waiting.pop(0))
            self.transmit(kind, body, now_ms)
        while self._waiting and self._has_room():
            self.transmit(DATA, data_body(self._waiting.pop(0)), now_ms)
        if ahead(self._cs, self._cs_sent) >= self._settings.ack_after and self._has_room():
            self.transmit(HEARTBEAT, b"", now_ms)

    def beat(self, now_ms: int) -> None:
        self.flush(now_ms)
        is_due = ahead(now_ms, self._sent_ms) >= self._settings.t_heartbeat_ms
        if is_due and len(self._unconfirmed) < self.window:
            self.transmit(HEARTBEAT, b"", now_ms)

    def transmit(self, kind: int, body: bytes, now_ms: int) -> None:
        """At once, whatever the window."""
        receiver, sender = self._settings.peer_id, self._settings.own_id
        pdu = Pdu(kind, receiver, sender, self._sn, self._cs, now_ms, self._cts, body)
        self._unconfirmed.append(pdu)
        self._sn = (self._sn + 1) & MASK
        self._cs_sent = self._cs
        self._sent_ms = now_ms
        self._emit(pdu)

    def _has_room(self) -> bool:
        # The last place is kept for a confirmation or the timed heartbeat. If a whole burst is
        # lost, that is then what shows the peer the gap.
        room = self.window - len(self._unconfirmed)
        return room > 1 or (room == 1 and self._cs != self._cs_sent)

    def _may_overdraw(self) -> bool:
        # An end that awaits a retransmission accepts no confirmation, so its window cannot open.
        return (RETR_REQ, b"") in self._due and len(self._unconfirmed) < self.window + _OVERDRAFT
