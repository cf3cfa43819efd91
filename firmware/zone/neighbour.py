"""One neighbouring zone: what it says of the track that both zones see, and of its trains there."""

from firmware.native import Block, copy, equal
from firmware.protocols.signaller import TABLE_BYTES, Table
from firmware.protocols.units import Border
from firmware.vital.links import Links
from firmware.vital.state import Vital
from firmware.vital.wrap import since
from firmware.zone.layout import CYCLE_MS, OWN, Layout
from firmware.zone.record import ROUTES_BYTES, SIGHTING_BYTES

ROW_BYTES = SIGHTING_BYTES + ROUTES_BYTES
_TRUSTED_MS = 4000  # long enough for its warm standby to take over
_OLD_MS = 60_000


class Neighbour(Vital):
    def __init__(
        self, layout: Layout, links: Links, home: int, row: tuple[int, ...], borders: int
    ) -> None:
        """`home` is how the layout names it. It is heard from whichever unit is in command."""
        self.home = home
        self.zone, self.most_rows = row[:2]
        self.sections = tuple(n for n in range(len(layout.homes)) if layout.shared[n] == home)
        self.theirs = tuple(layout.homes[section] != OWN for section in self.sections)
        self.sections_at = Border.BYTES + 2 * borders
        self.rows_at = self.sections_at + len(self.sections)
        self.size = size = self.rows_at + ROW_BYTES * self.most_rows
        self.links = [
            links.on_network(unit, _TRUSTED_MS, Border, Border, size, size) for unit in row[2:]
        ]
        links.unused_bytes += (len(self.links) - 1) * size
        self.heard = Block(size)  # its last complete telegram
        self.told = Block(size)
        self.age_ms = _OLD_MS
        self.news = self.new_table = self._complete = False
        self.met = False  # Its trains have been taken into account.
        self.disputed = False  # It claims a train that this zone holds.

    def listen(self, now_ms: int) -> None:
        self.age_ms = min(self.age_ms + CYCLE_MS, _OLD_MS)
        self.news = False
        for link in self.links:
            age_ms = max(since(now_ms, link.stamp_ms), 0)
            if link.news and age_ms <= self.age_ms:  # A unit that has stood down may be late.
                self.age_ms = age_ms
                self.news = self._complete = Border.complete.get(link.inbox) == 1
                if self.news:
                    changed = not equal(self.heard.pointer, 0, link.inbox, 0, TABLE_BYTES)
                    self.new_table = self.new_table or changed
                    copy(self.heard.pointer, 0, link.inbox, 0, self.size)

    def is_trusted(self) -> bool:
        return self._complete and self.met and self.age_ms <= _TRUSTED_MS

    def is_open(self) -> bool:
        """Trains may be sent onto its track."""
        heard = self.heard.pointer
        serves = Border.confirmed.get(heard) and not Table.stops_all.get(heard)
        return self.is_trusted() and bool(serves) and not self.disputed

    def send(self) -> None:
        for link in self.links:
            copy(link.outbox, 0, self.told.pointer, 0, self.size)
            link.send()
