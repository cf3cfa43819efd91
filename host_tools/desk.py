"""The signaller's desk: sends commands to a zone controller, and shows what it answers.

The desk is one ordinary computer that speaks for both channels of its safe link. It is not
vital: the zone controller checks every command.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from firmware.native import Block
from firmware.protocols import signaller
from firmware.protocols.signaller import Command, Status
from firmware.vital.links import Links
from firmware.vital.post import Post
from firmware.vital.wrap import MASK
from hal.ports import Datagram
from host_tools.site.images import network_key
from host_tools.site.model import DESK, ZONE, Route, Section, Site, Track, Train
from host_tools.site.segments import millimetres
from host_tools.telegrams import ORDERS, TRACKING, mode_name

PERIOD_MS = 200
_TRAIN_ORDERS = {"on-sight": signaller.ORDER_ON_SIGHT, "allow-shunting": signaller.ALLOW_SHUNTING}
_TIMEOUT_MS = 2000

Answered = Callable[[int | None], None]  # a reason code, or None if the zone went away first


@dataclass(frozen=True)
class TrainStatus:
    tracking: str
    locked_route: Route | None
    waiting_route: Route | None
    mode: str


class Desk:
    def __init__(self, site: Site, ports: Sequence[Datagram], session: int) -> None:
        """`ports` are the desk's addresses for channels A and B."""
        self._routes = list(site.routes.values())
        self._links = Links(site.addresses[DESK], network_key(site))
        self._links.session = session
        status_bytes = Status.BYTES + Status.ROW_BYTES * len(site.radio_trains)
        self._zone = self._links.on_network(
            site.addresses[ZONE], _TIMEOUT_MS, Status, Command, take_bytes=status_bytes
        )
        self._links.lay_out()
        self._posts = [Post(self._links, side, None, port) for side, port in enumerate(ports)]
        self._mail = Block(self._posts[0].mail_bytes)
        self._queue: deque[tuple[tuple[int, ...], Answered]] = deque()
        self._number = 0
        self._sent = False

    @property
    def online(self) -> bool:
        return self._zone.alive

    def status(self, train: Train) -> TrainStatus:
        """As last heard."""
        inbox = self._zone.inbox
        locked, waiting = (
            self._routes[index] if index >= 0 else None
            for index in (
                Status.locked_route.get(inbox, train.index),
                Status.waiting_route.get(inbox, train.index),
            )
        )
        tracking = TRACKING[Status.tracking.get(inbox, train.index)]
        return TrainStatus(
            tracking, locked, waiting, mode_name(Status.mode.get(inbox, train.index))
        )

    def register(
        self, train: Train, track: Track, offset_m: float, direction: int, answered: Answered
    ) -> None:
        place = (track.index, millimetres(offset_m), int(direction < 0))
        self._queue.append(((signaller.REGISTER, train.index, *place, 0), answered))

    def declare_absent(self, train: Train, answered: Answered) -> None:
        self._queue.append(((signaller.DECLARE_ABSENT, train.index, 0, 0, 0, 0), answered))

    def set_route(self, train: Train, route: Route, answered: Answered) -> None:
        self._queue.append(((signaller.SET_ROUTE, train.index, route.index, 0, 0, 0), answered))

    def order_train(self, train: Train, order: str, on: bool, answered: Answered) -> None:
        self._queue.append(((_TRAIN_ORDERS[order], train.index, int(on), 0, 0, 0), answered))

    def order(self, section: Section, order: str, answered: Answered) -> None:
        """The answer says only that the zone passed it on. The evaluator's notice says the rest."""
        values = (signaller.ORDER_SECTION, 0, section.index, 0, 0, ORDERS.index(order))
        self._queue.append((values, answered))

    def step(self, now_ms: int) -> None:
        """Call it every `PERIOD_MS`."""
        links, zone = self._links, self._zone
        links.begin_cycle(now_ms & MASK)
        for side, post in enumerate(self._posts):
            links.open_mail(side, self._mail, 0, post.collect(self._mail, 0))
        links.expire()
        if zone.broken or not zone.alive:
            # A command that waited out a failure might no longer be true.
            self._sent = False
            for _ in range(len(self._queue)):
                self._queue.popleft()[1](None)
        elif self._sent and Status.number.get(zone.inbox) == self._number:
            self._sent = False
            self._queue.popleft()[1](Status.answer.get(zone.inbox))
        if self._queue and zone.alive:
            self._send(self._queue[0][0])
        for post in self._posts:
            post.dispatch()

    def _send(self, values: tuple[int, ...]) -> None:
        if not self._sent:
            self._sent = True
            self._number = self._number % 255 + 1
        fields = (
            Command.action,
            Command.train,
            Command.subject,
            Command.offset_mm,
            Command.falling,
            Command.order,
        )
        for field, value in zip((Command.number, *fields), (self._number, *values), strict=True):
            field.put(self._zone.outbox, value)
        self._zone.send()
