"""The signaller's desk, as the zone serves it: commands in, answers and state out."""

from firmware.native import copy
from firmware.protocols import reasons, signaller
from firmware.protocols.radio import Report
from firmware.protocols.signaller import ELSEWHERE, TABLE_BYTES, TRACKED, WINDOW, Command, Status
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.zone import locking
from firmware.zone.authority import PROFILE_CYCLES
from firmware.zone.registration import Registration
from firmware.zone.train import OFFERED, Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.zone.controller import Zone

_TIMEOUT_MS = 2000
_CALL_CYCLES = 25
_ANSWER_CYCLES = 10  # for a train that has been called
# Staff act on the answer to these, so it waits until they would outlive a switch-over.
_LASTING = (signaller.RESTRICT, signaller.STOP_ALL, signaller.STOP_TRAIN, signaller.ORDER_ON_SIGHT)


class Desk(Vital):
    def __init__(self, image: Image, zone: "Zone") -> None:
        self._zone = zone
        self._registration = Registration(zone.layout, zone.occupancy, zone.points, zone.trains)
        size = Status.BYTES + Status.ROW_BYTES * len(zone.trains)
        self.link = zone.links.on_network(
            image.setting("desk"), _TIMEOUT_MS, Command, Status, send_bytes=size
        )
        self._session = -1
        # For each place in the window: the command carried out, and how long its answer waits
        self._numbers = bytearray(WINDOW)
        self._waits = bytearray(WINDOW)
        self._rested = 0

    def forget(self) -> None:
        for place in range(WINDOW):
            self._numbers[place] = self._waits[place] = 0
            Status.number.put(self.link.outbox, 0, place)

    def take_commands(self) -> None:
        link = self.link
        if link.peer_session != self._session:
            self._session = link.peer_session
            self.forget()
        blocked, fresh = False, 0
        for row in range(WINDOW if link.news else 0):
            number = Command.number.get(link.inbox, row)
            place = number % WINDOW
            if not number or number == self._numbers[place]:
                continue
            action = Command.action.get(link.inbox, row)
            blocked = not self._is_in_touch(action, row) or blocked
            answer = reasons.NONE if blocked else self._carry_out(action, row)
            blocked = not answer  # The desk asks again.
            if answer:
                self._numbers[place], self._waits[place] = number, 1
                fresh |= 1 << place
                if action in _LASTING and answer == reasons.ACCEPTED:
                    self._waits[place] += max(self._zone.layout.settle_cycles, PROFILE_CYCLES)
                Status.number.put(link.outbox, 0, place)
                Status.answer.put(link.outbox, answer, place)
        self._count_down(fresh)

    def _count_down(self, fresh: int) -> None:
        """No profile is written in a cycle that changes the list, so older answers wait it out."""
        outdated = self._zone.restrictions.outdated
        for place in range(WINDOW):
            if self._waits[place] and (fresh >> place & 1 or not outdated):
                self._waits[place] -= 1
                if not self._waits[place]:
                    Status.number.put(self.link.outbox, self._numbers[place], place)

    def _is_in_touch(self, action: int, row: int) -> bool:
        """Where there are several zones, a train must be called before it can be registered."""
        index, zone = Command.train.get(self.link.inbox, row), self._zone
        if action != signaller.REGISTER or zone.layout.zones == 1 or index >= len(zone.trains):
            return True
        train = zone.trains[index]
        if train.path.count:
            return True
        train.calling = train.calling or _CALL_CYCLES
        return train.link.alive or train.calling < _CALL_CYCLES - _ANSWER_CYCLES

    def _carry_out(self, action: int, row: int) -> int:
        zone, command = self._zone, self.link.inbox
        index, subject = Command.train.get(command, row), Command.subject.get(command, row)
        offset_mm, value = Command.offset_mm.get(command, row), Command.value.get(command, row)
        if action == signaller.RESTRICT:
            return zone.restrictions.restrict(
                index, subject, offset_mm, Command.to_mm.get(command, row), value
            )
        if action >= signaller.ORDER_SECTION:
            return self._order_zone(action, index, subject, offset_mm, value)
        if index >= len(zone.trains):
            return reasons.UNKNOWN_COMMAND
        train = zone.trains[index]
        if action == signaller.REGISTER:
            leg, along_mm = zone.layout.find(subject, offset_mm, Command.falling.get(command, row))
            return self._registration.register(train, leg, along_mm, value != 0)
        if action == signaller.DECLARE_ABSENT:
            return self._registration.declare_absent(train)
        if train.tracking == ELSEWHERE or train.leaving == OFFERED:
            return reasons.TRAIN_ELSEWHERE
        return self._order_train(train, action, subject, value != 0)

    def _order_zone(self, action: int, index: int, subject: int, check: int, value: int) -> int:
        zone = self._zone
        if action == signaller.LIFT:
            return zone.restrictions.lift(index)
        if action == signaller.STOP_ALL:
            return zone.restrictions.stop_all(value)
        if action == signaller.CONFIRM_RESTRICTIONS:
            return zone.restrictions.confirm(check)
        if action == signaller.MOVE_POINTS and value < 2:
            locks = locking.Locks(zone.layout, zone.placed())
            frozen = locks.frozen | zone.restrictions.closed_junctions
            if subject in frozen or not zone.fleet_is_known():
                return reasons.POINTS_LOCKED
            return zone.points.key(2 * subject + value, locks.held, zone.occupancy.states)
        for group in zone.occupancy.groups if action == signaller.ORDER_SECTION else ():
            if subject in group.sections and 0 < value < 16:
                return group.order(subject, value)
        return reasons.UNKNOWN_COMMAND

    def _order_train(self, train: Train, action: int, route: int, on: bool) -> int:
        layout = self._zone.layout
        if action == signaller.STOP_TRAIN:
            if train.stopped:
                train.calling = _CALL_CYCLES  # so that it also hears the order lifted
            train.stopped = on
        elif action == signaller.ORDER_ON_SIGHT:
            train.on_sight = on
        elif action == signaller.ALLOW_SHUNTING:
            train.may_shunt = on
        elif train.tracking != TRACKED or not train.confirmed:
            return reasons.NOT_REGISTERED
        elif action == signaller.SET_ROUTE and route < len(layout.routes):
            return locking.request(layout, route, train)
        elif train.leaving:
            return reasons.TRAIN_ELSEWHERE
        elif action == signaller.CANCEL_ROUTE:
            return locking.cancel(layout, self._zone.points, train)
        elif action == signaller.TURN_BACK:
            return _turn_back(train, on)
        else:
            return reasons.UNKNOWN_COMMAND
        return reasons.ACCEPTED

    def send_status(self, role: int) -> None:
        """The list that it shows is the very one that authorities are cut from."""
        outbox, restrictions = self.link.outbox, self._zone.restrictions
        serving = role == signaller.ACTIVE
        self._rested = (self._rested + 1) % 4
        if self._rested and not serving and role == Status.role.get(outbox):
            return
        copy(outbox, 0, restrictions.table.pointer, 0, TABLE_BYTES)
        Status.role.put(outbox, role)
        Status.confirmed.put(outbox, restrictions.confirmed)
        row = 0
        for train in self._zone.trains if serving else ():
            locked = train.routes[train.locked - 1] + 1 if train.locked else 0
            waiting = train.routes[train.queued - 1] + 1 if train.queued > train.locked else 0
            Status.routes.put(outbox, waiting << 13 | locked, row)
            state = (
                train.turning << 17 | (train.on_sight or train.creeps) << 16 | train.stopped << 15
            )
            state |= train.alarm << 7 | train.mode << 3
            Status.state.put(
                outbox, state | (ELSEWHERE if train.leaving == OFFERED else train.tracking), row
            )
            row += 1
        self.link.send()


def _turn_back(train: Train, on: bool) -> int:
    if on:
        if not (train.link.alive and Report.standing.get(train.link.inbox)):
            return reasons.TRAIN_NOT_HELD
        train.drop_routes(train.most_front_mm)
    train.turning = on
    return reasons.ACCEPTED
