"""The settings of signalling, ATP and axle counter, which no layout format holds."""

import math

from host_tools.layouts.detection import Section
from host_tools.layouts.layout import Layout
from host_tools.layouts.profiles import for_all
from host_tools.layouts.writing import Entry
from host_tools.site.bus import load_bit_s

_MARGIN_M = 30
_REACH_M = (2000, 20_000)
_WEAK_BRAKE_M_S2 = 0.5
_BUSY_POINTS = 24  # with a wheel about
_MOST_LOAD = 0.6
# A time-out in ms, and a bit rate
_BUSES = ((600, 250_000), (600, 500_000), (600, 1_000_000), (1000, 1_000_000), (2000, 1_000_000))


def assume_settings(layout: Layout, shares: list[list[Section]]) -> dict[str, Entry]:
    top_m_s = max(speed.value.km_h for t in layout.tracks for speed in for_all(t)) / 3.6
    braking_m = 1000 * math.ceil(top_m_s**2 / (2 * _WEAK_BRAKE_M_S2) / 1000)
    reach_m = min(max(braking_m + 1000, _REACH_M[0]), _REACH_M[1])
    timeout_ms, bit_s = _bus(shares)
    layout.assumed.add(
        f"Every setting: ETCS by radio, a margin of {_MARGIN_M} m, a reach of {reach_m} m, "
        f"conditional resets, and a bus of {bit_s // 1000} kbit/s"
    )
    if len(shares) > 1:
        layout.assumed.add(f"The sections are shared among {len(shares)} evaluators")
    return {
        "signalling": {"margin_m": _MARGIN_M, "reach_m": reach_m, "radio_timeout_s": 3},
        "atp": {"profile": "etcs", "authority": "radio"},
        "axle_counter": {
            "timeout_ms": timeout_ms,
            "clear_delay_ms": 0,
            "reset": "conditional",
            "reset_lead_ms": 0,
            "rest_level": 3000,
            "wheel_level": 1000,
            "can_bit_s": bit_s,
        },
    }


def _bus(shares: list[list[Section]]) -> tuple[int, int]:
    """The shortest time-out that a bus can carry, on the slowest bus that can."""
    links = sum(len({point for section in share for point in section.points}) for share in shares)
    busy, sections = min(links, _BUSY_POINTS), [len(share) for share in shares]
    for timeout_ms, bit_s in _BUSES:
        if load_bit_s(timeout_ms, links, busy, sections) <= _MOST_LOAD * bit_s:
            return timeout_ms, bit_s
    return _BUSES[-1]
