"""Each curve's limit against its radius and cant, and the speed that trains approach it at."""

from collections.abc import Iterator
from dataclasses import dataclass

from host_tools.checks.speeds import Speeds, braking_m, sound_types
from host_tools.files.lines import Where
from host_tools.site import curving, schema
from host_tools.site.model import Site, Track
from host_tools.site.source import Place, Source

_HEIGHT_M = 1.9  # of the centre of gravity, where the site has no train type; assumed
_BRAKING_M = 1000  # likewise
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
    speeds = Speeds()
    for curve in laid_curves(site):
        most_mm = _MOST_CANT * curving.contact_width_mm(site.file.gauge_mm)
        if curve.entry.cant_mm > most_mm:
            cause = f"is more than the {most_mm:.0f} mm that this gauge usually takes"
            remedy = "check it: too much cant here would allow too high a speed"
            document.warn("cant", (*curve.where, "cant_mm"), cause, remedy, curve.place)
        # One finding a rule, for the first type that breaks it
        for rule in (_overturns_at_its_limit, _lacks_cant, _overturns_unbraked):
            broken = any(rule(document, site, speeds, curve, kind) for kind in kinds or [None])
            if broken and rule is _overturns_at_its_limit:
                break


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
    document: Source, site: Site, speeds: Speeds, curve: LaidCurve, kind: schema.TrainType | None
) -> bool:
    limit_km_h, overturns_km_h = (
        _limit_km_h(speeds, curve, kind),
        _overturns_km_h(site, curve, kind),
    )
    braked_km_h = limit_km_h + site.atp.emergency.at(limit_km_h)
    if braked_km_h < overturns_km_h:
        return False
    entry = curve.entry
    safe_km_h = min(
        curving.fastest_km_h(site.file.gauge_mm, entry.radius_m, entry.cant_mm),
        5 * ((overturns_km_h - site.atp.emergency.at(overturns_km_h) - 0.01) // 5),
    )
    document.error(
        "overturning",
        (*curve.where, "speed_km_h"),
        f"lets a train reach {braked_km_h:.0f} km/h before its emergency brake, and "
        f"{_called(kind)} overturns here at {overturns_km_h:.0f}",
        f"lower it to {max(safe_km_h, 5):g} km/h, or correct the radius and cant",
        curve.place,
    )
    return True


def _lacks_cant(
    document: Source, site: Site, speeds: Speeds, curve: LaidCurve, kind: schema.TrainType | None
) -> bool:
    shape = (site.file.gauge_mm, curve.entry.radius_m, curve.entry.cant_mm)
    km_h = _limit_km_h(speeds, curve, kind)
    allowed_mm = (kind and kind.cant_deficiency_mm) or curving.most_deficiency_mm(shape[0])
    lacking_mm = curving.deficiency_mm(*shape, km_h)
    if lacking_mm <= allowed_mm:
        return False
    safe_km_h = curving.fastest_km_h(*shape, allowed_mm)
    document.error(
        "cant",
        (*curve.where, "speed_km_h"),
        f"{km_h:g} km/h leaves a cant deficiency of {lacking_mm:.0f} mm, and {_called(kind)} may "
        f"have {allowed_mm:.0f}",
        f"lower it to {safe_km_h} km/h, or correct the radius and cant",
        curve.place,
    )
    return True


def _overturns_unbraked(
    document: Source, site: Site, speeds: Speeds, curve: LaidCurve, kind: schema.TrainType | None
) -> bool:
    """Amagasaki's and Xinma's curves: only a brake stands between line speed and overturning."""
    overturns_km_h = _overturns_km_h(site, curve, kind)
    top_km_h = kind.top_speed_km_h if kind else 500
    if overturns_km_h > top_km_h:
        return False
    back_m = braking_m(kind, top_km_h, curve.entry.speed_km_h, 0, False) if kind else _BRAKING_M
    category = kind.category if kind else "passenger"
    ends = ((curve.from_m, -1), (curve.to_m, 1))
    near_km_h = max(speeds.approach_km_h(curve.track, *end, category, back_m) for end in ends)
    near_km_h, atp = min(near_km_h, top_km_h), site.atp
    # These two know nothing of curves.
    blind = {"limiter_km_h": atp.limiter_km_h, "staff_responsible_km_h": atp.staff_responsible_km_h}
    key = max(blind, key=lambda key: blind[key])
    if min(blind[key], top_km_h) + atp.emergency.at(blind[key]) >= overturns_km_h:
        cause = f"{key} is {blind[key]:g}, and no curve is supervised under it"
        remedy = f"lower {key} under [atp], or keep such trains off this curve by rule"
    elif near_km_h >= overturns_km_h and near_km_h > (curve.entry.assessed_approach_km_h or 0):
        cause = f"it is approached at {near_km_h:g}, so all rests on the ATP"
        remedy = (
            f"lower the speed before it, or accept that: assessed_approach_km_h = {near_km_h:g}"
        )
    else:
        return False
    cause = f"{_called(kind)} overturns here at {overturns_km_h:.0f} km/h; {cause}"
    document.warn("approach-speed", curve.where, cause, remedy, curve.place)
    return True
