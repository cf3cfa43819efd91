"""The zone controller: follows trains, takes the signaller's commands, and gives authorities.

After the points' pins come the fence's, if the zone has more than one unit: an input for each
unit's back contact, and an output for this unit's relay.
"""

from firmware.native import Block
from firmware.protocols.radio import ISOLATION, STAND_BY, Authority, Report
from firmware.protocols.signaller import ACTIVE, COLD, ELSEWHERE, REBUILDING, TRACKED, UNKNOWN
from firmware.vital.controller import Controller, Duty
from firmware.vital.image import Image
from firmware.vital.link import DATA_DUE, STATUS, SYNC_DUE, Link
from firmware.vital.pins import AgreedPins
from firmware.zone import proof, store
from firmware.zone.authority import Authorities
from firmware.zone.borders import Borders
from firmware.zone.desk import Desk
from firmware.zone.envelopes import Envelopes
from firmware.zone.evaluators import groups_of
from firmware.zone.layout import CYCLE_MS, Layout
from firmware.zone.locking import Locks
from firmware.zone.occupancy import Occupancy
from firmware.zone.points import Points
from firmware.zone.restrictions import Restrictions
from firmware.zone.standby import Standby
from firmware.zone.takeover import Takeover
from firmware.zone.tracking import Tracking
from firmware.zone.train import OFFERED, Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.vital.channel import Channel
    from hal.ports import Hal

_EVENTS = 32
_AFTER_STOP_CYCLES = 10  # for a train to hear that it is lifted
_LOCKING_CYCLES = 8  # within which every waiting route is tried
_OVERDUE_CYCLES = 4  # A train reports more often than this, unless it has turned elsewhere.


