"""What a site's steepest gradient means for each train."""

import math

from firmware.atp.controller import Atp
from firmware.protocols.radio import GRAIN_MM
from host_tools.site import schema
from host_tools.site.model import Site, Train
from host_tools.site.source import Source
from host_tools.site.units import GRAVITY_M_S2, exact

_SPARE_BRAKE_M_S2 = 0.05
_LEAST_MARGIN_M = 5
# Until the brake is asked for: a cycle to see the roll, or a failed ATP's time to its safe state.
_REACTION_S = (2 * Atp.PERIOD_MS + Atp.PATIENCE_MS) / 1000


def steepest_permille(file: schema.SiteFile) -> float:
    stretches: list[schema.Track | schema.Slope] = [*file.track, *file.gradient]
    return max((abs(stretch.gradient_permille) for stretch in stretches), default=0)


def check_brakes_hold(document: Source, file: schema.SiteFile) -> None:
    permille = steepest_permille(file)
    needed_m_s2 = exact(GRAVITY_M_S2) * exact(permille) / 1000 + exact(_SPARE_BRAKE_M_S2)
    used = {train.type for train in file.train}
    for index, kind in enumerate(file.train_type):
        factor = exact(kind.dry_factor) * exact(kind.wet_factor)
        if kind.name in used and exact(kind.emergency_brake_m_s2) * factor < needed_m_s2:
            document.error(
                "braking-room",
                ("train_type", index, "emergency_brake_m_s2"),
                f"cannot stop a train on this site's {permille:g} per mille: that takes "
                f"{math.ceil(needed_m_s2 / factor * 100) / 100:g}"
                + ("" if factor == 1 else ", given its dry and wet factors"),
            )


def rear_margin_mm(site: Site, train: Train) -> int:
    """The furthest that it can roll back: freely until its ATP acts and its brake bites."""
    kind = train.type
    gravity_m_s2 = GRAVITY_M_S2 * steepest_permille(site.file) / 1000
    pulse_m = math.pi * max(train.wheels_mm) / 1000 / kind.pulses_per_turn
    unseen_m = (site.atp.roll_away_m + 2 * pulse_m) * (1 + kind.wheel_tolerance_percent / 100)
    delay_s = _REACTION_S + kind.emergency_delay_s
    seen_m_s = math.sqrt(2 * gravity_m_s2 * unseen_m)
    top_m_s = seen_m_s + gravity_m_s2 * delay_s
    brake_m_s2 = kind.emergency_brake_m_s2 * kind.dry_factor * kind.wet_factor
    braking_m = top_m_s**2 / (2 * (brake_m_s2 - gravity_m_s2))
    rolled_m = unseen_m + (seen_m_s + top_m_s) / 2 * delay_s + braking_m
    return math.ceil(1000 * max(rolled_m, _LEAST_MARGIN_M)) + GRAIN_MM
