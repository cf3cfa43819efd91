"""Whether the trackside CAN bus can carry a site's detection points and evaluators."""

from bisect import bisect
from typing import NamedTuple

from host_tools.site.bus import LONGEST_IDLE_CYCLES, idle_cycles, load_bit_s
from host_tools.site.model import Site
from host_tools.site.source import Source

# Assumed. Near a full bus, the frames that lose arbitration wait without bound.
_MOST_LOAD = 0.9
_ADVISED_LOAD = 0.7
_USUAL_RATES = (125_000, 250_000, 500_000, 1_000_000)


class BusLoad(NamedTuple):
    rest_bit_s: float
    peak_bit_s: float  # with every train over as many points as it could be


def bus_load(site: Site) -> BusLoad:
    links = sum(len(unit.points) for unit in site.evaluators.values())
    sections = [len(unit.sections) for unit in site.evaluators.values()]
    units = max((len(zone.units) for zone in site.zones.values()), default=1)
    lengths_m = [train.length_m for train in site.trains.values()]
    most_under = {length_m: _most_points_under(site, length_m) for length_m in set(lengths_m)}
    busy_points = min(sum(most_under[length_m] for length_m in lengths_m), len(site.points))
    busy_links = busy_points * links / max(len(site.points), 1)
    timeout_ms = site.file.axle_counter.timeout_ms
    return BusLoad(*(load_bit_s(timeout_ms, links, n, sections, units) for n in (0, busy_links)))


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
    if idle_cycles(site.file.axle_counter.timeout_ms) < LONGEST_IDLE_CYCLES:
        remedy += ", or lengthen timeout_ms, so that points at rest speak less often"
    (document.error if load.peak_bit_s > _MOST_LOAD * rate else document.warn)(
        "bus-load",
        ("axle_counter", "can_bit_s"),
        f"the bus would be {load.rest_bit_s / rate:.0%} full at rest, and "
        f"{load.peak_bit_s / rate:.0%} with every train over detection points",
        remedy,
    )
