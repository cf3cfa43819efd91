"""The authorities that a signal can give, whatever the lie of the points."""

from collections.abc import Iterator
from typing import NamedTuple

from host_tools.balises.ways import FURTHEST_M, Lap, first_lap, groups_ahead, heading
from host_tools.site.model import BaliseGroup, Site
from host_tools.site.units import millimetres


class Aspect(NamedTuple):
    laps: tuple[Lap, ...]  # as far as the danger point
    end_m: int
    nearest: bool  # Without it, no train could pass this way.


def aspects(site: Site, signal: BaliseGroup) -> Iterator[Aspect]:
    """To each signal and buffer stop in reach. Of ways that join again, only one is followed on."""
    signalling = site.file.signalling
    margin_mm, reach_mm = millimetres(signalling.margin_m), millimetres(signalling.reach_m)
    last_mm = 1000 * FURTHEST_M - margin_mm
    waiting: list[tuple[tuple[Lap, ...], bool]] = [((first_lap(signal, heading(signal)),), True)]
    followed = set()
    while waiting:
        laps, nearest = waiting.pop()
        lap = laps[-1]
        for end_mm in _ends_mm(lap, margin_mm):
            if end_mm > (last_mm if nearest else reach_mm):
                break
            beyond = _through(laps, end_mm + margin_mm)
            if end_mm >= 1000 and beyond:
                yield Aspect(beyond, end_mm // 1000, nearest)
                nearest = False
        if lap[:2] not in followed and lap.end_mm - margin_mm <= (last_mm if nearest else reach_mm):
            followed.add(lap[:2])
            waiting += [((*laps, onto), nearest) for onto in reversed(lap.onward())]


def _ends_mm(lap: Lap, margin_mm: int) -> Iterator[int]:
    yield from (at_mm for at_mm, group, way in groups_ahead([lap]) if heading(group) == way)
    if not lap.onward():
        yield lap.end_mm - margin_mm


def _through(laps: tuple[Lap, ...], to_mm: int) -> tuple[Lap, ...]:
    """On over normal roads. Empty, if a buffer stop comes first."""
    while laps[-1].end_mm < to_mm:
        if not (onward := laps[-1].onward()):
            return ()
        laps += (onward[0],)
    return laps
