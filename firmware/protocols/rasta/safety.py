"""The safety and retransmission layer: one connection's checks and state machine."""

from firmware.protocols.rasta import codec
from firmware.protocols.rasta.codec import (
    CONN_REQ,
    CONN_RESP,
    DATA,
    DISC_REQ,
    HEARTBEAT,
    RETR_DATA,
    RETR_REQ,
    RETR_RESP,
    TIMED,
    Pdu,
)
from firmware.protocols.rasta.sender import Sender
from firmware.protocols.rasta.settings import MASK, WIDEST_WINDOW, Settings, ahead

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

CLOSED = "Closed"
DOWN = "Down"  # A server awaits its client.
START = "Start"
UP = "Up"
RETR_REQUESTED = "RetrReq"
RETR_RUNNING = "RetrRun"
ESTABLISHED = (UP, RETR_REQUESTED, RETR_RUNNING)

_CLOCK_GRAIN_MS = 1


class Ending:
    """Why a connection ended, as its DiscReq said."""

    def __init__(self, reason: int, detail: int, by_peer: bool) -> None:
        self.reason = reason
        self.detail = detail
        self.by_peer = by_peer

    def __str__(self) -> str:
        cause = codec.REASONS.get(self.reason, f"reason {self.reason}")
        detail = f", detail {self.detail}" if self.detail else ""
        return f"{cause}{detail}, by {'the peer' if self.by_peer else 'this end'}"


