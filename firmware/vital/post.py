"""Carries one channel's telegrams between its ports and its links."""

from firmware.native import Block, copy, get_bits, link_write, links_post, put_bits, safety_code
from firmware.protocols.message import (
    DIAGNOSTICS,
    KIND_SHIFT,
    RECEIVER_MASK,
    Halt,
    Notice,
    route,
)
from firmware.vital.link import DATA_DUE, ROUTE, STATUS, SYNC_DUE, Link
from firmware.vital.links import RECORD_BYTES, SHORT_BYTES, Links

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer
    from hal.ports import Can, Datagram

_IDENTIFIER_BYTES = 4  # A datagram starts with the identifier that CAN carries by itself.
_SPARE_RECORDS = 8
_LONG_BYTES = 128
_MOST_BYTES = 9000  # in a cycle: 100 ms of the cross link
_SHORT_PAYLOAD_BYTES = 5


class Post:
    def __init__(self, links: Links, side: int, can: "Can | None", datagram: "Datagram") -> None:
        self._links = links
        self._side = side
        self._can = can if links.on_can else None
        self._datagram = datagram
        self._has_datagrams = len(links.all) > links.on_can
        longest = SHORT_BYTES
        for link in links.all:
            longest = max(longest, link.bytes_in, link.bytes_out)
        self._telegram = Block(longest)
        self._packet = Block(_IDENTIFIER_BYTES + longest)
        self._notice_number = 0
        # Each network has its own share of the mail, so a babbling one cannot starve the other.
        self._frames = 3 * links.on_can // 2 + _SPARE_RECORDS if links.on_can else 0
        self._datagram_bytes = 0
        if self._has_datagrams:
            for link in links.all[links.on_can :]:
                telegrams = 2 if link.bytes_in < _LONG_BYTES else 1  # Long ones come seldom.
                self._datagram_bytes += telegrams * (RECORD_BYTES + link.bytes_in)
                self._datagram_bytes += RECORD_BYTES + SHORT_BYTES
            self._datagram_bytes = min(self._datagram_bytes - links.unused_bytes, _MOST_BYTES)
            self._datagram_bytes += RECORD_BYTES + longest
        self.mail_bytes = self._frames * (RECORD_BYTES + SHORT_BYTES) + self._datagram_bytes
        if self._can is not None:
            self._can.accept(links.receiver(side), RECEIVER_MASK)

    def collect(self, mail: Block, at: int) -> int:
        """Add what has arrived to `mail`, and return where it ends. The rest waits a cycle."""
        can, records = self._can, mail.pointer
        if can is not None:
            data, body = self._telegram.data, self._telegram.pointer
            for _ in range(self._frames):
                identifier = can.receive(data)
                if identifier < 0:
                    break
                at = links_post(records, at, identifier, body, 0, SHORT_BYTES)
        if self._has_datagrams:
            packet = self._packet
            last = at + self._datagram_bytes - RECORD_BYTES - len(self._telegram.data)
            while at <= last:
                length = self._datagram.receive(packet.data)
                if length == 0:
                    break
                identifier = get_bits(packet.pointer, 0, 29)
                length = 0 if packet.data[3] >> 5 else max(length - _IDENTIFIER_BYTES, 0)
                at = links_post(records, at, identifier, packet.pointer, _IDENTIFIER_BYTES, length)
        return at

    def dispatch(self) -> None:
        """Send what the cycle produced. Only a compared cycle may."""
        links = self._links
        index = 0
        for link in links.all:
            status = link.words[STATUS]
            if status & SYNC_DUE:
                self._write(link, SYNC_DUE, index < links.on_can)
            if status & DATA_DUE:
                self._write(link, DATA_DUE, index < links.on_can)
            index += 1

    def _write(self, link: Link, due: int, on_can: bool) -> None:
        links = self._links
        body = self._telegram.pointer
        identifier = link_write(link.pointer, due, links.now_ms, links.session, self._side, body)
        if on_can and self._can is not None:
            self._can.send(identifier, self._telegram.data)
        else:
            self._send_datagram(identifier, link.bytes_out if due == DATA_DUE else SHORT_BYTES)

    def announce(self, reason: int, subject: int) -> None:
        links = self._links
        body = self._blank()
        Notice.subject.put(body, subject)
        Notice.reason.put(body, reason)
        Notice.number.put(body, self._notice_number)
        self._notice_number = (self._notice_number + 1) & 0xFF
        if links.all:
            to = Notice.KIND << KIND_SHIFT | route(links.address, DIAGNOSTICS)
            self._send_short(to, links.on_can > 0)

    def announce_halt(self, reason: int) -> None:
        links = self._links
        body = self._blank()
        Halt.session.put(body, links.session)
        Halt.reason.put(body, reason)
        for index in range(len(links.all)):
            to = Halt.KIND << KIND_SHIFT | links.all[index].words[ROUTE]
            self._send_short(to, index < links.on_can)

    def _blank(self) -> "Pointer":
        put_bits(self._telegram.pointer, 0, 16, 0)
        put_bits(self._telegram.pointer, 16, 24, 0)
        return self._telegram.pointer

    def _send_short(self, to: int, on_can: bool) -> None:
        body = self._telegram.pointer
        identifier = to | self._side
        code = safety_code(body, 0, _SHORT_PAYLOAD_BYTES, self._links.key, identifier, 0, 0)
        put_bits(body, 8 * _SHORT_PAYLOAD_BYTES, 24, code)
        if on_can and self._can is not None:
            self._can.send(identifier, self._telegram.data)
        else:
            self._send_datagram(identifier, SHORT_BYTES)

    def _send_datagram(self, identifier: int, length: int) -> None:
        packet = self._packet
        packet.data[3] = 0
        put_bits(packet.pointer, 0, 29, identifier)
        copy(packet.pointer, _IDENTIFIER_BYTES, self._telegram.pointer, 0, length)
        self._datagram.send(identifier & RECEIVER_MASK, packet.data, _IDENTIFIER_BYTES + length)
