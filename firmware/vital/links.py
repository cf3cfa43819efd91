"""All of a controller's safe links: checks what arrives and keeps what is to be sent.

This is compared state. It works on mail that both channels have agreed on, and touches no port.
"""

from array import array

from firmware.native import Block, links_begin_cycle, links_expire, links_open_mail, pointer
from firmware.protocols.message import DESTINATION_SHIFT, LAST_UNIT, Message, route
from firmware.vital.link import Link, new_link
from firmware.vital.state import Vital

RECORD_BYTES = 6  # before each telegram in the mail
SHORT_BYTES = 8  # a whole halt, sync or notice
SESSION_BITS = 14

# Why a telegram was thrown away: indices of `Links.rejected`
FOREIGN = 0
DAMAGED = 1
STALE = 2
REPEATED = 3

_COUNT = 4  # the last word of vr_links
_SYNC_PERIOD_MS = 1000
_SYNCS_APART_MS = 31  # so that an evaluator's links do not all sync in one cycle


class Links(Vital):
    """Add every link, then call `lay_out`."""

    unused_bytes = 0  # of its links' telegrams: only one unit of a zone sends the long ones

    def __init__(self, address: int, key: int, follows: bool = False) -> None:
        """If it `follows`, a link to a zone's unit turns to whichever unit calls it."""
        self._follows = follows
        self.address = address
        self.key = key
        self.session = 0
        self.now_ms = 0
        self.all: list[Link] = []
        self.on_can = 0  # The first so many links are on CAN, and the rest on datagrams.
        self.table = array("i")
        self._entries: list[tuple[int, int]] = []

    def on_bus(
        self, peer: int, timeout_ms: int, takes: type[Message], sends: type[Message], group: int = 0
    ) -> Link:
        """Give `Message` for a direction that carries no data."""
        link = self._add(peer, group, timeout_ms, takes, sends, takes.BYTES, sends.BYTES)
        self.all.insert(self.on_can, link)
        self.on_can += 1
        return link

    def on_network(
        self,
        peer: int,
        timeout_ms: int,
        takes: type[Message],
        sends: type[Message],
        take_bytes: int = 0,
        send_bytes: int = 0,
        group: int = 0,
    ) -> Link:
        """Give sizes where a telegram's rows vary."""
        take_bytes, send_bytes = take_bytes or takes.BYTES, send_bytes or sends.BYTES
        self.all.append(self._add(peer, group, timeout_ms, takes, sends, take_bytes, send_bytes))
        return self.all[-1]

    def _add(
        self,
        peer: int,
        group: int,
        timeout_ms: int,
        takes: type[Message],
        sends: type[Message],
        take_bytes: int,
        send_bytes: int,
    ) -> Link:
        at = len(self.table)
        settings = (self.key, route(self.address, peer, group), timeout_ms)
        phase_ms = len(self.all) * _SYNCS_APART_MS % _SYNC_PERIOD_MS
        self.table.extend(new_link(settings, phase_ms, takes, sends, take_bytes, send_bytes))
        source = 0 if self._follows and peer <= LAST_UNIT else peer
        self._entries.append((route(source, self.address, group), at))
        return Link(at)

    def lay_out(self) -> None:
        """Puts the table's head and entries before the links, as in links.h."""
        first = _COUNT + 1 + 2 * len(self.all)
        head = array("i", [0] * _COUNT + [len(self.all)])
        for taken_route, at in sorted(self._entries):
            head.extend(array("i", (taken_route, 4 * (first + at))))
        self.table = head + self.table
        self._entries = []
        self._pointer = pointer(self.table)
        self.rejected = memoryview(self.table)[:_COUNT]
        for link in self.all:
            link.lay_out(memoryview(self.table)[first:])

    def receiver(self, side: int) -> int:
        return self.address << DESTINATION_SHIFT | side

    def begin_cycle(self, now_ms: int) -> None:
        self.now_ms = now_ms
        links_begin_cycle(self._pointer, 4 * len(self.table), now_ms)

    def open_mail(self, side: int, mail: Block, at: int, end: int) -> None:
        """Take the telegrams that channel `side` received."""
        if end > at:
            size = 4 * len(self.table)
            links_open_mail(
                self._pointer, size, self.now_ms, self.session, side, mail.pointer, at, end
            )

    def expire(self) -> None:
        links_expire(self._pointer, 4 * len(self.table), self.now_ms)
