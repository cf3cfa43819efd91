"""The one place where the readback calls the compilers. It hands on nothing but plain data."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from firmware.native import pointer
from firmware.protocols.radio import PACKETS_TOP, Authority
from firmware.vital.image import Image
from firmware.zone.layout import Layout
from firmware.zone.path import Path
from firmware.zone.profile import describe
from firmware.zone.restrictions import Restrictions
from host_tools.balises.aspects import aspects
from host_tools.balises.groups import Groups, Telegram
from host_tools.readback.sent import Bits, GroupMessage, RadioProfile
from host_tools.site.images import compile_images
from host_tools.site.model import CATEGORIES, Site

__all__ = ["Site", "group_messages", "images", "radio_profiles"]

_END_BITS = 66  # Packet 15 comes before the profiles.
_LEGS_AT_ONCE = 64  # more than a profile's rows will mostly cover


def images(site: Site) -> dict[str, bytes]:
    return compile_images(site)


def group_messages(site: Site) -> Iterator[GroupMessage]:
    """Of each group at rest, and of each signal cleared to each end."""
    groups = Groups(site)
    for group in (group for track in site.tracks.values() for group in track.balises):
        yield GroupMessage(group.number - 1, _bits(groups.at_rest(group)), [], 0)
        for laps, end_m, nearest in aspects(site, group) if group.entry.signal else ():
            telegrams = groups.clear(group, laps, end_m)
            if telegrams or nearest:  # A signal falls back on a nearer end.
                runs = [(lap.track.index, int(lap.direction < 0)) for lap in laps]
                yield GroupMessage(group.number - 1, _bits(telegrams), runs, end_m)


def _bits(telegrams: list[Telegram]) -> list[Bits]:
    return [(number, kind.user_bits) for number, kind in telegrams]


def radio_profiles(site: Site, zone_image: bytes) -> Iterator[RadioProfile]:
    """What the zone's firmware writes from that image for a train of no length, along each route.

    A profile holds only so many rows, so the next starts where it ends.
    """
    layout = Layout(Image(zone_image))
    restrictions = Restrictions(layout)
    categories = {CATEGORIES.index(train.type.category) for train in site.radio_trains}
    for number, legs in enumerate(layout.routes):
        for category in sorted(categories):
            first, passed_mm, rear_mm = 0, 0, 0
            while first < len(legs):
                path = _path(layout, legs[first : first + _LEGS_AT_ONCE])
                outbox = bytearray(Authority.BYTES)
                train: Any = SimpleNamespace(path=path, category=category)
                train.link = SimpleNamespace(outbox=pointer(outbox))
                train.rear_mm = train.least_front_mm = rear_mm
                describe(layout, restrictions, train, path.end_mm())
                packets = (int.from_bytes(outbox, "little"), PACKETS_TOP - _END_BITS)
                yield RadioProfile(number, category, passed_mm + train.profile_mm, packets)
                # It ends within a metre of a leg's end, unless that is too far to tell of.
                done = path.touching(0, train.known_mm + 999).stop
                done -= path.starts_mm[done] > train.known_mm + 999
                done = max(done, train.known_mm <= rear_mm)
                first, passed_mm = first + done, passed_mm + path.starts_mm[done]
                rear_mm = 0 if done else train.known_mm


def _path(layout: Layout, legs: tuple[int, ...]) -> Path:
    path = Path(layout, len(legs))
    for leg in legs:
        path.append(leg)
    return path
