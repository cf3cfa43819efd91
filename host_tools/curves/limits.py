"""Works a case out with the firmware's own code, from an image such as a train would hold."""

import math
from dataclasses import replace

from firmware.atp import target as kinds
from firmware.atp.brakes import Brakes
from firmware.atp.profile import hold_slopes
from firmware.atp.steps import Steps
from firmware.atp.target import Target
from firmware.native.trains import FAR
from host_tools.curves.cases import Case, Row
from host_tools.site.atp_profiles import AtpSettings
from host_tools.site.brake_data import BrakeData, brake_image
from host_tools.site.schema import Category
from host_tools.site.units import millionths, thousandths_up

COLUMNS = ("EBD", "SBD", "EBI", "SBI1", "SBI2", "W", "P", "I")

_CATEGORIES: dict[str, Category] = {
    "passenger_p": "passenger",
    "freight_p": "freight-p",
    "freight_g": "freight-g",
}
_KINDS = {
    "svl": (kinds.STOP,),
    "eoa": (kinds.END_OF_AUTHORITY,),
    "eoa_svl": (kinds.STOP, kinds.END_OF_AUTHORITY),
    "speed": (kinds.SPEED,),
}
_SHARED = {"W": kinds.WARNING, "P": kinds.PERMITTED, "I": kinds.INDICATION}
_MOST_DRIFT_M_S2 = 0.4  # 3.13.9.3.2.9
_FURTHEST_MM = 200_000_000  # A curve that needs more is taken not to stop the train.


class Limits:
    """The target is at zero."""

    def __init__(self, case: Case) -> None:
        self._case = case
        brakes = _brakes(case)
        gradients = Steps(len(case.track.gradients) + 1)
        for start_m, permille in case.track.gradients:
            gradients.set_from(self._place_mm(start_m), math.floor(round(1000 * permille, 6)))
        slopes = Steps(2 * gradients.count + 1)
        hold_slopes(slopes, gradients, 1, brakes)
        grip, unlimited = Steps(2 * len(case.track.reduced_adhesion) + 1), Steps(1)
        grip.values[0] = unlimited.values[0] = FAR
        for start_m, end_m in case.track.reduced_adhesion:
            end_mm = self._place_mm(end_m) + brakes.length_mm
            grip.lower(self._place_mm(start_m), end_mm, brakes.slippery_um_s2)
        arcs = slopes.count + grip.count + len(brakes.safe + brakes.service) + 1
        pull_m_s2 = max(case.state.a_est_mps2, 0)
        self._targets = []
        for kind in _KINDS[case.target.kind]:
            target = Target(kind, brakes, slopes, grip if kind else unlimited, arcs)
            target.aim(0, millionths(case.target.speed_mps or 0) // 1000)
            target.prepare(-millionths(-pull_m_s2), -millionths(-min(pull_m_s2, _MOST_DRIFT_M_S2)))
            self._targets.append(target)

    def _place_mm(self, place_m: float) -> int:
        return min(max(round(1000 * (place_m - self._case.target.location_m)), -FAR), FAR - 1)

    def at(self, row: Row) -> dict[str, float] | None:
        """Metres before the target, or None if a descent is too steep to brake from that speed."""
        speed_mm_s = thousandths_up(row.v_mps)
        under_m_s = 0 if self._case.national.q_nvinhsmicperm else row.v_ura_mps or 0
        places_mm: dict[str, int] = {}
        for target in self._targets:
            target.locate(speed_mm_s, thousandths_up(under_m_s))
            limits_mm = target.limits_mm
            if target.kind == kinds.END_OF_AUTHORITY:
                places_mm |= {"SBD": target.place_mm(speed_mm_s), "SBI1": limits_mm[kinds.SERVICE]}
            else:
                places_mm |= {"EBD": target.place_mm(speed_mm_s), "SBI2": limits_mm[kinds.SERVICE]}
                places_mm["EBI"] = limits_mm[kinds.EMERGENCY]
            for name, limit in _SHARED.items():
                places_mm[name] = min(places_mm.get(name, FAR), limits_mm[limit])
        if min(places_mm.values()) < -_FURTHEST_MM:
            return None
        return {name: -places_mm[name] / 1000 + 0 for name in COLUMNS if name in places_mm}


def _brakes(case: Case) -> Brakes:
    train, national = case.train, case.national
    factors = zip(train.a_brake_emergency or (), train.kdry or (), train.kwet or (), strict=False)
    data = BrakeData(
        length_m=train.length_m,
        category=_CATEGORIES[train.brake_position or "passenger_p"],
        cut_off_s=train.t_traction_cut_off_s,
        fastest_m_s=1000,
        emergency=[(*step, dry, wet) for step, dry, wet in factors],
        service=train.a_brake_service or (),
        emergency_s=train.t_brake_emergency_s or 0,
        service_s=train.t_brake_service_s or 0,
        percentage=train.brake_percentage or 0 if train.kind == "lambda" else 0,
        kv=national.kv_int or (),
        rotating_percent=train.rotating_mass_pct,
        cuts_at_warning=train.traction_cut_off_interface,
    )
    settings = replace(
        AtpSettings(),
        service_brake_to_targets=train.service_brake_interface and national.q_nvsbtsmperm,
        dry_rail_share=national.m_nvavadh or 0,
        slippery_m_s2=national.a_maxredadh or 0,
        kr=national.kr_int or 0,
        kt=national.kt_int or 0,
    )
    return Brakes(brake_image(data, settings))
