"""The brake rates and delays that a train type comes to (SUBSET-026 3.13.6, A.3.7 to A.3.9)."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import NamedTuple

from host_tools.files.lines import Where
from host_tools.readback.figures import MM_S, MS, UM_S2, Figure, Number, down, nearest, up, written
from host_tools.readback.image import Expected
from host_tools.readback.rules import Rules
from host_tools.site.schema import BrakeStep, TrainType

SETTLING_S = Fraction(2, 5)  # for the measured speed to show a brake

_REACTION_S = Fraction(3, 20)
_BANDS_KM_H = (100, 120, 150, 180)
# For each band of speed: a0 to a3
_POLYNOMIALS = (
    (0.0663, 4.72e-3, 6.10e-5, -6.30e-7),
    (0.1300, 5.14e-3, -4.54e-6, 2.73e-7),
    (0.0479, 5.81e-3, -6.76e-6, 5.58e-8),
    (0.0480, 5.52e-3, -3.85e-6, 3.00e-8),
    (0.0559, 5.06e-3, 1.66e-6, 3.23e-9),
)


class _Rate(NamedTuple):
    above_km_h: Number
    m_s2: Number
    where: Where


def rated(kind: TrainType) -> list[TrainType | BrakeStep]:
    """Each entry that gives a service and an emergency rate."""
    return [kind, *kind.brake_steps]


def brake_tables(kind: TrainType, where: Where, rules: Rules) -> Expected:
    safe, service = (_converted if kind.brake_percentage else _given)(kind, where, rules)
    # The safe rate is never above the service brake's.
    speeds_km_h = sorted({rate.above_km_h for rate in safe + service})
    gentle = [
        min(_at(safe, km_h), _at(service, km_h), key=lambda r: r.m_s2)._replace(above_km_h=km_h)
        for km_h in speeds_km_h
    ]
    fastest_km_h = written(kind.top_speed_km_h) + 2 * rules.margins["emergency"][1]
    return {
        "safe": _rows("safe", gentle, fastest_km_h),
        "service": _rows("service", service, fastest_km_h),
        "delays": _delays(kind, where, rules),
    }


def _at(rates: list[_Rate], km_h: Number) -> _Rate:
    return rates[bisect_right([float(rate.above_km_h) for rate in rates], float(km_h)) - 1]


def _rows(name: str, rates: list[_Rate], fastest_km_h: Fraction) -> list[list[Figure]]:
    return [
        [
            nearest(f"the start of a step of the {name} brake rate", where, km_h, MM_S),
            down(f"the {name} brake rate above {float(km_h):.4g} km/h", where, m_s2, UM_S2),
        ]
        for km_h, m_s2, where in rates
        if km_h < fastest_km_h
    ]


def _given(kind: TrainType, where: Where, rules: Rules) -> tuple[list[_Rate], list[_Rate]]:
    wet = written(kind.wet_factor)
    factor = written(kind.dry_factor) * (wet + rules["dry_rail_share"] * (1 - wet))
    starts = [(Fraction(0), where)]
    starts += [
        (written(step.above_km_h), (*where, "brake_steps", n))
        for n, step in enumerate(kind.brake_steps)
    ]

    def rates(key: str, share: Number) -> list[_Rate]:
        return [
            _Rate(km_h, share * written(getattr(entry, key)), (*place, key))
            for (km_h, place), entry in zip(starts, rated(kind), strict=True)
        ]

    return rates("emergency_brake_m_s2", factor), rates("service_brake_m_s2", 1)


def _converted(kind: TrainType, where: Where, rules: Rules) -> tuple[list[_Rate], list[_Rate]]:
    def rates(percentage: int, share: Number) -> list[_Rate]:
        limit_km_h = 16.85 * percentage**0.428
        steps = [(0.0, 0.0075 * percentage + 0.076)]
        first = bisect_left(_BANDS_KM_H, limit_km_h)
        for km_h, terms in zip(
            (limit_km_h, *_BANDS_KM_H[first:]), _POLYNOMIALS[first:], strict=True
        ):
            steps.append((km_h, sum(a * percentage**power for power, a in enumerate(terms))))
        return [_Rate(km_h, share * m_s2, (*where, "brake_percentage")) for km_h, m_s2 in steps]

    percentage = kind.brake_percentage or 0
    return rates(percentage, rules["kv"] * rules["kr"]), rates(min(percentage, 135), 1)


def _build_up_s(kind: TrainType) -> tuple[float, float]:
    """Of a lambda train's emergency and service brakes, to a stop."""

    def seconds(a: float, b: float, c: float, least_m: float = 0) -> float:
        hundreds = max(length_m, least_m) / 100
        return a + b * hundreds + c * hundreds**2

    length_m = math.ceil(1000 * kind.cars * written(kind.car_length_m)) / 1000
    if kind.category == "passenger":
        return seconds(2.3, 0, 0.17, 400), seconds(3, 1.5, 0.1)
    if length_m > 900:
        return seconds(-0.4, 1.6, 0.03), seconds(10.5, 0.32, 0.18)
    if kind.category == "freight-p":
        return seconds(2.3, 0, 0.17, 400), seconds(3, 2.77, 0)
    return seconds(12, 0, 0.05), seconds(3, 2.77, 0, 400)


def _delays(kind: TrainType, where: Where, rules: Rules) -> list[list[Figure]]:
    emergency_s: Number = written(kind.emergency_delay_s)
    service_s: Number = written(kind.service_delay_s) + SETTLING_S
    emergency, service = (*where, "emergency_delay_s"), (*where, "service_delay_s")
    slower: Number = 1
    if kind.brake_percentage:
        emergency_s, service_s = _build_up_s(kind)
        emergency_s *= rules["kt"]
        emergency = service = (*where, "brake_percentage")
        slower = 1.16 if kind.category == "freight-g" else 1.2
    cut_s, rows = written(kind.traction_cut_s), []
    for target, k in (("a stop", 1), ("a lower limit", slower)):
        coast_s = max(k * emergency_s - cut_s, 0)
        serve_s = (k * service_s + _REACTION_S) * rules["service_brake_to_targets"]
        notice_s = max(k * service_s * 4 / 5, 5) + 4
        times = (
            ("the time to cut traction", (*where, "traction_cut_s"), cut_s + _REACTION_S),
            ("the rest of the emergency brake's delay", emergency, coast_s),
            ("the service brake's delay", service, serve_s),
            ("the driver's notice", service, notice_s),
        )
        rows.append([up(f"{what} before {target}", at, s, MS) for what, at, s in times])
    return rows
