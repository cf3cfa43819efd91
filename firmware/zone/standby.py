"""What a zone's units tell each other, and when one of them takes or gives up command.

The unit in command sends a mirror every cycle. The third unit is the warm standby, and its mirror
stops short of the routes: whatever in them has brought down the other two cannot reach it.
"""

from firmware.native import Block, copy
from firmware.protocols import reasons
from firmware.protocols.signaller import ACTIVE, COLD, HOT, REBUILDING, TABLE_BYTES, TRACKED, WARM
from firmware.protocols.units import Mirror, Pulse
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.wrap import since
from firmware.zone import record
from firmware.zone.fence import Fence
from firmware.zone.layout import CYCLE_MS
from firmware.zone.train import OFFERED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.zone.controller import Zone

_WARM_UNIT = 2
_FRESH_MS = 1600  # The unit in command may have gone on for this long after its last mirror.
_STALE_MS = _FRESH_MS + 1
_PULSE_TIMEOUT_MS = 1000
_DEAF_CYCLES = 4
_LATELY_CYCLES = 8


class Standby(Vital):
    def __init__(self, zone: "Zone", first_address: int) -> None:
        self._zone = zone
        layout, links = zone.layout, zone.links
        self.fence = Fence(layout.unit, layout.units)
        self._sightings_at = Mirror.BYTES + sum(len(column) for column in self._columns())
        self._routes_at = self._sightings_at + record.SIGHTING_BYTES * len(zone.trains)
        self._hot = layout.unit != _WARM_UNIT
        self._others = tuple(unit for unit in range(layout.units) if unit != layout.unit)
        self._mirrors: list[Link] = []
        self._pulses: list[Link] = []
        for unit in self._others:
            address, sizes = first_address + unit, (self._size(layout.unit), self._size(unit))
            self._mirrors.append(links.on_network(address, _FRESH_MS, Mirror, Mirror, *sizes))
            self._pulses.append(links.on_network(address, _PULSE_TIMEOUT_MS, Pulse, Pulse, group=1))
        links.unused_bytes += (layout.units - 2) * self._size(layout.unit)
        self._mirror = Block(self._size(0))
        self._age_ms = _STALE_MS  # It counts only while another unit is in command.
        self._deaf = 0  # cycles in command with nothing from the network
        self._alone = _LATELY_CYCLES  # and with no pulse
        self._counted = False  # An evaluator has been heard in this spell of command.

    def _columns(self) -> tuple[bytearray, ...]:
        found = self._zone.occupancy
        return found.states, found.known, found.explained, found.abandoned, self._zone.points.kept

    def _size(self, unit: int) -> int:
        routes = 0 if unit == _WARM_UNIT else len(self._zone.trains)
        return self._routes_at + record.ROUTES_BYTES * routes

    def step(self, now_ms: int, down: memoryview) -> None:
        """Sets the zone's role."""
        zone, fence = self._zone, self.fence
        fence.step(down, self._age_ms <= _FRESH_MS)
        if fence.commands and zone.role < REBUILDING:
            self._take_command()
        elif fence.commands and self._is_cut_off():
            fence.stand_down()
        if not fence.commands:
            if zone.role >= REBUILDING:
                zone.events.add(reasons.STOOD_DOWN, 0)
            self._listen(now_ms)
            zone.restrictions.confirmed = False
            zone.role = COLD if self._age_ms > _FRESH_MS else HOT if self._hot else WARM
        elif not zone.restrictions.confirmed and zone.restrictions.sound:
            # A unit that is not heard may hold a later list.
            check = zone.restrictions.check
            zone.restrictions.confirmed = all(
                link.alive and Pulse.check.get(link.inbox) == check for link in self._pulses
            )

    def _listen(self, now_ms: int) -> None:
        fence, mirror = self.fence, self._mirror.pointer
        if fence.rival >= 0:
            self._age_ms = min(self._age_ms + CYCLE_MS, _STALE_MS)
        for unit, link in zip(self._others, self._mirrors):
            if link.news and unit == fence.last:
                self._age_ms = max(since(now_ms, link.stamp_ms), 0)
                copy(mirror, 0, link.inbox, 0, self._size(self._zone.layout.unit))
                if Mirror.confirmed.get(mirror):  # Otherwise its own list may be the later one.
                    self._zone.restrictions.take(mirror, 0, True)

    def _is_cut_off(self) -> bool:
        """From the network or from every evaluator, while a standby may not be."""
        zone = self._zone
        pulsed = any(link.news for link in self._pulses)
        self._alone = 0 if pulsed else min(self._alone + 1, _LATELY_CYCLES)
        heard = pulsed or any(link.news for link in zone.links.all[zone.links.on_can :])
        self._deaf = 0 if heard else min(self._deaf + 1, _DEAF_CYCLES)
        counted = self._counted
        self._counted = any(group.link.alive for group in zone.occupancy.groups)
        cut_off = self._deaf == _DEAF_CYCLES or (counted and not self._counted)
        return cut_off and self._alone < _LATELY_CYCLES

    def _take_command(self) -> None:
        zone, data = self._zone, self._mirror.data
        layout = zone.layout
        self._deaf, self._alone, self._counted = 0, _LATELY_CYCLES, False
        zone.start_cold()
        if self._age_ms > _FRESH_MS:
            zone.events.add(reasons.TOOK_OVER_COLD, 0)
            zone.role = ACTIVE
            return
        zone.events.add(reasons.TOOK_OVER_HOT if self._hot else reasons.TOOK_OVER_WARM, 0)
        zone.role = REBUILDING
        zone.restrictions.confirmed = Mirror.confirmed.get(self._mirror.pointer) == 1
        zone.borders.take_command(Mirror.met.get(self._mirror.pointer))
        at = Mirror.BYTES
        for column in self._columns():
            column[:] = data[at : at + len(column)]
            at += len(column)
        for index, train in enumerate(zone.trains):
            record.read_sighting(data, at + record.SIGHTING_BYTES * index, train, layout)
            if self._hot:
                record.read_routes(
                    data, self._routes_at + record.ROUTES_BYTES * index, train, layout
                )

    def send(self) -> None:
        restrictions = self._zone.restrictions
        for link in self._pulses:
            Pulse.check.put(link.outbox, restrictions.check if restrictions.sound else 0)
            link.send()
        if self.fence.commands:
            self._reflect()
            for unit, link in zip(self._others, self._mirrors):
                copy(link.outbox, 0, self._mirror.pointer, 0, self._size(unit))
                link.send()

    def _reflect(self) -> None:
        """Into its own copy too, so that it could take over from itself."""
        zone, mirror, data = self._zone, self._mirror.pointer, self._mirror.data
        layout = zone.layout
        self._age_ms = 0
        copy(mirror, 0, zone.restrictions.table.pointer, 0, TABLE_BYTES)
        Mirror.confirmed.put(mirror, zone.restrictions.confirmed)
        Mirror.met.put(mirror, zone.borders.met())
        at = Mirror.BYTES
        for column in self._columns():
            data[at : at + len(column)] = column
            at += len(column)
        furthest_mm = layout.reach_mm + layout.drift_mm
        for index, train in enumerate(zone.trains):
            bound_mm = train.granted_mm
            served = train.tracking == TRACKED and train.confirmed and not train.unheard
            if served and train.leaving != OFFERED:  # Its authority may grow before the next.
                bound_mm = max(bound_mm, train.most_front_mm + furthest_mm)
            record.write_sighting(data, at, index, train, 0, bound_mm, train.leaving > 0)
            record.write_routes(data, self._routes_at + record.ROUTES_BYTES * index, train, 0)
            at += record.SIGHTING_BYTES
