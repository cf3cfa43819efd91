"""The tables in the images of a train's ATP and its limiter."""

import math

from firmware.atp import cab, radio
from firmware.atp.brakes import Brakes
from firmware.atp.controller import READER_TIMEOUT_MS, Atp
from firmware.atp.curve import WEAKEST_UM_S2
from firmware.native.trains import FAR
from firmware.protocols import etcs
from host_tools.files.document import Document
from host_tools.site.brake_data import BrakeData, brake_image, brake_tables
from host_tools.site.encoding import Tables
from host_tools.site.gradients import steepest_permille
from host_tools.site.model import CATEGORIES, READER, UNITS, ZONE, Site, Train
from host_tools.site.units import (
    GRAVITY_M_S2,
    exact,
    milli_down,
    milli_up,
    millimetres_a_second,
    millionths,
)

REACTION_MS = Atp.PERIOD_MS + Atp.PATIENCE_MS  # from a speed being true to the order it causes

_CANT_DEFICIENCIES_MM = (80, 100, 130, 150, 165, 180, 210, 225, 245, 275, 300)  # as NC_CDDIFF
_SILENCE = {
    "emergency-brake": radio.BY_EMERGENCY_BRAKE,
    "service-brake": radio.BY_SERVICE_BRAKE,
    "trip": radio.BY_TRIP,
}
_NATIONAL_RELEASE_KM_H = 40
_NATIONAL_ACCURACY_M = 12  # Q_NVLOCACC
_SETTLING_MS = 400  # for the speed's gate to show what a brake or traction does
_POOR_BRAKE = 0.7  # A brake that gives less than this share of its rate has failed.
# A wheel's speed is believed to change this much faster than traction, and than twice the brakes.
_SPARE_MM_S2 = 500


def build_of(train: Train) -> tuple[object, ...]:
    """Trains of one build have the same tables."""
    return train.type.name, train.wheels_mm


def length_mm(train: Train) -> int:
    return math.ceil(train.type.cars * exact(train.type.car_length_m) * 1000)


def _brake_data(site: Site, train: Train) -> BrakeData:
    kind = train.type
    steps = [(0.0, kind.service_brake_m_s2, kind.emergency_brake_m_s2)]
    steps += [
        (step.above_km_h / 3.6, step.service_brake_m_s2, step.emergency_brake_m_s2)
        for step in kind.brake_steps
    ]
    return BrakeData(
        length_m=length_mm(train) / 1000,
        category=kind.category,
        cut_off_s=kind.traction_cut_s,
        fastest_m_s=(kind.top_speed_km_h + 2 * site.atp.emergency.most_km_h) / 3.6,
        emergency=[(at, rate, kind.dry_factor, kind.wet_factor) for at, _, rate in steps],
        service=[(at, rate) for at, rate, _ in steps],
        emergency_s=kind.emergency_delay_s,
        service_s=kind.service_delay_s + _SETTLING_MS / 1000,  # or the emergency brake would follow
        percentage=kind.brake_percentage or 0,
        kv=[(0, site.atp.kv)],
        reaction_s=REACTION_MS / 1000,
        gentle=True,
    )


def check_trains_can_start(document: Document, site: Site) -> None:
    """By balises, a train sets off with no profile, and so assumes the site's steepest descent."""
    permille = math.ceil(steepest_permille(site.file))
    for train in () if site.radio_trains else site.trains.values():
        brakes = Brakes(brake_image(_brake_data(site, train), site.atp))
        if brakes.weakest_um_s2 + brakes.slope_um_s2(-1000 * permille) < WEAKEST_UM_S2:
            document.fail(
                ("train", train.index, "type"),
                f"could never set off: its curves allow {brakes.weakest_um_s2 / 1e6:.2f} m/s2, "
                f"which does not hold it on this site's {permille} per mille",
            )


