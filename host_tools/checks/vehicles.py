"""Train data that is within range, and still unlikely to be true. The bounds are assumed."""

from collections.abc import Iterator

from host_tools.checks.stopping import rate_m_s2
from host_tools.site import conversion_model, schema
from host_tools.site.model import Site
from host_tools.site.source import Source

_LENGTH_SLACK = 0.03  # End cars are often a little longer than the others.
_AXLE_LOAD_T = (2, 40)
_SHORTEST_MAIN_LINE_M = 12
_MAIN_LINE_KM_H = 80
_ADHESION_M_S2 = 1.6  # the most that wheels alone can be trusted with
_PIPE_M_S = 300  # No brake pipe carries an application faster.
_WEAR = 0.12  # Series 207's wheels go from 860 mm to 774, which is 10 %.
_LOWEST_GRAVITY_M = 0.9

_DATA_SHEET = "check it against the vehicle's data sheet"


def sound_types(document: Source, site: Site) -> list[tuple[int, schema.TrainType]]:
    kinds = enumerate(site.file.train_type)
    return [(n, kind) for n, kind in kinds if not document.is_wrong(("train_type", n))]


def check_vehicles(document: Source, site: Site) -> None:
    for index, kind in sound_types(document, site):
        for key, cause in _errors(site, kind):
            document.error("train-data", ("train_type", index, key), cause)
        for key, cause in _doubts(kind):
            if not document.is_wrong(("train_type", index, key)):
                document.warn("train-data", ("train_type", index, key), cause, _DATA_SHEET)
    for train in site.trains.values():
        for size_mm in set(train.wheels_mm):
            if abs(size_mm / train.type.wheel_mm - 1) > _WEAR:
                cause = f"{size_mm:g} is further from its type's {train.type.wheel_mm:g} than wear"
                remedy = "measure the wheel under each tachometer: these may be another car's"
                document.error(
                    "train-data", ("train", train.index, "wheels_mm"), f"{cause} explains", remedy
                )


def _errors(site: Site, kind: schema.TrainType) -> Iterator[tuple[str, str]]:
    length_m = kind.cars * kind.car_length_m
    if kind.length_m and abs(length_m / kind.length_m - 1) > _LENGTH_SLACK:
        made = f"{kind.cars} of {kind.car_length_m:g} m make a train of {length_m:g} m"
        yield "cars", f"{made}, and length_m is {kind.length_m:g}"
    if kind.mass_t:
        load_t = kind.mass_t / (kind.cars * len(kind.axles_m))
        if not _AXLE_LOAD_T[0] <= load_t <= _AXLE_LOAD_T[1]:
            yield "mass_t", f"would put {load_t:.1f} t on each axle: is the number of cars right?"
    if kind.brake_percentage:
        steps = conversion_model.decelerations(kind.brake_percentage)
        claimed_m_s2 = steps[0][1] * site.atp.kv * site.atp.kr
        true_m_s2 = rate_m_s2(kind, True, 3.6 * steps[1][0])
        if claimed_m_s2 > true_m_s2:
            cause = f"has the ATP count on {claimed_m_s2:.2f} m/s2, and the emergency brake gives"
            yield "brake_percentage", f"{cause} {true_m_s2:.2f}"


def _doubts(kind: schema.TrainType) -> Iterator[tuple[str, str]]:
    length_m = kind.cars * kind.car_length_m
    if length_m < _SHORTEST_MAIN_LINE_M and kind.top_speed_km_h > _MAIN_LINE_KM_H:
        fast = f"a train of {length_m:g} m is very short for {kind.top_speed_km_h:g} km/h"
        yield "cars", f"{fast}; if it is longer, limits will end before its tail has left them"
    steps: list[schema.TrainType | schema.BrakeStep] = [kind, *kind.brake_steps]
    if any(step.emergency_brake_m_s2 < step.service_brake_m_s2 for step in steps):
        yield "emergency_brake_m_s2", "is weaker than the service brake: are the two swapped?"
    elif rate_m_s2(kind, True, 0) > _ADHESION_M_S2:
        cause = f"is over {_ADHESION_M_S2}, which only a track brake can guarantee"
        yield "emergency_brake_m_s2", f"{cause}: is it in km/h/s?"
    if kind.traction_m_s2 > _ADHESION_M_S2:
        yield "traction_m_s2", f"is over {_ADHESION_M_S2}, more than steel wheels can give"
    least_s = 0 if kind.category == "passenger" else length_m / _PIPE_M_S
    if kind.emergency_delay_s <= least_s:
        pipe = f"a brake pipe of {length_m:g} m takes {least_s:.1f} s to carry the order"
        yield "emergency_delay_s", f"is too short: {pipe if least_s else 'no brake bites at once'}"
    if kind.centre_of_gravity_m < _LOWEST_GRAVITY_M:
        yield (
            "centre_of_gravity_m",
            "is lower than a usual floor, which would hide a risk of overturning",
        )
