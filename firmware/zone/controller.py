"""The zone controller: follows trains, takes the signaller's commands, and gives authorities."""

from firmware.native import Block
from firmware.protocols import reasons, signaller
from firmware.protocols.radio import Authority, Report
from firmware.protocols.signaller import ABSENT, LOST, TRACKED, UNKNOWN, Command, Status
from firmware.protocols.trackside import Order, Sections
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.zone.authority import Authorities, Envelopes, withhold
from firmware.zone.layout import Layout
from firmware.zone.locking import Locks, beyond_path
from firmware.zone.occupancy import Group, Occupancy
from firmware.zone.points import Points
from firmware.zone.registration import Registration
from firmware.zone.train import Train

_EVALUATOR_TIMEOUT_MS = 1000
_DESK_TIMEOUT_MS = 2000
_EVENTS = 32
_STAMP_SLACK_MS = 1000  # a train may reckon an authority this much younger than it is


class Zone(Controller):
    PERIOD_MS = 200
    PATIENCE_MS = 200
    ALLOCATES = True

    def __init__(self, image: Image) -> None:
        self._layout = layout = Layout(image)
        super().__init__(image, 2 * layout.turnouts, 2 * layout.turnouts, _EVENTS)
        self.input_pins = 2 * layout.turnouts
        links = self.links
        groups = [
            Group(links.on_bus(row[0], _EVALUATOR_TIMEOUT_MS, Sections, Order, row[1]), row[2:])
            for row in image.table("groups")
        ]
        self._radio_timeout_ms = image.setting("radio_timeout_ms")
        most_legs = image.setting("most_legs")
        self.trains = [
            Train(
                layout,
                links.on_network(row[0], self._radio_timeout_ms, Report, Authority),
                row,
                most_legs,
            )
            for row in image.table("trains")
        ]
        status_bytes = Status.BYTES + Status.ROW_BYTES * len(self.trains)
        self._desk = links.on_network(
            image.setting("desk"), _DESK_TIMEOUT_MS, Command, Status, send_bytes=status_bytes
        )
        self._desk_session = -1
        self.occupancy = Occupancy(layout, groups)
        self.points = Points(layout, self.PERIOD_MS)
        self._authorities = Authorities(layout, self.occupancy, self.points)
        self._registration = Registration(layout, self.occupancy, self.points)

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        self.points.detection.agree(a, b)
        for index, train in enumerate(self.trains):
            mode = Report.mode.get(train.link.inbox) if train.link.news else train.mode
            if mode != train.mode:
                train.mode = mode
                self.events.add(reasons.TRAIN_MODE, index, mode)
            train.follow()
        self.occupancy.update(now_ms, self.trains)
        self._take_command()
        locks = Locks(self._layout, self.trains)
        fleet_known = all(train.tracking != UNKNOWN for train in self.trains)
        for train in self.trains:
            self._check_own_section(train)
            # A route locked sooner could take the track or junction of a train yet to be placed.
            if fleet_known and train.tracking == TRACKED and train.waiting_route >= 0:
                locks.try_route(train)
        # A train that nobody has placed may be moving under an authority from before a restart.
        self.points.drive(locks.needs if fleet_known else set(), self.occupancy.states, self.pins)
        self._send_authorities(fleet_known)
        self._send_status()

    def _check_own_section(self, train: Train) -> None:
        """A train that has run into a section nobody can account for must be vouched for anew."""
        for leg, _ in train.along(train.least_front_mm, train.least_front_mm):
            if not self.occupancy.accounted[self._layout.section(leg)]:
                train.tracking = LOST

    def _send_authorities(self, fleet_known: bool) -> None:
        envelopes = Envelopes(self._layout, self.trains)
        for train in self.trains:
            train.authority_life_ms = max(train.authority_life_ms - self.PERIOD_MS, 0)
            if not train.link.alive:
                continue
            if train.tracking != TRACKED:
                withhold(train, reasons.NOT_REGISTERED)
            elif not fleet_known:
                withhold(train, reasons.FLEET_UNKNOWN)
            else:
                self._authorities.grant(train, envelopes)
                train.authority_life_ms = self._radio_timeout_ms + _STAMP_SLACK_MS
            train.link.send()

    def _take_command(self) -> None:
        desk = self._desk
        if desk.peer_session != self._desk_session:
            self._desk_session = desk.peer_session
            Status.number.put(desk.outbox, 0)
        number = Command.number.get(desk.inbox)
        if desk.news and number not in (0, Status.number.get(desk.outbox)):
            answer = self._carry_out()
            if answer != reasons.NONE:  # Otherwise the desk asks again.
                Status.number.put(desk.outbox, number)
                Status.answer.put(desk.outbox, answer)

    def _carry_out(self) -> int:
        command = self._desk.inbox
        action = Command.action.get(command)
        subject = Command.subject.get(command)
        if action == signaller.ORDER_SECTION:
            return self.occupancy.order(subject, Command.order.get(command))
        if Command.train.get(command) >= len(self.trains):
            return reasons.UNKNOWN_COMMAND
        train = self.trains[Command.train.get(command)]
        if action == signaller.REGISTER:
            leg, along_mm = self._layout.find(
                subject, Command.offset_mm.get(command), Command.falling.get(command)
            )
            return self._registration.register(train, self.trains, leg, along_mm)
        if action == signaller.DECLARE_ABSENT:
            if train.link.alive or train.tracking in (TRACKED, LOST):
                return reasons.TRAIN_PRESENT
            train.tracking = ABSENT
            return reasons.ACCEPTED
        if action == signaller.ORDER_ON_SIGHT:
            train.on_sight = subject != 0
            return reasons.ACCEPTED
        if action == signaller.ALLOW_SHUNTING:
            train.may_shunt = subject != 0
            return reasons.ACCEPTED
        if action == signaller.SET_ROUTE and subject < len(self._layout.routes):
            return self._request_route(train, subject)
        return reasons.UNKNOWN_COMMAND

    def _request_route(self, train: Train, route: int) -> int:
        if train.tracking != TRACKED:
            return reasons.NOT_REGISTERED
        if train.waiting_route >= 0:
            return reasons.ROUTE_PENDING
        if beyond_path(self._layout.routes[route], train) is None:
            return reasons.ROUTE_NOT_AHEAD
        train.waiting_route = route
        return reasons.ACCEPTED

    def _send_status(self) -> None:
        outbox = self._desk.outbox
        for row in range(len(self.trains)):
            train = self.trains[row]
            Status.tracking.put(outbox, train.tracking, row)
            Status.mode.put(outbox, train.mode, row)
            Status.locked_route.put(outbox, train.locked_route, row)
            Status.waiting_route.put(outbox, train.waiting_route, row)
        self._desk.send()
