"""What a curve does to a train: cant deficiency, and the speed at which it overturns."""

import math

from host_tools.site.units import GRAVITY_M_S2

_SWAY_M_S2 = 0.981  # lateral vibration, taken as 0.1 g
_TREAD_MM = 53  # the wheels touch the rails this much wider than the gauge; assumed
_BOGIE_HEIGHT_M = 0.5  # assumed
_BOGIE_TO_BODY_MASS = 0.4  # assumed
_MOST_SIDEWAYS_M_S2 = 1.0  # that the cant leaves unbalanced, for a train that does not tilt


def contact_width_mm(gauge_mm: float) -> float:
    return gauge_mm + _TREAD_MM


def most_deficiency_mm(gauge_mm: float) -> float:
    return contact_width_mm(gauge_mm) * _MOST_SIDEWAYS_M_S2 / GRAVITY_M_S2


def deficiency_mm(gauge_mm: float, radius_m: float, cant_mm: float, speed_km_h: float) -> float:
    """The cant that would balance this speed, less the cant that there is."""
    sideways_m_s2 = (speed_km_h / 3.6) ** 2 / radius_m
    return contact_width_mm(gauge_mm) * sideways_m_s2 / GRAVITY_M_S2 - cant_mm


def fastest_km_h(
    gauge_mm: float, radius_m: float, cant_mm: float, allowed_mm: float | None = None
) -> int:
    """Within the allowed deficiency, in steps of 5 km/h."""
    balanced_mm = cant_mm + (allowed_mm or most_deficiency_mm(gauge_mm))
    m_s = math.sqrt(radius_m * GRAVITY_M_S2 * balanced_mm / contact_width_mm(gauge_mm))
    return max(5 * math.floor(m_s * 3.6 / 5), 5)


def overturning_speed_m_s(
    radius_m: float,
    cant_m: float,
    tread_width_m: float,
    height_m: float,
    bogie_height_m: float = _BOGIE_HEIGHT_M,
    bogie_to_body_mass: float = _BOGIE_TO_BODY_MASS,
    sway_m_s2: float = _SWAY_M_S2,
) -> float:
    """Kunieda's formula with no wind: the speed at which the inner wheels carry nothing."""
    swaying = 1 - bogie_to_body_mass / (1 + bogie_to_body_mass) * bogie_height_m / height_m
    resisting = tread_width_m / (2 * height_m) + cant_m / tread_width_m
    return math.sqrt(radius_m * max(GRAVITY_M_S2 * resisting - swaying * sway_m_s2, 0))


def overturns_at_km_h(gauge_mm: float, radius_m: float, cant_mm: float, height_m: float) -> float:
    width_m = contact_width_mm(gauge_mm) / 1000
    return 3.6 * overturning_speed_m_s(radius_m, cant_mm / 1000, width_m, height_m)
