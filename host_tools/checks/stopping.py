"""The room that a train needs to lose speed."""

from host_tools.site import schema
from host_tools.site.model import Track
from host_tools.site.units import GRAVITY_M_S2


def rate_m_s2(kind: schema.TrainType, emergency: bool, up_to_km_h: float) -> float:
    """The least that it is sure of."""
    steps: list[schema.TrainType | schema.BrakeStep] = [kind]
    steps += [step for step in kind.brake_steps if step.above_km_h < up_to_km_h]
    if not emergency:
        return min(step.service_brake_m_s2 for step in steps)
    return min(step.emergency_brake_m_s2 for step in steps) * kind.dry_factor * kind.wet_factor


def braking_m(
    kind: schema.TrainType, from_km_h: float, to_km_h: float, fall_permille: float, emergency: bool
) -> float:
    """From the order to brake, with traction already off. Infinite if it cannot."""
    gravity_m_s2 = GRAVITY_M_S2 * fall_permille / 1000
    net_m_s2 = rate_m_s2(kind, emergency, from_km_h) - gravity_m_s2
    if net_m_s2 <= 0:
        return float("inf")
    delay_s = kind.emergency_delay_s if emergency else kind.service_delay_s
    from_m_s, to_m_s = from_km_h / 3.6, to_km_h / 3.6
    top_m_s = from_m_s + max(gravity_m_s2, 0) * delay_s
    return (from_m_s + top_m_s) / 2 * delay_s + max(top_m_s**2 - to_m_s**2, 0) / (2 * net_m_s2)


def worst_fall_permille(track: Track, offset_m: float, direction: int, length_m: float) -> float:
    """The steepest descent ahead, by the worst of any facing points; negative if it only climbs."""
    worst = -float("inf")
    runs = [(track, offset_m, direction, length_m)]
    longest_m: dict[tuple[Track, int], float] = {}
    for track, offset_m, direction, left_m in runs:
        far_m = offset_m + direction * left_m
        low_m, high_m = max(min(offset_m, far_m), 0), min(max(offset_m, far_m), track.length_m)
        laid = [g for g in track.gradients if g[0] < high_m and low_m < g[1]]
        slopes = [permille for _, _, permille in laid]
        if (
            sum(min(to_m, high_m) - max(from_m, low_m) for from_m, to_m, _ in laid) < high_m - low_m
            or not laid
        ):
            slopes.append(track.gradient_permille)
        worst = max(worst, *(-direction * permille for permille in slopes))
        left_m = far_m - track.length_m if direction > 0 else -far_m
        if left_m > longest_m.get((track, direction), 0):
            longest_m[track, direction] = left_m
            for way in track.onward[direction]:
                runs.append((way.track, way.entry_m, way.direction, left_m))
    return worst
