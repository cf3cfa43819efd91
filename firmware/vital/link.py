"""One safe link between two controllers. Its checks are in firmware/native/link.c."""

from array import array

from firmware.native import link_send, pointer_into
from firmware.protocols.message import CODE_BYTES, HEADER_BYTES, Message

# The words of vr_link, and the bits of its status, as in link.h
ROUTE = 1
_TAKE_BYTES = 4
_SEND_BYTES = 5
_SIZE_BYTES = 6
STATUS = 7
STAMP_MS = 8
_PEER_SESSION = 11
_WORDS = 16

ALIVE = 1
NEWS = 2
BROKEN = 4
SYNC_DUE = 8
DATA_DUE = 16


def new_link(
    settings: tuple[int, int, int],
    sync_phase_ms: int,
    takes: type[Message],
    sends: type[Message],
    take_bytes: int,
    send_bytes: int,
) -> "array[int]":
    """Its words as they start. `settings` are the key, the route and the time-out."""
    kinds = max(takes.KIND, 0) << 4 | max(sends.KIND, 0)
    payload_words = _words(send_bytes) + 3 * _words(take_bytes)
    sizes = (take_bytes, send_bytes, 4 * (_WORDS + payload_words))
    state = (0, 0, sync_phase_ms, 0, -1, -1, -1, -1, -1)
    return array("i", settings + (kinds,) + sizes + state + (0,) * payload_words)


def _words(size_bytes: int) -> int:
    return (size_bytes + 3) // 4


class Link:
    """A view of its part of `Links.table`, which is where its state is compared.

    `inbox` is the last payload taken, and may be believed only while `alive`.
    """

    def __init__(self, at: int) -> None:
        self._at = at

    def lay_out(self, table: memoryview) -> None:
        at = self._at
        del self._at  # A fifth attribute would cost every link a larger table on a board.
        self.words = words = table[at : at + table[at + _SIZE_BYTES] // 4]
        inbox_at = _WORDS + _words(words[_SEND_BYTES])
        self.pointer = pointer_into(words)
        self.outbox = pointer_into(words[_WORDS:inbox_at])
        self.inbox = pointer_into(words[inbox_at : inbox_at + _words(words[_TAKE_BYTES])])

    def send(self) -> None:
        """Send `outbox` once this cycle has been compared."""
        link_send(self.pointer)

    @property
    def alive(self) -> bool:
        return self.words[STATUS] & ALIVE != 0

    @property
    def news(self) -> bool:
        """A telegram was taken this cycle."""
        return self.words[STATUS] & NEWS != 0

    @property
    def broken(self) -> bool:
        """It timed out, or the other end halted or restarted, this cycle."""
        return self.words[STATUS] & BROKEN != 0

    @property
    def stamp_ms(self) -> int:
        """The inbox was filled no earlier than this."""
        return self.words[STAMP_MS]

    @property
    def peer_session(self) -> int:
        return self.words[_PEER_SESSION]

    @property
    def bytes_in(self) -> int:
        """Of a whole data telegram."""
        return HEADER_BYTES + self.words[_TAKE_BYTES] + CODE_BYTES

    @property
    def bytes_out(self) -> int:
        return HEADER_BYTES + self.words[_SEND_BYTES] + CODE_BYTES
