"""Builds a site's trains from their types, refusing a type that contradicts itself."""

from itertools import pairwise

from host_tools.site import schema
from host_tools.site.model import Train
from host_tools.site.source import Source
from host_tools.site.units import exact

_LONGEST_TRAIN_M = 2000
_OVERHANG_M = (0.5, 5)


def build_trains(document: Source, file: schema.SiteFile) -> dict[str, Train]:
    for index, kind in enumerate(file.train_type):
        for key, cause in _contradictions(kind).items():
            document.error("train-data", ("train_type", index, key), cause)
    types = {kind.name: kind for kind in file.train_type}
    wrong = {k.name for n, k in enumerate(file.train_type) if document.is_wrong(("train_type", n))}
    trains = {}
    for n, entry in enumerate(file.train):
        with document.going_on("train-data"):
            kind = document.look_up(("train", n, "type"), entry.type, types, "train type")
            if kind.name not in wrong:
                wheels_mm = tuple(entry.wheels_mm or [kind.wheel_mm] * 2)
                trains[entry.name] = Train(entry.name, n, kind, wheels_mm)
    return trains


def _contradictions(kind: schema.TrainType) -> dict[str, str]:
    found = {}
    axles_m, car_m = [exact(at_m) for at_m in kind.axles_m], exact(kind.car_length_m)
    overhangs_m = (axles_m[0], car_m - axles_m[-1])
    if any(second - first < 0.5 for first, second in pairwise(axles_m)):
        found["axles_m"] = "must rise, in steps of at least 0.5 m"
    elif not all(_OVERHANG_M[0] <= overhang_m <= _OVERHANG_M[1] for overhang_m in overhangs_m):
        found["axles_m"] = "must start and end 0.5 to 5 m from the car's ends"
    if kind.cars * car_m > _LONGEST_TRAIN_M:
        found["cars"] = "make a train longer than 2 km"
    if any(low.above_km_h >= high.above_km_h for low, high in pairwise(kind.brake_steps)):
        found["brake_steps"] = "must rise in speed"
    longest_m = 900 if kind.category == "passenger" else 1500
    if kind.brake_percentage and (kind.top_speed_km_h > 200 or kind.cars * car_m > longest_m):
        found["brake_percentage"] = f"holds only up to 200 km/h and {longest_m} m of train"
    return found


def widest_gap_m(kind: schema.TrainType) -> float:
    """Between two axles that follow each other, of one car or of two."""
    axles_m = kind.axles_m + [kind.car_length_m + kind.axles_m[0]] * (kind.cars > 1)
    return round(max(second - first for first, second in pairwise(axles_m)), 3)
