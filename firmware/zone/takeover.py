"""A unit that takes command rebuilds what is held, and proves it, before it serves.

It starts from sightings: where each train was. Each train says how far it may still run, and the
points say which way that is. A train that does not answer is taken to have the longest authority
that it could have been given.
"""

from firmware.protocols import reasons
from firmware.protocols.signaller import ACTIVE, TRACKED
from firmware.vital.state import Vital
from firmware.zone.layout import UNSEEN
from firmware.zone.train import Train

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.zone.controller import Zone

_WAIT_CYCLES = 6  # for the trains and the evaluators to answer


class Takeover(Vital):
    def __init__(self, zone: "Zone") -> None:
        self._zone = zone
        self.cycles = 0
        self._refused = False

    def begin(self) -> None:
        self.cycles, self._refused = 0, False

    def step(self) -> None:
        """One cycle of rebuilding. It ends by making the unit active, if it can."""
        zone = self._zone
        self.cycles += 1
        trains = zone.placed()
        answered = all(
            t.confirmed or t.tracking != TRACKED or t.unheard or not t.held() for t in trains
        )
        answered = answered and all(group.link.alive for group in zone.occupancy.groups)
        if not answered and self.cycles <= _WAIT_CYCLES:
            return
        for train in trains:
            self.rebuild(train)
        if self.is_complete():
            zone.role = ACTIVE
        elif self.cycles > zone.layout.lapse_cycles:  # Every train has now stopped.
            zone.events.add(reasons.TOOK_OVER_COLD, 0)
            zone.start_cold()
            zone.role = ACTIVE
        elif not self._refused:
            self._refused = True
            zone.events.add(reasons.REBUILD_INCOMPLETE, 0)

    def rebuild(self, train: Train) -> None:
        """Its path, and with that every lock and conflict zone that it holds."""
        zone, path = self._zone, train.path
        path.count = 1
        path.follow(
            zone.points, train.granted_mm if train.confirmed else train.most_front_mm, True, True
        )
        # No authority was ever given through points that lie against it.
        path.follow(zone.points, max(train.granted_mm, train.limit_mm), False, True)
        if train.confirmed:
            zone.tracking.mark_station(train)

    def is_complete(self) -> bool:
        """Sets the result against the site data alone, and trusts nothing that `rebuild` did."""
        for train in self._zone.trains:
            if train.path.count and not (self._is_joined(train) and self._is_closed(train)):
                return False
        return True

    def _is_joined(self, train: Train) -> bool:
        """Each leg follows the last, and facing points are known to lie for it."""
        layout, path, points = self._zone.layout, train.path, self._zone.points
        for index in range(1, path.count):
            leg, choices = path.legs[index], layout.onward[path.legs[index - 1]]
            if leg not in choices:
                return False
            if len(choices) > 1 and not any(points.lay(need) for need in layout.needs[leg >> 1]):
                return False
        return True

    def _is_closed(self, train: Train) -> bool:
        """The path holds all the train's envelope, or the train can have got no further."""
        layout, path = self._zone.layout, train.path
        if path.end_mm() >= train.granted_mm:
            return True
        onward = layout.onward[path.legs[path.count - 1]]
        if all(layout.home(leg) == UNSEEN for leg in onward):
            return True
        guessed = not train.confirmed and path.end_mm() >= train.most_front_mm
        return guessed and all(self._zone.points.bar(leg) for leg in onward)