def _onboard_tables(site: Site, train: Train) -> Tables:
    kind, settings, data = train.type, site.atp, _brake_data(site, train)
    traction_mm_s2 = milli_up(kind.traction_m_s2)
    gravity_mm_s2 = math.ceil(GRAVITY_M_S2 * steepest_permille(site.file))
    rates_m_s2 = [row[1] for row in (*data.emergency, *data.service)]
    rise_mm_s2 = traction_mm_s2 + gravity_mm_s2 + _SPARE_MM_S2
    fall_mm_s2 = 2 * milli_up(max(rates_m_s2)) + gravity_mm_s2 + _SPARE_MM_S2
    tolerance = kind.wheel_tolerance_percent / 100
    pulses_um = [math.pi * wheel_mm * 1000 / kind.pulses_per_turn for wheel_mm in train.wheels_mm]
    pins = cab.EQUIPMENT_PINS if kind.monitors_equipment else cab.PINS
    pins += cab.CAB_PINS * kind.two_cabs
    brake_s = max(kind.emergency_delay_s, kind.service_delay_s, kind.traction_cut_s)
    poor_m_s2 = math.prod(
        map(exact, (_POOR_BRAKE, min(rates_m_s2), kind.dry_factor, kind.wet_factor))
    )
    return {
        "cab": [(pins, settings.release_emergency_early, settings.release_by_button)],
        "wheels": [
            (
                math.floor(um * (1 - tolerance)),
                math.ceil(um * (1 + tolerance)),
                rise_mm_s2,
                fall_mm_s2,
            )
            for um in pulses_um
        ],
        "pulls": [(traction_mm_s2, gravity_mm_s2)],
        "integrity": [
            (
                milli_down(settings.roll_away_m),
                milli_up(kind.traction_cut_s) + _SETTLING_MS,
                milli_up(brake_s) + _SETTLING_MS,
                math.floor(1000 * poor_m_s2),
            )
        ],
    }


def limiter_tables(site: Site, train: Train) -> Tables:
    settings = site.atp
    km_h = min(settings.limiter_km_h, train.type.top_speed_km_h)
    speeds_km_h = (km_h, km_h + settings.service.at(km_h), km_h + settings.emergency.at(km_h))
    listener = UNITS[ZONE if site.radio_trains else READER]
    return {
        **_onboard_tables(site, train),
        "limiter": [tuple(map(millimetres_a_second, speeds_km_h))],
        "listener": [(listener, READER_TIMEOUT_MS)],
    }


def atp_tables(site: Site, train: Train) -> Tables:
    kind, settings = train.type, site.atp
    zone = UNITS[ZONE] if site.radio_trains else 0
    timeout_ms = milli_down(site.file.signalling.radio_timeout_s)
    antenna_mm = round(1000 * kind.axles_m[0])
    accuracy_m = max((group.accuracy_m for group in site.file.balise_group), default=0)
    unlinked_mm = 1000 * max(accuracy_m, _NATIONAL_ACCURACY_M)
    cant = _CANT_DEFICIENCIES_MM.index(kind.cant_deficiency_mm) if kind.cant_deficiency_mm else -1
    release_km_h = (
        _NATIONAL_RELEASE_KM_H if settings.release_km_h is None else settings.release_km_h
    )
    ceilings_km_h = (
        settings.on_sight_km_h,
        settings.staff_responsible_km_h,
        settings.shunting_km_h,
    )
    return {
        **_onboard_tables(site, train),
        **brake_tables(_brake_data(site, train), settings),
        "sources": [
            (
                zone,
                timeout_ms,
                _SILENCE[settings.radio_silence],
                site.addresses.get(READER, 0),
                len(site.units) > 1,
            )
        ],
        "options": [(settings.service_brake_to_targets, settings.acknowledge_stops)],
        "category": [(CATEGORIES.index(kind.category), cant, millimetres_a_second(release_km_h))],
        "antenna": [(antenna_mm, 0 if zone else etcs.LEVEL_1_AUTHORITY, unlinked_mm)],
        "ceilings": [tuple(map(millimetres_a_second, ceilings_km_h))],
        "modes": [
            (
                milli_down(settings.staff_responsible_m) if settings.staff_responsible_m else FAR,
                milli_down(settings.post_trip_m),
                0 if zone else antenna_mm,  # With balises it is the antenna that passes the end.
                math.ceil(steepest_permille(site.file)),
            )
        ],
        "supervision": [
            (
                millimetres_a_second(kind.top_speed_km_h),
                -millionths(-kind.traction_m_s2),
                antenna_mm + 1000 * (2 * accuracy_m + 10),  # the fixed part of d_trip
            )
        ],
    }