class Connection:
    """Open from the moment it is made. Once closed it stays so: the next one is a new object."""

    def __init__(
        self, settings: Settings, first_sn: int, emit: "Callable[[Pdu], None]", now_ms: int
    ) -> None:
        self._settings = settings
        self.sender = Sender(settings, first_sn, emit)
        self.state = DOWN
        self.was_up = False
        self.ending: Ending | None = None
        self.messages: list[bytes] = []  # accepted, for the application to take
        self._greeted = False  # Until then the peer's numbers and clock are unknown.
        self._expected = 0  # SN_R
        self._peer_ts = 0  # TS_R
        self._echoed_ms = now_ms  # CTS_R
        self._allowance_ms = settings.t_max_ms  # T_i
        if settings.is_client:
            self._greet(CONN_REQ, now_ms)

    def send(self, message: bytes, now_ms: int) -> bool:
        if self.state not in ESTABLISHED:
            self.disconnect(codec.NOT_ALLOWED, now_ms)
            return False
        queued = self.sender.queue_message(message)
        self.sender.flush(now_ms)
        return queued

    def disconnect(self, reason: int, now_ms: int, detail: int = 0) -> None:
        if self.state not in (CLOSED, DOWN):
            self._end(reason, now_ms, detail)
        self.state = CLOSED

    def check_time(self, now_ms: int) -> None:
        """The time runs from our own stamp that the peer last echoed, not from its arrival."""
        if self.state != DOWN and ahead(now_ms, self._echoed_ms) > self._allowance_ms:
            self.disconnect(codec.TIMEOUT, now_ms)

    def step(self, now_ms: int) -> None:
        self.check_time(now_ms)
        if self.state != CLOSED and self._greeted:
            self.sender.beat(now_ms)

    def belongs(self, pdu: Pdu) -> bool:
        """Whether it confirms what a PDU of this connection could."""
        if pdu.kind == CONN_REQ:
            return pdu.cs == 0
        if pdu.kind == CONN_RESP:
            return self.state != DOWN and self.sender.is_last(pdu.cs)
        return self.sender.may_confirm(pdu.cs)

    def receive(self, pdu: Pdu, now_ms: int) -> str:
        """Returns the name of the check that it fails, if any. It then changes nothing."""
        self.check_time(now_ms)
        if self.state == CLOSED:
            return ""
        failed = self._failed_check(pdu)
        if failed:
            return failed
        if self.state == DOWN:
            self._on_greeting(pdu, now_ms)
        elif pdu.kind == DISC_REQ:
            reason, detail = codec.parting_in(pdu.body)
            self.ending = Ending(reason, detail, True)
            self.state = CLOSED
        elif self.state == START:
            self._in_start(pdu, now_ms)
        else:
            self._when_established(pdu, now_ms)
        if self.state in ESTABLISHED:
            self.was_up = True
            self.sender.flush(now_ms)
        return ""

    def _failed_check(self, pdu: Pdu) -> str:
        numbered = self._greeted and pdu.kind not in (CONN_REQ, CONN_RESP, RETR_RESP)
        if numbered and ahead(pdu.sn, self._expected) > 10 * self._settings.send_max:
            return "sequence number"
        if not self.belongs(pdu):
            return "confirmed number"
        timed = self._greeted and pdu.kind in TIMED
        if timed and ahead(pdu.ts, self._peer_ts) >= self._settings.t_max_ms:
            return "time stamp"
        return ""

    def _in_start(self, pdu: Pdu, now_ms: int) -> None:
        if pdu.kind != (CONN_RESP if self._settings.is_client else HEARTBEAT):
            self._end(codec.UNEXPECTED_TYPE, now_ms)
        elif pdu.kind == CONN_RESP:
            self._on_greeting(pdu, now_ms)
        elif pdu.sn != self._expected:
            self._end(codec.SEQUENCE_ERROR, now_ms)
        else:
            self._on_timed(pdu, now_ms)

    def _when_established(self, pdu: Pdu, now_ms: int) -> None:
        kind, state = pdu.kind, self.state
        if kind == RETR_REQ:
            self._on_request(pdu, now_ms)
        elif state == RETR_REQUESTED and kind == RETR_RESP:
            self._accept(pdu)
            self.state = RETR_RUNNING
        elif state == RETR_REQUESTED and kind in TIMED:
            pass  # It will come again.
        elif kind not in TIMED or (state == UP and kind == RETR_DATA):
            self._end(codec.UNEXPECTED_TYPE, now_ms)
        elif pdu.sn != self._expected:
            self._ask_again()
        else:
            self._on_timed(pdu, now_ms)

    def _on_greeting(self, pdu: Pdu, now_ms: int) -> None:
        version, window = codec.greeting_in(pdu.body)
        self._accept(pdu)
        if not version.isdigit() or version < codec.VERSION:
            self._end(codec.VERSION_ERROR, now_ms)
            return
        self._greeted = True
        self.sender.window = min(window, WIDEST_WINDOW)
        if pdu.kind == CONN_REQ:
            self._echoed_ms = now_ms
            self._greet(CONN_RESP, now_ms)
        else:
            self.sender.queue(HEARTBEAT)
            self.state = UP

    def _on_timed(self, pdu: Pdu, now_ms: int) -> None:
        """For one that is in sequence."""
        t_max_ms = self._settings.t_max_ms
        round_trip_ms = ahead(now_ms + _CLOCK_GRAIN_MS, pdu.cts)
        if ahead(pdu.cts, self._echoed_ms) >= t_max_ms:
            self._end(codec.PROTOCOL_ERROR, now_ms)
        elif round_trip_ms > t_max_ms:
            self._end(codec.TIMEOUT, now_ms)
        else:
            self._allowance_ms = t_max_ms - round_trip_ms
            self._echoed_ms = pdu.cts
            self._accept(pdu)
            self.messages += codec.messages_in(pdu.body)
            if pdu.kind in (HEARTBEAT, DATA):
                self.state = UP

    def _on_request(self, pdu: Pdu, now_ms: int) -> None:
        in_sequence = pdu.sn == self._expected
        if in_sequence and self.state == RETR_RUNNING:
            self._end(codec.UNEXPECTED_TYPE, now_ms)
        elif not self.sender.holds_after(pdu.cs):
            self._end(codec.RETRANSMISSION_FAILED, now_ms)
        elif in_sequence:
            self._accept(pdu)
            self.sender.resend()
        else:
            self.sender.confirm(pdu.cs)
            self.sender.resend()
            if self.state != RETR_REQUESTED:
                self._ask_again()

    def _accept(self, pdu: Pdu) -> None:
        self._expected = (pdu.sn + 1) & MASK
        self._peer_ts = pdu.ts
        self.sender.echo(pdu)
        if pdu.kind != CONN_REQ:
            self.sender.confirm(pdu.cs)

    def _greet(self, kind: int, now_ms: int) -> None:
        self.sender.transmit(kind, codec.greeting_body(self._settings.send_max), now_ms)
        self.state = START

    def _ask_again(self) -> None:
        self.sender.queue(RETR_REQ)
        self.state = RETR_REQUESTED

    def _end(self, reason: int, now_ms: int, detail: int = 0) -> None:
        self.sender.transmit(DISC_REQ, codec.parting_body(reason, detail), now_ms)
        self.ending = Ending(reason, detail, False)
        self.state = CLOSED
