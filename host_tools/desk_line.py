"""The desk's line to one zone: whichever of its units is active, and what that one shows."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from firmware.protocols.signaller import ACTIVE, RESTRICTIONS, WINDOW, Command, Status, Table
from firmware.vital.link import Link
from firmware.vital.links import Links
from firmware.vital.wrap import since
from firmware.zone.restrictions import check_of
from host_tools.site.model import Restriction, Route, Site, Train, Zone
from host_tools.telegrams import TRACKING, mode_name

_TIMEOUT_MS = 2000
_NUMBERS = 252  # a multiple of the window, so that each place in it comes round in turn
_FIELDS = ("number", "action", "train", "subject", "offset_mm", "to_mm", "falling", "value")

Answered = Callable[[int | None], None]  # a reason code, or None if the zone went away first


@dataclass(frozen=True)
class TrainStatus:
    tracking: str
    locked_route: Route | None  # the furthest
    waiting_route: Route | None
    mode: str
    alarm: int  # a reason code
    stopped: bool
    on_sight: bool
    turning: bool


@dataclass
class _Asked:
    values: dict[str, int]
    answered: Answered
    number: int = 0  # once it has been sent


class Line:
    def __init__(self, site: Site, zone: Zone, links: Links) -> None:
        self.zone = zone
        self._routes = list(site.routes.values())
        self._tracks = list(site.tracks.values())
        size = Status.BYTES + Status.ROW_BYTES * len(site.radio_trains)
        self._units = [
            links.on_network(site.addresses[unit], _TIMEOUT_MS, Status, Command, take_bytes=size)
            for unit in zone.units
        ]
        self._link: Link = self._units[0]
        self._queue: deque[_Asked] = deque()
        self._number = 0
        self._shown: dict[tuple[int, int], TrainStatus] = {}
        self.online = False

    def status(self, train: Train) -> TrainStatus:
        """As last heard."""
        inbox, row = self._link.inbox, train.index
        key = Status.routes.get(inbox, row), Status.state.get(inbox, row)
        if key not in self._shown:
            indices = (Status.locked_route.get(inbox, row), Status.waiting_route.get(inbox, row))
            locked, waiting = (self._routes[index] if index >= 0 else None for index in indices)
            self._shown[key] = TrainStatus(
                TRACKING[Status.tracking.get(inbox, row)],
                locked,
                waiting,
                mode_name(Status.mode.get(inbox, row)),
                Status.alarm.get(inbox, row),
                *(
                    bool(f.get(inbox, row))
                    for f in (Status.stopped, Status.on_sight, Status.turning)
                ),
            )
        return self._shown[key]

    @property
    def restrictions(self) -> dict[int, Restriction]:
        """By number from 1, read from the zone's own table: the desk keeps no list."""
        inbox = self._link.inbox
        return {
            row + 1: Restriction(
                self._tracks[Table.track.get(inbox, row)],
                Table.from_mm.get(inbox, row) / 1000,
                Table.to_mm.get(inbox, row) / 1000,
                5 * Table.speed.get(inbox, row),
            )
            for row in range(RESTRICTIONS)
            if Table.speed.get(inbox, row) >= 0
        }

    @property
    def confirmed(self) -> bool:
        """Otherwise the list may have gaps, and the zone gives no authority."""
        return bool(Status.confirmed.get(self._link.inbox))

    @property
    def check(self) -> int:
        return check_of(self._link.inbox)

    def ask(self, answered: Answered, action: int, urgent: bool = False, **values: int) -> None:
        """An `urgent` command goes before all that have yet to be sent.

        Those of its own action and train move up with it, or an earlier release would undo a stop.
        """
        self._queue.append(_Asked({"action": action, **values}, answered))
        if urgent:
            own = (action, values.get("train"))

            def can_wait(asked: _Asked) -> bool:
                about = (asked.values["action"], asked.values.get("train"))
                return not asked.number and about != own

            ordered = sorted(self._queue, key=can_wait)
            self._queue.clear()
            self._queue.extend(ordered)

    def step(self, now_ms: int) -> None:
        active = [u for u in self._units if u.alive and Status.role.get(u.inbox) == ACTIVE]
        link = min(active, key=lambda unit: since(now_ms, unit.stamp_ms), default=self._link)
        self.online = bool(active)
        if link is not self._link or link.broken or not active:
            # A command that waited out a failure might no longer be true.
            self._link = link
            for _ in range(len(self._queue)):
                self._queue.popleft().answered(None)
        queue = self._queue
        while (
            queue
            and queue[0].number == Status.number.get(link.inbox, queue[0].number % WINDOW) != 0
        ):
            asked = queue.popleft()
            asked.answered(Status.answer.get(link.inbox, asked.number % WINDOW))
        if queue and active:
            self._send(link)

    def _send(self, link: Link) -> None:
        for row in range(WINDOW):
            values = {"number": 0}
            if row < len(self._queue):
                asked = self._queue[row]
                if not asked.number:
                    asked.number = self._number = self._number % _NUMBERS + 1
                values = {"number": asked.number, **asked.values}
            for name in _FIELDS:
                getattr(Command, name).put(link.outbox, values.get(name, 0), row)
        link.send()
