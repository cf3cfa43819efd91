"""A train's braking data, as the tables that firmware/atp/brakes.py reads.

These never change on a journey, so the image holds them worked out (SUBSET-026 3.13.6, 3.13.9.3).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import mul

from firmware.vital.image import ATP, Image
from host_tools.site import conversion_model
from host_tools.site.atp_profiles import AtpSettings
from host_tools.site.encoding import Row, Tables, encode_image
from host_tools.site.schema import Category
from host_tools.site.units import milli_up, millimetres_a_second, millionths, thousandths_up

Steps = Sequence[tuple[float, float]]  # each a speed in m/s, and the value above it

_WARNING_S = 2
_DRIVER_S = 4


@dataclass(frozen=True)
class BrakeData:
    """A percentage, with `kv`, takes the place of the rates and the brakes' times."""

    length_m: float
    category: Category
    cut_off_s: float
    fastest_m_s: float
    emergency: Sequence[tuple[float, float, float, float]] = ()  # steps, with Kdry and Kwet
    service: Steps = ()
    emergency_s: float = 0
    service_s: float = 0
    percentage: float = 0
    kv: Steps = ()
    rotating_percent: float | None = None
    reaction_s: float = 0  # added to each delay
    cuts_at_warning: bool = False  # and takes credit for it
    gentle: bool = False  # The safe rate is no higher than the service brake's.


def brake_tables(data: BrakeData, settings: AtpSettings) -> Tables:
    """Each figure is rounded toward the earlier brake."""

    def rows(steps: Steps) -> list[Row]:
        return [(round(1000 * at), millionths(rate)) for at, rate in steps if at < data.fastest_m_s]

    safe, service = _decelerations(data, settings)
    rotating = -1 if data.rotating_percent is None else round(100 * data.rotating_percent)
    margins = (settings.warning, settings.service, settings.emergency)
    return {
        "body": [(milli_up(data.length_m), rotating, millionths(settings.slippery_m_s2))],
        "margins": [tuple(map(millimetres_a_second, margin)) for margin in margins],
        "safe": rows(_combined(safe, service, min) if data.gentle else safe),
        "service": rows(service),
        "delays": _delays(data, settings),
    }


def brake_image(data: BrakeData, settings: AtpSettings) -> Image:
    """With those tables alone."""
    return Image(encode_image(ATP, 0, 0, brake_tables(data, settings)))


def _decelerations(data: BrakeData, settings: AtpSettings) -> tuple[Steps, Steps]:
    """A_brake_safe and A_brake_service."""
    if not data.percentage:
        share = settings.dry_rail_share
        safe = [(at, a * dry * (wet + share * (1 - wet))) for at, a, dry, wet in data.emergency]
        return safe, data.service
    factors = [(at, kv * settings.kr) for at, kv in data.kv]
    served = min(data.percentage, conversion_model.MOST_SERVICE_PERCENTAGE)
    emergency = conversion_model.decelerations(data.percentage)
    return _combined(emergency, factors, mul), conversion_model.decelerations(served)


def _combined(one: Steps, other: Steps, how: Callable[[float, float], float]) -> Steps:
    def value(steps: Steps, speed_m_s: float) -> float:
        return [value for at, value in steps if at <= speed_m_s][-1]

    speeds_m_s = sorted({at for at, _ in (*one, *other)})
    return [(at, how(value(one, at), value(other, at))) for at in speeds_m_s]


def _delays(data: BrakeData, settings: AtpSettings) -> list[Row]:
    """For a stop, then for a speed target: T_traction, T_berem, T_bs1 and T_indication."""
    emergency_s, service_s, kto = data.emergency_s, data.service_s, 1.0
    if data.percentage:
        emergency_s, service_s, kto = conversion_model.build_up_s(data.category, data.length_m)
        emergency_s *= settings.kt
    rows = []
    for k in (1, kto):
        used_s = k * service_s + data.reaction_s if settings.service_brake_to_targets else 0
        credit_s = _WARNING_S + used_s if data.cuts_at_warning else 0
        traction_s = max(data.cut_off_s - credit_s, 0) + data.reaction_s
        remaining_s = max(k * emergency_s + data.reaction_s - traction_s, 0)
        indication_s = max(0.8 * k * service_s, 5) + _DRIVER_S
        rows.append(tuple(map(thousandths_up, (traction_s, remaining_s, used_s, indication_s))))
    return rows
