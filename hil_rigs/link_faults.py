"""What a faulty link does to the traffic that passes a node's port on the railway."""

from collections.abc import Callable
from functools import partial
from random import Random

from firmware.protocols.message import ADDRESS_MASK, DESTINATION_SHIFT, KIND_SHIFT
from hal.sim.can import CanPort, Tamper
from hal.sim.datagram import DatagramPort
from hal.sim.serial import SerialPort
from hil_rigs.nodes import Node
from hil_rigs.railway import Railway
from hil_rigs.scenario.events import link_of, links_of
from hil_rigs.scenario.schema import Event

Undo = Callable[[], None]
Outcomes = list[tuple[int, int, bytes]]  # each a delay, an identifier or address, and data

_USUAL_DELAY_MS = 150
# At a share of 1. On CAN it is the time of a frame.
_BABBLE_US = {"network": 1000, "cross": 700, "line": 540_000}
_BABBLE_BYTES = 64


class LinkFaults:
    """Faults on one port stack up, in the order they began."""

    def __init__(self, railway: Railway, rng: Random) -> None:
        self._railway = railway
        self._rng = rng
        self._effects: dict[tuple[Node, str], list[Tamper]] = {}
        self._unplugs: dict[tuple[Node, str], int] = {}

    def begin(self, node: Node, event: Event) -> Undo:
        link = link_of(event)
        if event.do in ("unplug", "bus-off"):
            self._plug(node, link, 1)
            return partial(self._plug, node, link, -1)
        if event.do == "babble":
            return self._babble(node, link, event.share or 1)
        if event.do == "partition":
            return self._partition(
                node, link, self._railway.nodes[event.other or ""][node.board.side]
            )
        return self._add(node, link, partial(self._spoil, event))

    def _plug(self, node: Node, link: str, change: int) -> None:
        self._unplugs[node, link] = unplugs = self._unplugs.get((node, link), 0) + change
        _port(node, link).connected = unplugs == 0

    def _spoil(self, event: Event, to: int, data: bytes) -> Outcomes:
        rng = self._rng
        if rng.random() >= (event.share or (0.5 if event.do == "reorder" else 1)):
            return [(0, to, data)]
        delay_us = round(1000 * (event.delay_ms or _USUAL_DELAY_MS))
        if event.do == "drop":
            return []
        if event.do == "repeat":
            return [(0, to, data), (delay_us, to, data)]
        if event.do == "corrupt":
            flipped = int.from_bytes(data, "little") ^ 1 << rng.randrange(8 * len(data))
            return [(0, to, flipped.to_bytes(len(data), "little"))]
        if event.do == "misroute":
            return [(0, _readdressed(to, self._railway.site.addresses[event.other or ""]), data)]
        return [(delay_us, to, data)]

    def _partition(self, node: Node, link: str, other: Node) -> Undo:
        def bar(address: int, to: int, data: bytes) -> Outcomes:
            return [] if to == _readdressed(to, address) else [(0, to, data)]

        addresses = self._railway.site.addresses
        undo_one = self._add(node, link, partial(bar, addresses[other.controller]))
        undo_other = self._add(other, link, partial(bar, addresses[node.controller]))

        def undo() -> None:
            undo_one()
            undo_other()

        return undo

    def _add(self, node: Node, link: str, effect: Tamper) -> Undo:
        effects = self._effects.setdefault((node, link), [])
        effects.append(effect)
        tamper = partial(_apply, effects)
        port = _port(node, link)
        if isinstance(port, SerialPort):
            port.tamper = lambda data: [(us, out) for us, _, out in tamper(0, data)]
        else:
            port.tamper = tamper
        return partial(effects.remove, effect)

    def _babble(self, node: Node, link: str, share: float) -> Undo:
        """Junk for every node on the link. On CAN it has the highest priority."""
        railway, board, rng = self._railway, node.board, self._rng
        site, scheduler = railway.site, railway.scheduler
        hearers = [site.addresses[name] for name in railway.nodes if link in links_of(site, name)]
        period_us = round(_BABBLE_US.get(link, railway.bus.frame_us) / share)
        going = [True]

        def babble() -> None:
            if not going:
                return
            scheduler.at(scheduler.now_us + period_us, babble)
            if isinstance(port := _port(node, link), SerialPort):
                port.transmit(rng.randbytes(_BABBLE_BYTES))
            elif link == "can":
                identifier = _readdressed(rng.getrandbits(KIND_SHIFT), rng.choice(hearers))
                board.can.offer(identifier, rng.randbytes(8))
            elif board.datagram.connected:
                junk = rng.randbytes(rng.randrange(1, _BABBLE_BYTES))
                railway.network.carry(2 * rng.choice(hearers) + board.side, junk)

        babble()
        return going.clear


def _port(node: Node, link: str) -> SerialPort | CanPort | DatagramPort:
    board = node.board
    ports: dict[str, SerialPort | CanPort | DatagramPort] = {
        "cross": board.cross_link,
        "line": board.line,
        "can": board.can,
    }
    return ports.get(link, board.datagram)


def _apply(effects: list[Tamper], to: int, data: bytes) -> Outcomes:
    outcomes = [(0, to, data)]
    for effect in effects:
        outcomes = [
            (delay_us + more_us, new_to, new_data)
            for delay_us, old_to, old_data in outcomes
            for more_us, new_to, new_data in effect(old_to, old_data)
        ]
    return outcomes


def _readdressed(to: int, address: int) -> int:
    """A CAN identifier and a datagram's address hold the destination in the same bits."""
    return to & ~(ADDRESS_MASK << DESTINATION_SHIFT) | address << DESTINATION_SHIFT