class Zone(Controller):
    PERIOD_MS = CYCLE_MS
    PATIENCE_MS = 200
    ALLOCATES = True
    SENSORS = store.StoreSensors
    KEPT_BYTES = store.STORE_BYTES

    def __init__(self, image: Image) -> None:
        self.layout = layout = Layout(image)
        self.points = Points(layout)
        self._point_pins = pins = 2 * len(self.points.worked)
        fenced = layout.units > 1
        inputs = pins + fenced * layout.units
        super().__init__(image, inputs + store.STORE_BYTES, pins + fenced, _EVENTS)
        self.input_pins = inputs
        self._inputs = AgreedPins(inputs, CYCLE_MS)
        self._store_key = image.key ^ layout.zone
        self._loaded = False
        self._turn = 0
        most_legs, timeout_ms = image.setting("most_legs"), layout.radio_timeout_ms
        self.occupancy = Occupancy(image, layout, groups_of(image, self.links))
        self.trains = [
            Train(
                layout, self.links.on_network(row[0], timeout_ms, Report, Authority), row, most_legs
            )
            for row in image.table("trains")
        ]
        self.restrictions = Restrictions(layout)
        self.tracking = Tracking(layout, self.points, self.events)
        self.authorities = Authorities(layout, self.occupancy, self.points, self.restrictions)
        self.desk = Desk(image, self)
        self.borders = Borders(image, self)
        self.takeover = Takeover(self)
        self.standby = Standby(self, image.address - layout.unit) if fenced else None
        self.role = COLD if fenced else ACTIVE

    def duty(self, hal: "Hal", image: Image, channel: "Channel") -> Duty:
        return store.Keeper(hal.journal, self.restrictions, self._store_key)

    def placed(self) -> list[Train]:
        return [train for train in self.trains if train.path.count]

    def fleet_is_known(self) -> bool:
        """A train that nobody has placed may be moving under an authority from before a restart."""
        for train in self.trains:
            if train.tracking == UNKNOWN:
                return False
        return True

    def start_cold(self) -> None:
        for train in self.trains:
            train.forget()
        self.occupancy.forget()
        self.points.take_command()
        self.borders.take_command(0)
        self.desk.forget()
        self.takeover.begin()

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        self._inputs.agree(a, b)
        levels = self._inputs.levels.data
        self.points.detect(levels)
        if not self._loaded:
            self._loaded = True
            store.load(self.restrictions, a, b, self.input_pins, self._store_key)
            self.restrictions.confirmed = self.restrictions.sound and self.standby is None
        self.borders.listen(now_ms)
        self.pins[:] = bytes(len(self.pins))
        if self.standby is not None:
            self.standby.step(now_ms, memoryview(levels)[self._point_pins :])
            self.pins[-1] = self.standby.fence.claims
        if self.role >= REBUILDING:
            self._follow(now_ms)
        if self.role == ACTIVE:
            self._serve()
        elif self.role == REBUILDING:
            self.restrictions.refresh()
            self.takeover.step()
        for group in self.occupancy.groups:
            group.send(self.role == ACTIVE)
        if self.standby is not None:
            self.standby.send()
        if self.standby is not None or self.layout.zones > 1:
            self._call()
        self.desk.send_status(self.role)

    def _is_in_touch(self, train: Train) -> bool:
        """A train turns to whichever unit calls it, so only one may."""
        if train.tracking == ELSEWHERE or train.leaving == OFFERED:
            return False
        watched = train.stopped or train.calling > 0 or train.mode == ISOLATION
        return self.layout.zones == 1 or train.path.count > 0 or watched

    def _follow(self, now_ms: int) -> None:
        index, stops_all = 0, self.restrictions.stops_all
        for train in self.trains:
            if train.authority_life_ms:
                train.authority_life_ms = max(train.authority_life_ms - CYCLE_MS, 0)
            if train.calling:
                train.calling -= 1
            if stops_all and (train.tracking == UNKNOWN or train.mode != STAND_BY):
                train.calling = _AFTER_STOP_CYCLES  # It may be moving, and in no zone's charge.
            if train.leaving or self._is_in_touch(train):
                self.tracking.hear(train, index, now_ms)
                self.tracking.raise_alarm(train, index)
            index += 1

    def _serve(self) -> None:
        self.borders.hear(self.fleet_is_known())
        placed = self.placed()
        self.occupancy.update(placed)
        for train in placed:
            if train.held():
                proof.check(self.layout, self.occupancy, train)
            self.tracking.release(train)
        self.desk.take_commands()
        self.restrictions.refresh()
        placed, fleet_known = self.placed(), self.fleet_is_known()
        if fleet_known:
            locks = Locks(self.layout, placed)
            self._lock_routes(locks, placed)
            frozen = locks.frozen | self.restrictions.closed_junctions
            self.points.drive(locks.held, frozen, self.occupancy.states, self.pins)
        self.borders.hand_over()
        in_touch = [train for train in self.trains if self._is_in_touch(train)]
        self.authorities.send(in_touch, Envelopes(self.layout, placed), fleet_known)
        self.borders.send(fleet_known)

    def _lock_routes(self, locks: Locks, trains: list[Train]) -> None:
        """A few trains each cycle, in turn. What the last unit had locked comes before the rest."""
        waiting = [t for t in trains if t.queued > t.locked and t.confirmed and t.held()]
        waiting = [train for train in waiting if train.tracking == TRACKED]
        waiting = [train for train in waiting if train.owed] or waiting
        share = max(len(trains) // _LOCKING_CYCLES + 1, 2)
        self._turn = (self._turn + share) % len(waiting) if len(waiting) > share else 0
        for train in (waiting[self._turn :] + waiting[: self._turn])[:share]:
            done = locks.try_route(train, self.borders.may_cross)
            train.owed = max(train.owed - 1, 0) if done else 0

    def _call(self) -> None:
        """A unit calls all that it should be hearing and is not, and keeps silent to the rest."""
        commands = self.role >= REBUILDING
        for group in self.occupancy.groups:
            _ring(group.link, commands, not group.link.alive)
        for train in self.trains:
            sought = not train.confirmed or train.quiet > _OVERDUE_CYCLES
            overdue = sought if train.path.count else train.calling > 0 and not train.link.alive
            _ring(train.link, commands and self._is_in_touch(train), overdue)


def _ring(link: Link, in_touch: bool, overdue: bool) -> None:
    if not in_touch:
        link.words[STATUS] &= ~(SYNC_DUE | DATA_DUE)
    elif overdue:
        link.words[STATUS] |= SYNC_DUE
