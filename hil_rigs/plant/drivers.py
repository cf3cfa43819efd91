"""Drivers. Each turns its speed and the speed that it believes allowed into a handle position.

The handle runs from -1, the full service brake, through 0, off, to +1, full power.
"""

from collections.abc import Callable

Driver = Callable[[float, float], float]

SCRIPTED = "scripted"

_CAUTION_M_S = 3 / 3.6
_CRAWL_M_S = 0.4
_HANDLE_PER_M_S = 1.5
_OFF = 0.03  # A smaller movement leaves the handle in its notch.


def good(speed_m_s: float, permitted_m_s: float) -> float:
    """Keeps a little under what the cab permits, and at that speed has the full brake on."""
    caution_m_s = _CAUTION_M_S if permitted_m_s > 8 * _CAUTION_M_S else permitted_m_s / 8
    wanted_m_s = permitted_m_s - caution_m_s
    if wanted_m_s < (_CRAWL_M_S if speed_m_s else 2 * _CRAWL_M_S) or speed_m_s < -_CRAWL_M_S:
        return -1
    gain = max(_HANDLE_PER_M_S, 1 / caution_m_s) if speed_m_s > wanted_m_s else _HANDLE_PER_M_S
    handle = (wanted_m_s - speed_m_s) * gain
    if handle > 0:
        return 0 if handle < _OFF else 1 if handle > 1 else handle
    return 0 if handle > -_OFF else -1 if handle < -1 else handle


def reckless(speed_m_s: float, permitted_m_s: float) -> float:
    return 1


def coasting(speed_m_s: float, permitted_m_s: float) -> float:
    return 0


def waiting(speed_m_s: float, permitted_m_s: float) -> float:
    return -1


def scripted(speed_m_s: float, notch: float, hold_m_s: float | None) -> float:
    """Heeds nothing: holds a notch, or a speed with no more power than that notch."""
    if hold_m_s is None:
        return notch
    return max(min((hold_m_s - speed_m_s) * _HANDLE_PER_M_S, notch), -1)


DRIVERS: dict[str, Driver] = {
    "good": good,
    "reckless": reckless,
    "coasting": coasting,
    "waiting": waiting,
}
