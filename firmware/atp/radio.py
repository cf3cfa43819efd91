"""Takes authorities from the zone controller, and reacts when they stop coming."""

from firmware.atp.modes import Modes
from firmware.atp.orders import Orders
from firmware.atp.packets import Packets
from firmware.atp.track import UNKNOWN_PERMILLE, Track
from firmware.native import Block, copy, equal
from firmware.native.trains import FAR
from firmware.protocols import etcs, reasons
from firmware.protocols.radio import (
    EMERGENCY,
    PACKETS_FLOOR,
    PACKETS_TOP,
    SERVICE,
    SHUNTING,
    TRIP,
    Authority,
)
from firmware.vital.link import Link
from firmware.vital.state import Vital

# Reactions to silence
BY_EMERGENCY_BRAKE = 0
BY_SERVICE_BRAKE = 1
BY_TRIP = 2

_PROFILES_AT = PACKETS_FLOOR // 8
_PROFILES_BYTES = (PACKETS_TOP - PACKETS_FLOOR) // 8 - 8  # all that lies beyond the first packet


class Radio(Vital):
    def __init__(self, link: Link, reaction: int, packets: Packets, track: Track) -> None:
        self.link = link
        self._reaction = reaction
        self._packets = packets
        self._track = track
        self._profiles = Block(_PROFILES_BYTES)  # as last read

    def listen(self, modes: Modes, orders: Orders, standing: bool) -> None:
        link, track = self.link, self._track
        if link.news and modes.mode != TRIP and modes.mode != SHUNTING:
            if Authority.granted.get(link.inbox):
                self._take()
            else:
                track.authorised = False
        elif track.authorised and not link.alive:
            if standing or self._reaction == BY_EMERGENCY_BRAKE:
                track.authorised = False
                orders.hold(EMERGENCY, reasons.RADIO_SILENT, False)
            elif self._reaction == BY_TRIP:
                modes.trip(reasons.RADIO_SILENT)
            else:
                orders.hold(SERVICE, reasons.RADIO_SILENT, False)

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
        track.authorised = track.authorised and packets.valid
        track.on_sight = Authority.on_sight.get(inbox) == 1
        track.may_shunt = Authority.may_shunt.get(inbox) == 1
        track.station_mm = 100 * Authority.station_dm.get(inbox) or FAR
