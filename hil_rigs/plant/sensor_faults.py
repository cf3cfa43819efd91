"""What a faulty or damped counting head gives. Like the head itself, this is assumed."""

import numpy as np
from numpy.typing import NDArray

_DRIFT_A_SECOND = 0.01  # of the rest level
_FULL_SCALE = 0xFFFF


def spoil(
    fault: str, levels: NDArray[np.uint16], rest_level: int, wheel_level: int, age_s: float
) -> NDArray[np.uint16]:
    """`levels` has a row for each pair. The fault is on contact 1."""
    if fault == "swapped":
        return np.ascontiguousarray(levels[:, ::-1])
    first = levels[:, 0].astype(int)
    spoiled = levels.copy()
    spoiled[:, 0] = np.clip(
        {
            "open": first * 0 + 2 * rest_level,
            "short": first * 0,
            "stuck": first * 0 + rest_level,
            "drift": first * (1 - _DRIFT_A_SECOND * age_s),
            "damped": np.maximum(
                first - (rest_level - wheel_level), first * wheel_level / rest_level
            ),
        }[fault],
        0,
        _FULL_SCALE,
    )
    return spoiled
