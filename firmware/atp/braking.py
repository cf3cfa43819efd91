"""The braking curve, in small integers and rounded toward the lower speed."""

from firmware.native import root

_LARGEST_SQUARE_CM2_S2 = 400_000_000  # 200 m/s: beyond any train


def approach_speed_mm_s(distance_mm: int, target_mm_s: int, rate_mm_s2: int, delay_ms: int) -> int:
    """The highest speed from which a brake that bites after `delay_ms` meets the target.

    Solves v*t + (v**2 - target**2) / (2*a) = distance for v, in cm/s to stay under 2**30.
    """
    lag_mm_s = rate_mm_s2 * delay_ms // 1000 + 1
    distance_dm = min(max(distance_mm, 0) // 100, _LARGEST_SQUARE_CM2_S2 // (2 * rate_mm_s2))
    lag_cm_s = lag_mm_s // 10
    target_cm_s = target_mm_s // 10
    square = lag_cm_s * lag_cm_s + target_cm_s * target_cm_s + 2 * rate_mm_s2 * distance_dm
    return max(10 * root(square) - lag_mm_s, 0)
