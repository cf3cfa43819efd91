"""Each curve's limit against its radius and cant, and the speed that trains approach it at."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from host_tools.checks.speeds import Speeds
from host_tools.checks.stopping import braking_m
from host_tools.checks.vehicles import sound_types
from host_tools.files.lines import Where
from host_tools.site import curving, schema
from host_tools.site.model import Site, Track
from host_tools.site.source import Place, Source

_HEIGHT_M = 1.9  # of the centre of gravity, where the site has no train type; assumed
_BRAKING_M = 1000  # likewise
_TOP_KM_H = 500  # likewise
_BLIND_MODES = ("limiter_km_h", "staff_responsible_km_h", "shunting_km_h")
_MOST_CANT = 0.135  # of the contact width, which is 200 mm on standard gauge; assumed


@dataclass(frozen=True)
class LaidCurve:
    entry: schema.Curve
    where: Where
    track: Track
    from_m: float
    to_m: float

    @property
    def place(self) -> Place:
        return self.track, (self.from_m + self.to_m) / 2


def laid_curves(site: Site) -> Iterator[LaidCurve]:
    numbers = {id(entry): n for n, entry in enumerate(site.file.curve)}
    for track in site.tracks.values():
        for from_m, to_m, entry in track.curves:
            yield LaidCurve(entry, ("curve", numbers[id(entry)]), track, from_m, to_m)


def check_curves(document: Source, site: Site) -> None:
    if document.is_wrong(("gauge_mm",)):
        return
    kinds: list[schema.TrainType | None] = [kind for _, kind in sound_types(document, site)]
    if not (site.file.train_type or document.has_lost("train_type")):
        kinds = [None]
    speeds = Speeds()
    for curve in laid_curves(site):
        most_mm = _MOST_CANT * curving.contact_width_mm(site.file.gauge_mm)
        if curve.entry.cant_mm > most_mm:
            cause = f"is more than the {most_mm:.0f} mm that this gauge usually takes"
            remedy = "check it: too much cant here would allow too high a speed"
            document.warn("cant", (*curve.where, "cant_mm"), cause, remedy, curve.place)
        if document.has_lost("speed_limit", curve.track.name):
            continue
        # One finding a rule. Its remedy must do for every type.
        safe_km_h = min((_safe_km_h(site, speeds, curve, kind) for kind in kinds), default=0)
        remedy = f"lower it to {safe_km_h:g} km/h, or correct the radius and cant"
        if any(_overturns_at_its_limit(document, site, speeds, curve, k, remedy) for k in kinds):
            continue
        any(_lacks_cant(document, site, speeds, curve, kind, remedy) for kind in kinds)
        any(_overturns_unsupervised(document, site, curve, kind) for kind in kinds)
        _check_approach(document, site, speeds, curve, kinds)


def _allowed_mm(site: Site, kind: schema.TrainType | None) -> float:
    return (kind and kind.cant_deficiency_mm) or curving.most_deficiency_mm(site.file.gauge_mm)


def _safe_km_h(
    site: Site, speeds: Speeds, curve: LaidCurve, kind: schema.TrainType | None
) -> float:
    """The highest limit that this type can be given; infinite if it is already held to that."""
    shape = (site.file.gauge_mm, curve.entry.radius_m, curve.entry.cant_mm)
    overturns_km_h = _overturns_km_h(site, curve, kind)
    upright_km_h = 5 * ((overturns_km_h - site.atp.emergency.at(overturns_km_h) - 0.01) // 5)
    km_h = max(min(curving.fastest_km_h(*shape, _allowed_mm(site, kind)), upright_km_h), 5)
    return km_h if km_h < _limit_km_h(speeds, curve, kind) or km_h == 5 else math.inf


def _limit_km_h(speeds: Speeds, curve: LaidCurve, kind: schema.TrainType | None) -> float:
    if kind is None:
        return speeds.highest_km_h(curve.track, curve.from_m, curve.to_m)
    bands = speeds.within(curve.track, kind.category, curve.from_m, curve.to_m)
    return min(max(km_h for _, _, km_h in bands), kind.top_speed_km_h)


def _overturns_km_h(site: Site, curve: LaidCurve, kind: schema.TrainType | None) -> float:
    height_m = kind.centre_of_gravity_m if kind else _HEIGHT_M
    entry = curve.entry
    return curving.overturns_at_km_h(site.file.gauge_mm, entry.radius_m, entry.cant_mm, height_m)


def _called(kind: schema.TrainType | None) -> str:
    return f"a {kind.name!r}" if kind else "a usual vehicle"


def _overturns_at_its_limit(
    document: Source,
    site: Site,
    speeds: Speeds,
    curve: LaidCurve,
    kind: schema.TrainType | None,
    remedy: str,
) -> bool:
    limit_km_h, overturns_km_h = (
        _limit_km_h(speeds, curve, kind),
        _overturns_km_h(site, curve, kind),
    )
    braked_km_h = limit_km_h + site.atp.emergency.at(limit_km_h)
    if braked_km_h < overturns_km_h:
        return False
    document.error(
        "overturning",
        (*curve.where, "speed_km_h"),
        f"lets a train reach {braked_km_h:.0f} km/h before its emergency brake, and "
        f"{_called(kind)} overturns here at {overturns_km_h:.0f}",
        remedy,
        curve.place,
    )
    return True


def _lacks_cant(
    document: Source,
    site: Site,
    speeds: Speeds,
    curve: LaidCurve,
    kind: schema.TrainType | None,
    remedy: str,
) -> bool:
    shape = (site.file.gauge_mm, curve.entry.radius_m, curve.entry.cant_mm)
    km_h = _limit_km_h(speeds, curve, kind)
    allowed_mm = _allowed_mm(site, kind)
    lacking_mm = curving.deficiency_mm(*shape, km_h)
    if lacking_mm <= allowed_mm:
        return False
    document.error(
        "cant",
        (*curve.where, "speed_km_h"),
        f"{km_h:g} km/h leaves a cant deficiency of {lacking_mm:.0f} mm, and {_called(kind)} may "
        f"have {allowed_mm:.0f}",
        remedy,
        curve.place,
    )
    return True


def _warn(
    document: Source,
    site: Site,
    curve: LaidCurve,
    kind: schema.TrainType | None,
    why: str,
    remedy: str,
) -> None:
    cause = f"{_called(kind)} overturns here at {_overturns_km_h(site, curve, kind):.0f} km/h"
    document.warn("approach-speed", curve.where, f"{cause}; {why}", remedy, curve.place)


def _overturns_unsupervised(
    document: Source, site: Site, curve: LaidCurve, kind: schema.TrainType | None
) -> bool:
    """These modes know nothing of curves."""
    top_km_h = kind.top_speed_km_h if kind else _TOP_KM_H
    ceilings = {key: getattr(site.atp, key) for key in _BLIND_MODES}
    blind = {
        key: km_h
        for key, km_h in ceilings.items()
        if min(km_h, top_km_h) + site.atp.emergency.at(km_h) >= _overturns_km_h(site, curve, kind)
    }
    if blind:
        given = " and ".join(f"{key} is {km_h:g}" for key, km_h in blind.items())
        why = f"{given}, and no curve is supervised under {'them' if len(blind) > 1 else 'it'}"
        remedy = (
            f"lower {' and '.join(blind)} under [atp], or keep such trains off this curve by rule"
        )
        _warn(document, site, curve, kind, why, remedy)
    return bool(blind)


def _check_approach(
    document: Source,
    site: Site,
    speeds: Speeds,
    curve: LaidCurve,
    kinds: list[schema.TrainType | None],
) -> None:
    """Amagasaki's and Xinma's curves: only a brake stands between line speed and overturning."""
    worst_km_h, worst = curve.entry.assessed_approach_km_h or 0, []
    for kind in kinds:
        overturns_km_h = _overturns_km_h(site, curve, kind)
        top_km_h = kind.top_speed_km_h if kind else _TOP_KM_H
        if overturns_km_h > top_km_h:
            continue
        back_m = braking_m(kind, top_km_h, curve.entry.speed_km_h, 0, False) if kind else _BRAKING_M
        category = kind.category if kind else "passenger"
        ends = ((curve.from_m, -1), (curve.to_m, 1))
        near_km_h = max(speeds.approach_km_h(curve.track, *end, category, back_m) for end in ends)
        near_km_h = min(near_km_h, top_km_h)
        if near_km_h >= overturns_km_h and near_km_h > worst_km_h:
            worst_km_h, worst = near_km_h, [kind]
    for kind in worst:
        why = f"it is approached at {worst_km_h:g}, so all rests on the ATP"
        accept = f"assessed_approach_km_h = {worst_km_h:g}"
        _warn(
            document, site, curve, kind, why, f"lower the speed before it, or accept that: {accept}"
        )
