"""Drivers. Each turns its speed and the cab's permitted speed into a handle position.

The handle runs from -1, the full service brake, to +1, full power.
"""

from collections.abc import Callable

Driver = Callable[[float, float], float]

_CAUTION_M_S = 3 / 3.6
_CRAWL_M_S = 0.4
_HANDLE_PER_M_S = 1.5


def good(speed_m_s: float, permitted_m_s: float) -> float:
    """Keeps a little under what the cab permits."""
    wanted_m_s = permitted_m_s - min(_CAUTION_M_S, permitted_m_s / 8)
    if wanted_m_s < _CRAWL_M_S:
        return -1
    return min(max((wanted_m_s - speed_m_s) * _HANDLE_PER_M_S, -1), 1)


def reckless(speed_m_s: float, permitted_m_s: float) -> float:
    return 1


def waiting(speed_m_s: float, permitted_m_s: float) -> float:
    return -1


DRIVERS: dict[str, Driver] = {"good": good, "reckless": reckless, "waiting": waiting}
