"""Whether the trackside CAN bus can carry a site's detection points and evaluators."""

import math
from bisect import bisect
from typing import NamedTuple

from firmware.axle_counter.detection_point import DetectionPoint
from firmware.protocols.trackside import SECTIONS_PER_GROUP
from host_tools.site.model import Site
from host_tools.site.source import Source

_FRAME_BITS = 160  # with the most stuffing
_CHANNELS = 2
_SYNCS_A_SECOND = 2  # one each way, on every link
_GROUP_REPORT_MS = 180
_TELEGRAMS_A_TIMEOUT = 5
_LONGEST_IDLE_CYCLES = 8
# Assumed. Near a full bus, the frames that lose arbitration wait without bound.
_MOST_LOAD = 0.9
_ADVISED_LOAD = 0.7
_USUAL_RATES = (125_000, 250_000, 500_000, 1_000_000)


class BusLoad(NamedTuple):
    rest_bit_s: float
    peak_bit_s: float  # with every train over as many points as it could be


def bus_load(site: Site) -> BusLoad:
    links = sum(len(unit.points) for unit in site.evaluators.values())
    groups = sum(math.ceil(len(u.sections) / SECTIONS_PER_GROUP) for u in site.evaluators.values())
    units = max((len(zone.units) for zone in site.zones.values()), default=1)
    busy_hz = 1000 / DetectionPoint.PERIOD_MS
    idle_hz = busy_hz / _idle_cycles(site)
    frames = links * (idle_hz + _SYNCS_A_SECOND) + groups * (1000 / _GROUP_REPORT_MS + 1 + units)
    lengths_m = [train.length_m for train in site.trains.values()]
    most_under = {length_m: _most_points_under(site, length_m) for length_m in set(lengths_m)}
    busy_points = min(sum(most_under[length_m] for length_m in lengths_m), len(site.points))
    busy = busy_points * links / max(len(site.points), 1) * (busy_hz - idle_hz)
    return BusLoad(*(_CHANNELS * _FRAME_BITS * each for each in (frames, frames + busy)))


def _idle_cycles(site: Site) -> int:
    cycles = site.file.axle_counter.timeout_ms // (_TELEGRAMS_A_TIMEOUT * DetectionPoint.PERIOD_MS)
    return min(cycles, _LONGEST_IDLE_CYCLES)


def _most_points_under(site: Site, length_m: float) -> int:
    """On one track; and at least two, for those on either side of a junction."""
    most = 2
    for track in site.tracks.values():
        offsets_m = [point.offset_m for point in track.points]
        for n, offset_m in enumerate(offsets_m):
            most = max(most, bisect(offsets_m, offset_m + length_m) - n)
    return most


def check_bus(document: Source, site: Site) -> None:
    load, rate = bus_load(site), site.file.axle_counter.can_bit_s
    if load.peak_bit_s <= _ADVISED_LOAD * rate:
        return
    enough = [usual for usual in _USUAL_RATES if load.peak_bit_s <= _ADVISED_LOAD * usual]
    remedy = f"raise it to {enough[0]}" if enough else "divide the site"
    if _idle_cycles(site) < _LONGEST_IDLE_CYCLES:
        remedy += ", or lengthen timeout_ms, so that points at rest speak less often"
    (document.error if load.peak_bit_s > _MOST_LOAD * rate else document.warn)(
        "bus-load",
        ("axle_counter", "can_bit_s"),
        f"the bus would be {load.rest_bit_s / rate:.0%} full at rest, and "
        f"{load.peak_bit_s / rate:.0%} with every train over detection points",
        remedy,
    )
