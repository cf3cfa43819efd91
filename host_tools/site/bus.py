"""What detection points and evaluators put on the trackside CAN bus."""

import math
from collections.abc import Iterable

from firmware.axle_counter.detection_point import DetectionPoint
from firmware.protocols.trackside import SECTIONS_PER_GROUP

_FRAME_BITS = 160  # with the most stuffing
_CHANNELS = 2
_SYNCS_A_SECOND = 2  # one each way, on every link
_GROUP_REPORT_MS = 180
_TELEGRAMS_A_TIMEOUT = 5
LONGEST_IDLE_CYCLES = 8


def idle_cycles(timeout_ms: int) -> int:
    """Between the telegrams of a point at rest."""
    return min(timeout_ms // (_TELEGRAMS_A_TIMEOUT * DetectionPoint.PERIOD_MS), LONGEST_IDLE_CYCLES)


def load_bit_s(
    timeout_ms: int, links: int, busy_links: float, sections: Iterable[int], zone_units: int = 1
) -> float:
    """A link joins a point to an evaluator. `sections` counts those of each evaluator."""
    busy_hz = 1000 / DetectionPoint.PERIOD_MS
    idle_hz = busy_hz / idle_cycles(timeout_ms)
    groups = sum(math.ceil(count / SECTIONS_PER_GROUP) for count in sections)
    frames_hz = links * (idle_hz + _SYNCS_A_SECOND) + busy_links * (busy_hz - idle_hz)
    frames_hz += groups * (1000 / _GROUP_REPORT_MS + 1 + zone_units)
    return _CHANNELS * _FRAME_BITS * frames_hz
