"""One end of a RaSTA link: both layers, and reconnection. It does no input or output itself."""

from firmware.protocols.rasta import codec
from firmware.protocols.rasta.diagnostics import Diagnostics
from firmware.protocols.rasta.redundancy import Merger
from firmware.protocols.rasta.safety import CLOSED, DOWN, ESTABLISHED, Connection, Ending
from firmware.protocols.rasta.settings import MASK, Settings, ahead

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

MOST_UNTAKEN = 256  # of messages, and of datagrams


class Endpoint:
    """Call `step` every few milliseconds, and `receive` with each datagram. After either, and
    after `send` or `close`, put what `take_datagram` gives on every channel.

    Times are from any clock that never goes back, taken modulo 2**32.
    """

    def __init__(self, settings: Settings, channels: int, random_u32: "Callable[[], int]") -> None:
        if channels < 1:
            raise ValueError("channels must be 1 or more")
        self.settings = settings
        self.connections = 0  # how many have come up
        self.ending: Ending | None = None  # of the last connection, or attempt at one
        self.discarded: dict[str, int] = {}  # datagrams, by the check that they failed
        self.diagnostics = Diagnostics(settings, channels)
        self._channels = channels
        self._random_u32 = random_u32
        self._connection: Connection | None = None
        self._merger = Merger(settings)
        self._number = 0  # of the next redundancy PDU
        self._now_ms = 0
        self._closed_ms: int | None = None
        self._messages: list[bytes] = []
        self._datagrams: list[bytes] = []

    @property
    def state(self) -> str:
        return self._connection.state if self._connection else CLOSED

    @property
    def up(self) -> bool:
        """It stays true through a retransmission."""
        return self.state in ESTABLISHED

    @property
    def unsent(self) -> int:
        """How many of this connection's messages have yet to leave for the first time."""
        return self._connection.sender.unsent if self._connection else 0

    @property
    def unconfirmed(self) -> int:
        """How many the peer has yet to confirm, with those that are unsent."""
        return self._connection.sender.unconfirmed if self._connection else 0

    def step(self, now_ms: int) -> None:
        self._set_time(now_ms)
        self.diagnostics.step(self._now_ms)
        self._merger.step(self._now_ms)
        self._pass_up()
        if self._connection:
            self._connection.step(self._now_ms)
            self._notice_end()

    def receive(self, channel: int, datagram: bytes, now_ms: int) -> None:
        if not 0 <= channel < self._channels:
            raise ValueError(f"there is no channel {channel}")
        self._set_time(now_ms)
        if not self._connection:
            return
        try:
            number, pdu = self._read(bytes(datagram), self._connection)
        except codec.Refused as refusal:
            self._count(refusal.args[0])
            return
        self.diagnostics.note(channel, number, self._merger.is_new(number), self._now_ms)
        self._merger.receive(number, pdu, self._now_ms)
        self._pass_up()

    def send(self, message: bytes) -> bool:
        """False if the link is not up or the queue is full. It is stamped with the last time
        given, so it can only seem older than it is."""
        if not 0 < len(message) <= codec.LONGEST_MESSAGE:
            raise ValueError(f"a message has 1 to {codec.LONGEST_MESSAGE} bytes")
        if not self._connection or not self.up:
            return False
        return self._connection.send(bytes(message), self._now_ms)

    def take_message(self) -> "bytes | None":
        """A connection's last messages can be taken after its end, until the next one is up."""
        return self._messages.pop(0) if self._messages else None

    def take_datagram(self) -> "bytes | None":
        return self._datagrams.pop(0) if self._datagrams else None

    def close(self, now_ms: int, detail: int = 0) -> None:
        """End the connection, and drop what is unsent. Further steps will open another."""
        if not 0 <= detail <= 0xFFFF:
            raise ValueError("detail has 16 bits")
        self._now_ms = now_ms & MASK
        if self._connection:
            self._connection.disconnect(codec.USER_REQUEST, self._now_ms, detail)
            self._notice_end()

    def _set_time(self, now_ms: int) -> None:
        self._now_ms = now_ms & MASK
        if self._connection:
            self._connection.check_time(self._now_ms)
            self._notice_end()
        if not self._connection and not self._is_pausing():
            self._number = 0
            self._connection = Connection(
                self.settings, self._random_u32(), self._emit, self._now_ms
            )

    def _is_pausing(self) -> bool:
        """A client gives its server time to reopen, and does not flood one that refuses it."""
        if self._closed_ms is None or not self.settings.is_client:
            return False
        return ahead(self._now_ms, self._closed_ms) < self.settings.t_heartbeat_ms

    def _read(self, datagram: bytes, connection: Connection) -> "tuple[int, codec.Pdu]":
        """Every check that does not depend on order comes before the channels are merged. So a
        spoilt copy cannot shut out the good one, nor an old connection's PDU use up a number."""
        settings = self.settings
        number, payload = codec.unwrap(datagram, settings.check_code)
        pdu = codec.decode(payload, settings.safety_code, settings.md4_start)
        if pdu.receiver != settings.own_id or pdu.sender != settings.peer_id:
            raise codec.Refused("address")
        if connection.state == DOWN and (number or pdu.kind != codec.CONN_REQ):
            raise codec.Refused("no connection")
        if self._merger.is_new(number) and not connection.belongs(pdu):
            raise codec.Refused("confirmed number")
        return number, pdu

    def _pass_up(self) -> None:
        # While the application lags, nothing is confirmed, and so the peer's window closes.
        while self._connection and not (self.up and len(self._messages) >= MOST_UNTAKEN):
            pdu = self._merger.take()
            if pdu is None:
                return
            connection = self._connection
            failed = connection.receive(pdu, self._now_ms)
            if failed:
                self._count(failed)
            if connection.was_up and self._messages is not connection.messages:
                self._messages = connection.messages
                self.connections += 1
            self._notice_end()

    def _notice_end(self) -> None:
        if self._connection and self._connection.state == CLOSED:
            self.ending = self._connection.ending or self.ending
            self._connection = None
            self._closed_ms = self._now_ms
            self._merger = Merger(self.settings)
            self.diagnostics.forget_awaited()

    def _emit(self, pdu: codec.Pdu) -> None:
        settings = self.settings
        payload = codec.encode(pdu, settings.safety_code, settings.md4_start)
        if len(self._datagrams) == MOST_UNTAKEN:
            self._datagrams.pop(0)
        self._datagrams.append(codec.wrap(self._number, payload, settings.check_code))
        self._number = (self._number + 1) & MASK

    def _count(self, check: str) -> None:
        self.discarded[check] = min(self.discarded.get(check, 0) + 1, MASK)
