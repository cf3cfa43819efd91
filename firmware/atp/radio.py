"""Takes authorities from the zone controller, and reacts when they stop coming."""

from firmware.atp.modes import Modes
from firmware.atp.orders import Orders
from firmware.atp.packets import Packets
from firmware.atp.track import UNKNOWN_PERMILLE, Track
from firmware.native import Block, copy, equal
from firmware.native.trains import FAR
from firmware.protocols import etcs, reasons
from firmware.protocols.message import ADDRESS_MASK, DESTINATION_SHIFT
from firmware.protocols.radio import (
    EMERGENCY,
    PACKETS_FLOOR,
    PACKETS_TOP,
    SERVICE,
    SHUNTING,
    TRIP,
    Authority,
    Report,
)
from firmware.vital.link import ROUTE, Link
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since

# Reactions to silence
BY_EMERGENCY_BRAKE = 0
BY_SERVICE_BRAKE = 1
BY_TRIP = 2

_AWAITED_CYCLES = 9
_PROFILES_AT = PACKETS_FLOOR // 8
_PROFILES_BYTES = (PACKETS_TOP - PACKETS_FLOOR) // 8 - 8  # all that lies beyond the first packet


class Radio(Vital):
    def __init__(
        self, link: Link, reaction: int, waits_ms: int, packets: Packets, track: Track
    ) -> None:
        """Where another unit may take over, an authority outlives its link, to `waits_ms` old."""
        self.link = link
        self.cab = 0
        self.awaited = 0  # for so many cycles, a unit that has just called wants more reports
        self._waits_ms = waits_ms
        self._stamp_ms = self._unit = self._cuts = 0
        self._reach_mm = MASK
        self._reaction = reaction
        self._packets = packets
        self._track = track
        self._profiles = Block(_PROFILES_BYTES)  # as last read

    def listen(self, now_ms: int, modes: Modes, orders: Orders, standing: bool) -> None:
        link, track = self.link, self._track
        if link.broken:
            self._cuts, self.awaited = 0, _AWAITED_CYCLES
        elif self.awaited:
            self.awaited -= 1
        if link.news:
            self._cuts = Authority.cuts.get(link.inbox)
            takes = modes.mode != TRIP and modes.mode != SHUNTING
            if takes and Authority.granted.get(link.inbox):
                self._take()
            else:
                track.authorised = False
        elif track.authorised and not link.alive and self._has_lapsed(now_ms):
            if standing or self._reaction == BY_EMERGENCY_BRAKE:
                track.authorised = False
                orders.hold(EMERGENCY, reasons.RADIO_SILENT, False)
            elif self._reaction == BY_TRIP:
                modes.trip(reasons.RADIO_SILENT)
            else:
                orders.hold(SERVICE, reasons.RADIO_SILENT, False)

    def _has_lapsed(self, now_ms: int) -> bool:
        return not self._waits_ms or since(now_ms, self._stamp_ms) > self._waits_ms

    def _take(self) -> None:
        """Mostly just the end has moved, and then the profiles are not read again."""
        inbox, track, packets = self.link.inbox, self._track, self._packets
        least_mm = packets.origin_least_mm = Authority.origin_least_mm.get(inbox)
        most_mm = packets.origin_most_mm = Authority.origin_most_mm.get(inbox)
        packets.open(inbox, PACKETS_TOP, PACKETS_FLOOR)
        packets.takes, packets.direction = etcs.LEVEL_2_AUTHORITY, etcs.NOMINAL
        packets.storing, packets.linking = True, None
        same = least_mm == track.origin_least_mm and most_mm == track.origin_most_mm
        held = same and track.authorised
        track.authorised = False
        if held and equal(inbox, _PROFILES_AT, self._profiles.pointer, 0, _PROFILES_BYTES):
            packets.read_one()
        else:
            copy(self._profiles.pointer, 0, inbox, _PROFILES_AT, _PROFILES_BYTES)
            track.start_afresh(least_mm, most_mm, 0, UNKNOWN_PERMILLE)
            packets.read()
        track.authorised = (
            track.authorised and packets.valid and Authority.cab.get(inbox) == self.cab
        )
        track.on_sight = Authority.on_sight.get(inbox) == 1
        track.may_shunt = Authority.may_shunt.get(inbox) == 1
        track.station_mm = 100 * Authority.station_dm.get(inbox) or FAR
        self._stamp_ms = self.link.stamp_ms
        self._unit = self.link.words[ROUTE] >> DESTINATION_SHIFT & ADDRESS_MASK
        end_mm = (most_mm + track.danger_mm) & MASK
        if since(end_mm, self._reach_mm) > 0:
            self._reach_mm = end_mm

    def describe(self, front_mm: int, stands: bool, brake: int) -> None:
        """Its reach draws back only once it is sure to stop short: supervised, or at a stand."""
        outbox, track = self.link.outbox, self._track
        if track.authorised and (stands or brake != EMERGENCY):
            self._reach_mm = (track.origin_most_mm + track.danger_mm) & MASK
        elif stands:
            self._reach_mm = front_mm
        calls = track.authorised and track.station_mm < track.danger_mm
        station_mm = (track.origin_most_mm + track.station_mm) & MASK if calls else self._reach_mm
        Report.reach_mm.put(outbox, self._reach_mm)
        Report.station_mm.put(outbox, station_mm)
        Report.obeys.put(outbox, self._unit if track.authorised else 0)
        Report.cuts.put(outbox, self._cuts)
        Report.cab.put(outbox, self.cab)
