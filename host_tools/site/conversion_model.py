"""A lambda train's brakes, from its brake percentage and length (SUBSET-026 A.3.7 to A.3.9)."""

from host_tools.site.schema import Category

MOST_SERVICE_PERCENTAGE = 135

# Up to a speed in km/h: the coefficients of a cubic in the percentage, highest first
_CUBICS = {
    100: (-6.30e-7, 6.10e-5, 4.72e-3, 0.0663),
    120: (2.73e-7, -4.54e-6, 5.14e-3, 0.1300),
    150: (5.58e-8, -6.76e-6, 5.81e-3, 0.0479),
    180: (3.00e-8, -3.85e-6, 5.52e-3, 0.0480),
    1000: (3.23e-9, 1.66e-6, 5.06e-3, 0.0559),
}


def decelerations(percentage: float) -> list[tuple[float, float]]:
    """Steps of a speed in m/s, and the rate above it."""
    from_km_h = 16.85 * percentage**0.428
    steps = [(0.0, 0.0075 * percentage + 0.076)]
    for to_km_h, (a3, a2, a1, a0) in _CUBICS.items():
        if to_km_h > from_km_h:
            steps.append(
                (from_km_h / 3.6, ((a3 * percentage + a2) * percentage + a1) * percentage + a0)
            )
            from_km_h = to_km_h
    return steps


def build_up_s(category: Category, length_m: float) -> tuple[float, float, float]:
    """Of the emergency and the service brake; and kto, by which a speed target takes longer."""
    hundreds = length_m / 100
    raised = max(hundreds, 4)
    if category == "passenger":
        return 2.3 + 0.17 * raised**2, 3 + 1.5 * hundreds + 0.1 * hundreds**2, 1.2
    kto = 1.2 if category == "freight-p" else 1.16
    if length_m > 900:
        emergency_s = -0.4 + 1.6 * hundreds + 0.03 * hundreds**2
        return emergency_s, 10.5 + 0.32 * hundreds + 0.18 * hundreds**2, kto
    if category == "freight-p":
        return 2.3 + 0.17 * raised**2, 3 + 2.77 * hundreds, kto
    return 12 + 0.05 * hundreds**2, 3 + 2.77 * raised, kto
