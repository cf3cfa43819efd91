"""Steps one real zone controller from any state that it has been in."""

from typing import NamedTuple

from firmware.native import Block
from firmware.protocols.message import ADDRESS_MASK, DESTINATION_SHIFT, GROUP_SHIFT
from firmware.protocols.radio import Authority
from firmware.protocols.signaller import REBUILDING
from firmware.vital import events, link
from firmware.vital.image import Image
from firmware.vital.link import ALIVE, BROKEN, DATA_DUE, NEWS, STAMP_MS, STATUS, SYNC_DUE
from firmware.vital.wrap import MASK
from firmware.zone.controller import Zone
from hil_rigs.search.link import TRAINS, End, Mail
from hil_rigs.search.roads import Stretch
from hil_rigs.search.snapshot import Snapshot, Snapshots

# The words of vr_link that the firmware's Python has no public name for
_TIMEOUT_MS = 2
_TAKE_BYTES = 4
_SEND_BYTES = 5
_PEER_SESSION = 11
_PEER_MS = 12
_WORDS = 16

_NOW_MS = 1000  # Every cycle is at this time, so the older stamps lie before the clock's wrap.


class Shown(NamedTuple):
    """What a unit does to the railway in a cycle, and what it is judged by."""

    pins: bytes = b""
    commands: bool = False
    holds: tuple[frozenset[Stretch], ...] = ()  # for each train, if it has granted any authority


class UnitState(NamedTuple):
    sent: Mail
    shown: Shown
    session: int
    ends: tuple[End, ...]
    snapshot: Snapshot  # empty once it has failed


class _Port:
    """Where a modelled end meets the zone's own view of that link."""

    def __init__(self, zone_link: link.Link, parties: dict[int, int]) -> None:
        self.words = words = zone_link.words
        route = words[link.ROUTE]
        self.start = End(parties[route >> DESTINATION_SHIFT & ADDRESS_MASK], route >> GROUP_SHIFT)
        self.timeout_ms = words[_TIMEOUT_MS]
        self.outbox = words[_WORDS:].cast("B")[: words[_SEND_BYTES]]
        inbox_at = _WORDS + (words[_SEND_BYTES] + 3) // 4
        self._inbox = words[inbox_at:].cast("B")[: words[_TAKE_BYTES]]
        self._blank = bytes(len(self._inbox))

    def show(self, end: End) -> None:
        words = self.words
        words[STATUS] = SYNC_DUE | ALIVE * end.alive | NEWS * end.news | BROKEN * end.broken
        words[STAMP_MS] = _NOW_MS - (end.age_ms if end.alive else 2 * self.timeout_ms) & MASK
        words[_PEER_SESSION] = words[_PEER_MS] = end.peer_session
        self._inbox[:] = end.inbox or self._blank


class Unit:
    def __init__(self, party: int, image: bytes, parties: dict[int, int]) -> None:
        """`parties` are by address."""
        self._party = party
        self._zone = zone = Zone(Image(image))
        zone.links.lay_out()
        self._ports = [_Port(each, parties) for each in zone.links.all]
        self._snapshots = Snapshots(zone, [port.outbox for port in self._ports])
        self._inputs = Block(zone.input_bytes)  # Its store stays blank.
        self._authority = Block(Authority.BYTES)
        self._power_up = self._snapshots.take()
        self._paths: dict[tuple[int, ...], frozenset[Stretch]] = {}
        self.events: set[int] = set()  # the reason codes of all its steps

    def started(self, session: int) -> UnitState:
        ends = tuple(port.start for port in self._ports)
        return UnitState((), Shown(), session, ends, self._power_up)

    def step(self, state: UnitState, mail: Mail, levels: bytes) -> UnitState:
        if not state.snapshot:
            return state
        zone, session = self._zone, state.session
        self._snapshots.restore(state.snapshot)
        ends = []
        for port, end in zip(self._ports, state.ends, strict=True):
            end = end.hear(mail, session, port.timeout_ms)
            # The zone looks at a lost train's last report. Other dead inboxes are never believed.
            if end.inbox and not end.alive and end.peer not in TRAINS:
                end = end._replace(inbox=b"")
            port.show(end)
            ends.append(end)
        self._inputs.data[: len(levels)] = levels
        # Two free-running counts would multiply the states. One spaces a standby's statuses, and
        # the other is read only against a neighbour's telegrams, of which there are none here.
        zone.desk._rested, zone.borders._commanded_ms = -1, 0
        zone.step(_NOW_MS, self._inputs, self._inputs)
        self._drain_events()
        sent = []
        for port, end in zip(self._ports, ends, strict=True):
            status = port.words[STATUS]
            if status & (SYNC_DUE | DATA_DUE):
                payload = bytes(port.outbox) if status & DATA_DUE else None
                sent.append(end.say(self._party, session, payload, status & SYNC_DUE != 0))
        mail = tuple(sent)
        return UnitState(mail, self._shown(mail), session, tuple(ends), self._snapshots.take())

    def _drain_events(self) -> None:
        queue = self._zone.events
        for index in range(queue.count):
            self.events.add(queue.words[index] >> events.REASON_SHIFT & 0xFF)
            queue.words[index] = queue.values[index] = 0
        queue.count = 0

    def _shown(self, sent: Mail) -> Shown:
        zone = self._zone
        commands, grants = zone.role >= REBUILDING, False
        for telegram in sent:
            if telegram.destination in TRAINS:
                commands = True
                if telegram.payload is not None:
                    self._authority.data[:] = telegram.payload
                    grants = grants or Authority.granted.get(self._authority.pointer) == 1
        paths = [train.path.legs[: train.path.count] for train in zone.trains if grants]
        return Shown(bytes(zone.pins), commands, tuple([self._held(tuple(p)) for p in paths]))

    def _held(self, legs: tuple[int, ...]) -> frozenset[Stretch]:
        if legs not in self._paths:
            self._paths[legs] = frozenset(map(self._stretch, legs))
        return self._paths[legs]

    def _stretch(self, leg: int) -> Stretch:
        layout, segment = self._zone.layout, leg >> 1
        start_mm = layout.starts_mm[segment]
        return Stretch(layout.tracks[segment], start_mm, start_mm + layout.lengths_mm[segment])


def failed(state: UnitState) -> UnitState:
    """Without a word, and its relay drops."""
    return UnitState((), Shown(), state.session, (), ())
