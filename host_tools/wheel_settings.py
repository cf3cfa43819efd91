"""The wheel detector's settings, from a contact's level at rest and under a wheel."""

import math
from typing import TYPE_CHECKING, NamedTuple

from host_tools.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

LEAST_PAIRS_A_SECOND = 100
MOST_PAIRS_A_SECOND = 1_000_000_000

_FULL_SCALE = 0xFFFF
_SETTLE_S = 60e-6  # an eighth of the shortest overlap of the contacts
_BURST_S = 600e-6  # under a third of the shortest passage: 330 mm at 500 km/h
_BRAKE_LEAD_S = 0.04  # 9 km/h over contacts 100 mm apart
_TICK_S = 0.05
_STUCK_TICKS = 5
# Shares of a wheel's dip
_DRIFT_A_SECOND = 0.0025
_DRIFT_BAND = 0.08
_DRIFT_WARNING = 0.10
_DRIFT_LIMIT = 0.18
_CONTACTS_APART = 0.15
# Of a wheel's phase shift
_LEAST_PHASE = 0.3
_MOST_PHASE = 2


class Settings(NamedTuple):
    """vr_wheel_settings, which firmware/native/wheel.h describes."""

    rest_level: int
    lowest_level: int
    free_dip: int
    covered_dip: int
    wheel_dip: int
    settle_pairs: int
    burst_pairs: int
    brake_lead_pairs: int
    tick_pairs: int
    stuck_ticks: int
    drift_step: int
    drift_band: int
    drift_warning: int
    drift_limit: int
    phase_from: int
    phase_span: int


class Levels(NamedTuple):
    rest_level: int
    wheel_level: int


def wheel_settings(
    rest_level: int,
    wheel_level: int,
    pairs_a_second: float = 50_000,
    *,
    free_percent: float = 20,
    covered_percent: float = 30,
    wheel_percent: float = 50,
    lowest_level: int | None = None,
    settle_pairs: int | None = None,
    burst_pairs: int | None = None,
    check_stuck: bool = True,
    check_drift: bool = True,
    check_length: bool = True,
    phases: tuple[int, int] | None = None,
) -> Settings:
    """Percentages are of the dip from rest to wheel. `phases` are those at rest and under a wheel.

    For a capture with no noise, turn `check_stuck` off. For logic levels turn off all three checks.
    """
    if not 0 <= wheel_level < rest_level <= _FULL_SCALE:
        raise InputError(f"a wheel must lower the level, within 0 to {_FULL_SCALE}")
    if not LEAST_PAIRS_A_SECOND <= pairs_a_second <= MOST_PAIRS_A_SECOND:
        raise InputError(
            f"the sample rate must be {LEAST_PAIRS_A_SECOND} to {MOST_PAIRS_A_SECOND:,} a second"
        )
    if not 0 < free_percent <= covered_percent <= wheel_percent <= 100:
        raise InputError("the thresholds must rise from free to covered to wheel, within 100 %")
    lowest_level = wheel_level // 2 if lowest_level is None else lowest_level
    if not 0 <= lowest_level <= wheel_level:
        raise InputError("the lowest working level must be from 0 to the level under a wheel")
    if settle_pairs is None:
        settle_pairs = max(round(_SETTLE_S * pairs_a_second), 1)
    if burst_pairs is None:
        burst_pairs = max(math.floor(round(_BURST_S * pairs_a_second, 6)), settle_pairs - 1)
    if not (0 <= settle_pairs - 1 <= burst_pairs <= pairs_a_second / 10):
        raise InputError("settling must take a pair or more, and a burst from that up to 0.1 s")
    dip = rest_level - wheel_level
    return Settings(
        rest_level,
        lowest_level,
        math.ceil(dip * free_percent / 100),
        math.ceil(dip * covered_percent / 100),
        math.ceil(dip * wheel_percent / 100),
        settle_pairs,
        burst_pairs,
        round(_BRAKE_LEAD_S * pairs_a_second) if check_length else 0,
        round(_TICK_S * pairs_a_second),
        _STUCK_TICKS if check_stuck else 0,
        math.ceil(256 * dip * _DRIFT_A_SECOND * _TICK_S) if check_drift else 0,
        math.ceil(dip * _DRIFT_BAND),
        math.ceil(dip * _DRIFT_WARNING),
        math.ceil(dip * _DRIFT_LIMIT),
        *(_phase_window(*phases) if phases else (0, 0)),
    )


def _phase_window(rest_phase: int, wheel_phase: int) -> tuple[int, int]:
    shift = (wheel_phase - rest_phase + 0x8000) % 0x10000 - 0x8000  # the short way round
    if not 4 <= abs(shift) <= 0x4000:
        raise InputError("a wheel must shift the phase by 4 to 16384 counts")
    near, far = round(shift * _LEAST_PHASE), shift * _MOST_PHASE
    return (rest_phase + min(near, far)) % 0x10000, abs(far - near)


def calibrate(samples: "ArrayLike") -> Levels:
    """From pairs of levels taken while a dummy wheel is drawn over both contacts.

    The head must be free for a quarter of the time or more.
    """
    import numpy as np

    levels = np.asarray(samples, dtype=np.float32)
    if levels.size % 2 or levels.size < 16 or not np.isfinite(levels).all():
        raise InputError("calibration needs at least 8 whole pairs of levels")
    rests, dips = [], []
    for number, raw in enumerate(levels.reshape(-1, 2).T, 1):
        # A running median, so that spikes pass neither for the wheel nor for rest.
        smooth = np.median(np.lib.stride_tricks.sliding_window_view(raw, 5), axis=1)
        top, bottom = np.quantile(smooth, 0.875), smooth.min()
        rest = float(np.median(smooth[smooth >= top - (top - bottom) / 5]))
        noise = float(np.median(np.abs(np.diff(raw))))
        # Less than 8 times the noise would put the noise across the free threshold.
        if rest - bottom <= 8 * noise:
            raise InputError(f"contact {number} shows no wheel that stands out from its noise")
        rests.append(rest)
        dips.append(rest - float(np.median(smooth[smooth <= bottom + 2 * noise])))
    if abs(rests[0] - rests[1]) > _CONTACTS_APART * min(dips):
        raise InputError(f"the contacts rest too far apart: at {rests[0]:.0f} and {rests[1]:.0f}")
    if min(dips) < 0.75 * max(dips):
        raise InputError(f"the contacts dip too unequally: by {dips[0]:.0f} and {dips[1]:.0f}")
    return Levels(round(sum(rests) / 2), max(round((sum(rests) - sum(dips)) / 2), 0))
