"""Carries one channel's telegrams between its ports and its links."""

from firmware.native import Block, copy, get_bits, put_bits, safety_code
from firmware.protocols.message import (
    CODE_BYTES,
    DIAGNOSTICS,
    KIND_SHIFT,
    RECEIVER_MASK,
    Halt,
    Notice,
    Sync,
    route,
)
from firmware.vital.link import DATA, SYNC, TICK_SHIFT, Link
from firmware.vital.links import RECORD_BYTES, SESSION_BITS, SHORT_BYTES, Links

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Can, Datagram

_IDENTIFIER_BYTES = 4  # A datagram starts with the identifier that CAN carries by itself.
_SPARE_RECORDS = 8


class Post:
    def __init__(self, links: Links, side: int, can: "Can | None", datagram: "Datagram") -> None:
        self._links = links
        self._side = side
        self._can = can if links.on_can else None
        self._datagram = datagram
        self._has_datagrams = len(links.all) > links.on_can
        longest = SHORT_BYTES
        for link in links.all:
            longest = max(longest, link.takes[1], link.sends[1] + CODE_BYTES)
        self._telegram = Block(longest)
        self._packet = Block(_IDENTIFIER_BYTES + longest)
        self._notice_number = 0
        # Each network has its own share of the mail, so a babbling one cannot starve the other.
        self._frames = 2 * links.on_can + _SPARE_RECORDS if links.on_can else 0
        self._datagram_bytes = 0
        if self._has_datagrams:
            self._datagram_bytes = RECORD_BYTES + longest
            for link in links.all[links.on_can :]:
                self._datagram_bytes += 3 * RECORD_BYTES + 2 * link.takes[1] + SHORT_BYTES
        self.mail_bytes = self._frames * (RECORD_BYTES + SHORT_BYTES) + self._datagram_bytes
        if self._can is not None:
            self._can.accept(links.receiver(side), RECEIVER_MASK)

    def collect(self, mail: Block, at: int) -> int:
        """Add what has arrived to `mail`, and return where it ends. The rest waits a cycle."""
        if self._can is not None:
            for _ in range(self._frames):
                identifier = self._can.receive(self._telegram.data)
                if identifier < 0:
                    break
                at = _record(mail, at, identifier, self._telegram, 0, SHORT_BYTES)
        if self._has_datagrams:
            packet = self._packet
            last = at + self._datagram_bytes - RECORD_BYTES - len(self._telegram.data)
            while at <= last:
                length = self._datagram.receive(packet.data)
                if length == 0:
                    break
                identifier = get_bits(packet.pointer, 0, 29)
                length = 0 if packet.data[3] >> 5 else max(length - _IDENTIFIER_BYTES, 0)
                at = _record(mail, at, identifier, packet, _IDENTIFIER_BYTES, length)
        return at

    def dispatch(self) -> None:
        """Send what the cycle produced. Only a compared cycle may."""
        links = self._links
        index = 0
        for link in links.all:
            if link.pending:
                self._send_pending(link, index < links.on_can)
            index += 1
        for index in range(links.notice_count):
            body = self._blank()
            Notice.subject.put(body.pointer, links.notices[index] & 0xFFFF)
            Notice.reason.put(body.pointer, links.notices[index] >> 16)
            Notice.number.put(body.pointer, self._notice_number)
            self._notice_number = (self._notice_number + 1) & 0xFF
            to = route(links.address, DIAGNOSTICS)
            self._send(Notice.KIND, to, links.on_can > 0, Notice.BYTES, 0, 0)

    def announce_halt(self, reason: int) -> None:
        links = self._links
        for index in range(len(links.all)):
            body = self._blank()
            Halt.session.put(body.pointer, links.session)
            Halt.reason.put(body.pointer, reason)
            self._send(Halt.KIND, links.all[index].route, index < links.on_can, Halt.BYTES, 0, 0)

    def _send_pending(self, link: Link, on_can: bool) -> None:
        links = self._links
        body = self._telegram.pointer
        if link.pending & SYNC:
            self._blank()
            Sync.session.put(body, links.session)
            Sync.clock_ticks.put(body, links.now_ms >> TICK_SHIFT)
            self._send(Sync.KIND, link.route, on_can, Sync.BYTES, 0, 0)
        if link.pending & DATA:
            kind, length = link.sends
            copy(body, 0, link.outgoing, 0, length)
            sessions = links.session << SESSION_BITS | link.peer_session
            stamp = link.peer_clock_ms(links.now_ms) >> TICK_SHIFT
            self._send(kind, link.route, on_can, length, sessions, stamp)

    def _blank(self) -> Block:
        put_bits(self._telegram.pointer, 0, 16, 0)
        put_bits(self._telegram.pointer, 16, 24, 0)
        return self._telegram

    def _send(
        self, kind: int, to: int, on_can: bool, length: int, sessions: int, stamp: int
    ) -> None:
        body = self._telegram.pointer
        identifier = kind << KIND_SHIFT | to | self._side
        code = safety_code(body, 0, length, self._links.key, identifier, sessions, stamp)
        put_bits(body, 8 * length, 24, code)
        if on_can and self._can is not None:
            self._can.send(identifier, self._telegram.data)
        else:
            packet = self._packet
            packet.data[3] = 0
            put_bits(packet.pointer, 0, 29, identifier)
            copy(packet.pointer, _IDENTIFIER_BYTES, body, 0, length + CODE_BYTES)
            length += _IDENTIFIER_BYTES + CODE_BYTES
            self._datagram.send(identifier & RECEIVER_MASK, packet.data, length)


def _record(mail: Block, at: int, identifier: int, source: Block, start: int, length: int) -> int:
    put_bits(mail.pointer, 8 * at, 30, identifier)
    put_bits(mail.pointer, 8 * at + 30, 18, length << 2)
    copy(mail.pointer, at + RECORD_BYTES, source.pointer, start, length)
    return at + RECORD_BYTES + length
