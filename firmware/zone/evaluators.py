"""The links to the zone's evaluators: section states in, and the signaller's orders out."""

from firmware.protocols import reasons
from firmware.protocols.trackside import Order, Sections
from firmware.vital.image import Image
from firmware.vital.link import Link
from firmware.vital.links import Links
from firmware.vital.state import Vital

_TIMEOUT_MS = 1000
_ORDER_CYCLES = 3  # It is sent in all but the last, so that the next cannot overwrite it.


class Group(Vital):
    """The sections that an evaluator reports in one telegram."""

    def __init__(self, link: Link, sections: tuple[int, ...]) -> None:
        self.link = link
        self.sections = sections
        self._order_cycles = 0

    def order(self, section: int, order: int) -> int:
        """What comes of it is for the evaluator to say. There is no answer while it is busy."""
        if self._order_cycles:
            return reasons.NONE
        outbox = self.link.outbox
        Order.number.put(outbox, Order.number.get(outbox) % 0xFF + 1)
        Order.order.put(outbox, order)
        Order.row.put(outbox, self.sections.index(section))
        self._order_cycles = _ORDER_CYCLES
        return reasons.ACCEPTED

    def send(self, in_command: bool) -> None:
        if self._order_cycles:
            self._order_cycles = self._order_cycles - 1 if in_command else 0
            if self._order_cycles:
                self.link.send()


def groups_of(image: Image, links: Links) -> list[Group]:
    return [
        Group(links.on_bus(row[0], _TIMEOUT_MS, Sections, Order, row[1]), row[2:])
        for row in image.table("groups")
    ]
