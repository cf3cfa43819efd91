"""Driving on sight: the speed at which a driver can stop short of a vehicle or a buffer."""

import math
from collections.abc import Iterable

from hil_rigs.plant.points import PointMachines
from hil_rigs.plant.train import MovingTrain

_SIGHT_M = 300  # assumed, as are the rest
_SHORT_M = 10
_GENTLE_M_S2 = 0.35


def lookout_m_s(
    train: MovingTrain, trains: Iterable[MovingTrain], machines: PointMachines
) -> float:
    others = [span for other in trains if other is not train for span in other.spans]
    leg, free_m = train.path.legs[-1], train.front_m + _SIGHT_M
    while leg.start_m < free_m:
        for track, *ends_m in others:
            near_m, far_m = sorted(map(leg.distance_m, ends_m))
            if track is leg.track and far_m > train.front_m:
                free_m = min(free_m, near_m)
        passage = machines.way_on(leg.track, leg.direction)
        if passage is None or not machines.is_set(passage.junction, passage.way):
            free_m = min(free_m, leg.end_m - (passage.junction.fouling_m if passage else 0))
            break
        leg = leg.then(passage)
    return math.sqrt(2 * _GENTLE_M_S2 * max(free_m - train.front_m - _SHORT_M, 0))
