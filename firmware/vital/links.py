"""All of a controller's safe links: checks what arrives and keeps what is to be sent.

This is compared state. It works on mail that both channels have agreed on, and touches no port.
"""

from array import array

from firmware.native import Block, get_bits, safety_code
from firmware.protocols.message import (
    CODE_BYTES,
    DESTINATION_SHIFT,
    KIND_SHIFT,
    ROUTE_MASK,
    Halt,
    Message,
    Sync,
    route,
)
from firmware.vital.link import SYNC_PERIOD_MS, TICK_SHIFT, Link, full_stamp_ms
from firmware.vital.state import Vital
from firmware.vital.wrap import since

# Mail is a run of records: identifier (4 bytes), length (2), telegram.
RECORD_BYTES = 6
SHORT_BYTES = 8  # a whole halt, sync or notice
SESSION_BITS = 14

# Why a telegram was thrown away: indices of `Links.rejected`
FOREIGN = 0
DAMAGED = 1
STALE = 2
REPEATED = 3


class Links(Vital):
    def __init__(self, address: int, key: int, notices: int = 0) -> None:
        self.address = address
        self.key = key
        self.session = 0
        self.now_ms = 0
        self.all: list[Link] = []
        self.on_can = 0  # The first so many links are on CAN, and the rest on datagrams.
        self.rejected = array("H", [0, 0, 0, 0])
        self.notices = array("i", [0] * max(notices, 1))  # reason << 16 | subject
        self.notice_count = 0
        self._by_route: dict[int, Link] = {}

    def on_bus(
        self, peer: int, timeout_ms: int, takes: type[Message], sends: type[Message], group: int = 0
    ) -> Link:
        link = Link(route(self.address, peer, group), timeout_ms, takes, sends)
        self.all.insert(self.on_can, link)
        self.on_can += 1
        self._by_route[route(peer, self.address, group)] = link
        return link

    def on_network(
        self,
        peer: int,
        timeout_ms: int,
        takes: type[Message],
        sends: type[Message],
        take_bytes: int = 0,
        send_bytes: int = 0,
    ) -> Link:
        link = Link(route(self.address, peer), timeout_ms, takes, sends, take_bytes, send_bytes)
        self.all.append(link)
        self._by_route[route(peer, self.address)] = link
        return link

    def receiver(self, side: int) -> int:
        return self.address << DESTINATION_SHIFT | side

    def notify(self, reason: int, subject: int) -> None:
        if self.notice_count < len(self.notices):
            self.notices[self.notice_count] = reason << 16 | subject
            self.notice_count += 1

    def begin_cycle(self, now_ms: int) -> None:
        self.now_ms = now_ms
        self.notice_count = 0
        phase_ms = 0
        for link in self.all:
            link.begin_cycle(now_ms, phase_ms)
            phase_ms = (phase_ms + 31) % SYNC_PERIOD_MS

    def open_mail(self, side: int, mail: Block, at: int, end: int) -> None:
        """Take the telegrams that channel `side` received."""
        while at + RECORD_BYTES <= end:
            identifier = get_bits(mail.pointer, 8 * at, 29)
            length = mail.data[at + 4] | mail.data[at + 5] << 8
            at += RECORD_BYTES
            link = self._by_route.get(identifier & ROUTE_MASK)
            if link is None or identifier & 1 != side or at + length > end:
                self._reject(FOREIGN)
            elif identifier >> KIND_SHIFT == link.takes[0] and length == link.takes[1]:
                self._open_data(link, identifier, mail, at)
            elif identifier >> KIND_SHIFT <= Sync.KIND and length == SHORT_BYTES:
                self._open_short(link, identifier, mail, at)
            else:
                self._reject(FOREIGN)
            at += length

    def _open_data(self, link: Link, identifier: int, mail: Block, at: int) -> None:
        length = link.takes[1] - CODE_BYTES
        stamp_ms = full_stamp_ms(mail.data[at + 1], self.now_ms)
        sessions = link.peer_session << SESSION_BITS | self.session
        code = safety_code(
            mail.pointer, at, length, self.key, identifier, sessions, stamp_ms >> TICK_SHIFT
        )
        if code != get_bits(mail.pointer, 8 * (at + length), 24):
            self._reject(DAMAGED)
        elif since(self.now_ms, stamp_ms) > link.timeout_ms:
            self._reject(STALE)
        elif not link.hear_copy(mail, at, stamp_ms, identifier & 1):
            self._reject(REPEATED)

    def _open_short(self, link: Link, identifier: int, mail: Block, at: int) -> None:
        code = safety_code(mail.pointer, at, Sync.BYTES, self.key, identifier, 0, 0)
        if code != get_bits(mail.pointer, 8 * (at + Sync.BYTES), 24):
            self._reject(DAMAGED)
            return
        session = get_bits(mail.pointer, 8 * at + Sync.session.start, Sync.session.width)
        if identifier >> KIND_SHIFT == Halt.KIND:
            link.hear_halt(session)
        else:
            ticks = get_bits(mail.pointer, 8 * at + Sync.clock_ticks.start, Sync.clock_ticks.width)
            link.hear_sync(self.now_ms, session, ticks << TICK_SHIFT)

    def _reject(self, why: int) -> None:
        self.rejected[why] = (self.rejected[why] + 1) & 0xFFFF

    def expire(self) -> None:
        now_ms = self.now_ms
        for link in self.all:
            if link.alive and not link.news and since(now_ms, link.stamp_ms) > link.timeout_ms:
                link.lose()
