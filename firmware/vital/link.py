"""One safe link between two controllers, with the defences of EN 50159.

Each channel sends its own copy of a telegram, and the receiver takes it only when both copies
have come and match. The safety code covers the identifier, both ends' sessions and the whole
time stamp, though only the stamp's low byte is sent. The stamp is in the receiver's clock, as the
sender last heard it, and never ahead of the truth: so the receiver can tell a telegram's age.
docs/architecture.md sets these against the threats.
"""

from firmware.native import Block, copy, equal
from firmware.protocols.message import CODE_BYTES, HEADER_BYTES, Message
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since

TICK_SHIFT = 5  # stamps count 32 ms ticks
SYNC_PERIOD_MS = 1000
_SYNC_LIFE_MS = 60_000
_AHEAD_TICKS = 16  # a late cycle at either end can put a stamp a little ahead
_NEARBY_MS = 256 << TICK_SHIFT

# What a link has to send this cycle
DATA = 1
SYNC = 2


def full_stamp_ms(low_byte: int, now_ms: int) -> int:
    """The latest plausible time that ends in this byte. The safety code proves it or not."""
    latest = (now_ms >> TICK_SHIFT) + _AHEAD_TICKS
    return ((latest - ((latest - low_byte) & 0xFF)) << TICK_SHIFT) & MASK


class Link(Vital):
    """`inbox` is the last payload taken, and may be believed only while `alive`."""

    def __init__(
        self,
        route: int,
        timeout_ms: int,
        takes: type[Message],
        sends: type[Message],
        take_bytes: int = 0,
        send_bytes: int = 0,
    ) -> None:
        """Give `Message` for a direction that carries no data, and sizes where rows vary."""
        take_bytes = take_bytes or takes.BYTES
        send_bytes = send_bytes or sends.BYTES
        held = HEADER_BYTES + take_bytes
        self.route = route
        self.timeout_ms = timeout_ms
        self.takes = (takes.KIND, held + CODE_BYTES)
        self.sends = (sends.KIND, HEADER_BYTES + send_bytes)
        # Two places for a copy that awaits its twin, then the inbox, then the outbox.
        self._store = Block(3 * held + HEADER_BYTES + send_bytes)
        self.inbox = self._store.part(2 * held + HEADER_BYTES, take_bytes)
        self.outgoing = self._store.part(3 * held, HEADER_BYTES + send_bytes)
        self.outbox = self._store.part(3 * held + HEADER_BYTES, send_bytes)
        self._even_held = self._odd_held = -1  # the copy's stamp, plus its side

        self.alive = False
        self.news = False  # a telegram was taken this cycle
        self.broken = False  # it timed out, or the other end halted or restarted, this cycle
        self.stamp_ms = 0  # the inbox was filled no earlier than this
        self.peer_session = -1
        self._peer_halted = False
        self._peer_ms = -1  # the other end's clock, as heard at `_heard_ms`
        self._heard_ms = 0
        self._sync_ms = -1
        self.pending = 0

    def send(self, now_ms: int) -> None:
        """Send `outbox` once this cycle has been compared."""
        if self._peer_ms >= 0:
            self.pending |= DATA
            store = self._store.data
            at = len(store) - self.sends[1]
            store[at] = (store[at] + 1) & 0xFF
            store[at + 1] = (self.peer_clock_ms(now_ms) >> TICK_SHIFT) & 0xFF

    def peer_clock_ms(self, now_ms: int) -> int:
        """A lower bound on the other end's clock, even if it runs 3 % slower than ours."""
        elapsed_ms = since(now_ms, self._heard_ms)
        return (self._peer_ms + elapsed_ms - (elapsed_ms >> 5)) & MASK

    def begin_cycle(self, now_ms: int, sync_phase_ms: int) -> None:
        self.news = self.broken = False
        self.pending = 0
        if self._sync_ms < 0 or (now_ms - self._sync_ms) & MASK >= SYNC_PERIOD_MS:
            # Phases keep an evaluator's links from all syncing in one cycle.
            self._sync_ms = (now_ms - sync_phase_ms) & MASK if self._sync_ms < 0 else now_ms
            self.pending = SYNC
            if since(now_ms, self._heard_ms) > _SYNC_LIFE_MS:
                self._peer_ms = -1

    def hear_sync(self, now_ms: int, session: int, clock_ms: int) -> None:
        if session != self.peer_session:
            self.lose()
            self.peer_session = session
            self._peer_halted = False
            self._peer_ms = self._even_held = self._odd_held = -1
            self.pending = SYNC
            # The sync may be a late one from a former life, with that life's telegrams behind it.
            self.stamp_ms = now_ms >> TICK_SHIFT << TICK_SHIFT
        # A delayed or repeated sync is older than what is known, and changes nothing.
        if self._peer_ms < 0 or since(clock_ms, self.peer_clock_ms(now_ms)) > 0:
            self._peer_ms = clock_ms
            self._heard_ms = now_ms

    def hear_halt(self, session: int) -> None:
        if session == self.peer_session and not self._peer_halted:
            self._peer_halted = True
            self.lose()

    def lose(self) -> None:
        self.alive = self.news = False
        self.broken = True

    def hear_copy(self, mail: Block, at: int, stamp_ms: int, side: int) -> bool:
        """Take one channel's copy, already checked and fresh. False if it is not the newest."""
        size = self.takes[1] - CODE_BYTES
        store = self._store
        sequence = mail.data[at]
        if self._peer_halted or (self.alive and not self._is_newer(stamp_ms, sequence, 2 * size)):
            return False
        if 0 < since(self.stamp_ms, stamp_ms) <= self.timeout_ms:
            return False
        odd = sequence & 1
        held = self._odd_held if odd else self._even_held
        if held == stamp_ms + 1 - side and equal(store.pointer, odd * size, mail.pointer, at, size):
            copy(store.pointer, 2 * size, mail.pointer, at, size)
            self.stamp_ms = stamp_ms
            self.alive = self.news = True
        elif held < 0 or not 1 < (held - stamp_ms) & MASK < _NEARBY_MS:
            copy(store.pointer, odd * size, mail.pointer, at, size)
            if odd:
                self._odd_held = stamp_ms + side
            else:
                self._even_held = stamp_ms + side
        return True

    def _is_newer(self, stamp_ms: int, sequence: int, inbox_at: int) -> bool:
        if stamp_ms != self.stamp_ms:
            return since(stamp_ms, self.stamp_ms) > 0
        return 0 < (sequence - self._store.data[inbox_at]) & 0xFF < 0x80
