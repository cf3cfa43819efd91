"""A signaller who keeps asking the active unit for whatever it lacks.

That is a route once it is wanted, the place of a train that stands with no authority, and the
word that the list of restrictions is whole. So the search goes on through a cold start.
"""

from typing import NamedTuple

from firmware.native import Block
from firmware.protocols import signaller
from firmware.protocols.message import Field
from firmware.protocols.signaller import ACTIVE, TRACKED, WINDOW, Command, Status
from firmware.zone.restrictions import check_of
from hil_rigs.search.link import CYCLE_MS, DESK, STEADY_SESSION, UNITS, End, Mail
from hil_rigs.search.roads import Road

_NO_TRAIN = 0x3FF  # A command for it is refused, and changes nothing.

Order = list[tuple[Field, int]]


class Wish(NamedTuple):
    """For one train."""

    route: bool
    held_at_mm: int  # its front, if it stands with no authority, or 0


class DeskState(NamedTuple):
    sent: Mail = ()
    shown: None = None
    links: tuple[End, ...] = tuple(map(End, UNITS))


class Desk:
    def __init__(self, roads: list[Road]) -> None:
        self._roads = roads
        self._status = Block(Status.BYTES + Status.ROW_BYTES * len(roads))

    def step(self, state: DeskState, mail: Mail, wishes: tuple[Wish, ...]) -> DeskState:
        links = [link.hear(mail, STEADY_SESSION, CYCLE_MS) for link in state.links]
        sent = tuple(
            link.say(
                DESK, STEADY_SESSION, self._commands(link.inbox, wishes) if link.news else None
            )
            for link in links
        )
        # It acts only on a status that has just come, so it needs to remember none.
        return DeskState(sent, None, tuple(End(*link[:3]) for link in links))

    def _commands(self, status: bytes, wishes: tuple[Wish, ...]) -> bytes | None:
        self._status.data[:] = status
        inbox = self._status.pointer
        if Status.role.get(inbox) != ACTIVE:
            return None
        orders = [self._for_train(index, wish) for index, wish in enumerate(wishes)]
        action = signaller.CONFIRM_RESTRICTIONS
        confirm = [(Command.action, action), (Command.offset_mm, check_of(inbox))]
        orders.append([] if Status.confirmed.get(inbox) else confirm)
        command = Block(Command.BYTES)
        for place, order in enumerate(orders):
            # Numbers that counted up would make every state new. So each place has one number for
            # its commands, and another for the blank that follows each of them.
            asking, resting = WINDOW + place, 2 * WINDOW + place
            answered = Status.number.get(inbox, place)
            row: Order = []
            if order and answered != asking:
                row = [(Command.number, asking), *order]
            elif answered != resting:
                row = [(Command.number, resting), (Command.train, _NO_TRAIN)]
            for field, value in row:
                field.put(command.pointer, value, place)
        return bytes(command.data)

    def _for_train(self, index: int, wish: Wish) -> Order:
        inbox, road = self._status.pointer, self._roads[index]
        if Status.tracking.get(inbox, index) == TRACKED:
            if not wish.route or Status.routes.get(inbox, index):
                return []
            action, subject = signaller.SET_ROUTE, road.route.index
            return [(Command.action, action), (Command.train, index), (Command.subject, subject)]
        if not wish.held_at_mm:
            return []
        track, offset_mm, falling = road.place(wish.held_at_mm)
        return [
            (Command.action, signaller.REGISTER),
            (Command.train, index),
            (Command.subject, track),
            (Command.offset_mm, offset_mm),
            (Command.falling, falling),
            (Command.value, 1),
        ]
