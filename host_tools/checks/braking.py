"""Whether trains have room to do what the site will ask of them."""

import math

from host_tools.checks.speeds import Speeds
from host_tools.checks.stopping import braking_m, rate_m_s2, worst_fall_permille
from host_tools.checks.vehicles import sound_types
from host_tools.site import schema
from host_tools.site.gradients import steepest_permille
from host_tools.site.model import CATEGORIES, DIRECTIONS, BaliseGroup, Site
from host_tools.site.source import Source
from host_tools.site.units import GRAVITY_M_S2

_READING_S = 0.5  # from passing a group to braking for it


def check_braking(document: Source, site: Site) -> None:
    kinds = sound_types(document, site)
    for index, kind in kinds:
        _check_holding(document, site, index, kind)
    if not kinds or document.is_wrong(("signalling",)) or document.is_wrong(("atp",)):
        return
    speeds, types = Speeds(), [kind for _, kind in kinds]
    if site.file.atp.authority == "radio":
        _check_reach(document, site, speeds, types)
    for group in (group for track in site.tracks.values() for group in track.balises):
        if group.entry.restriction and not document.has_lost("speed_limit", group.track.name):
            _check_restriction(document, speeds, types, group, group.entry.restriction)
        if group.entry.signal and site.atp.release_km_h:
            _check_release(document, site, types, group, site.atp.release_km_h)


def _check_holding(document: Source, site: Site, index: int, kind: schema.TrainType) -> None:
    """At every speed, and on the worst rail that its factors allow for."""
    permille = steepest_permille(site.file)
    gravity_m_s2 = GRAVITY_M_S2 * permille / 1000
    cause = f"cannot hold a train on this site's {permille:g} per mille"
    if (least_m_s2 := rate_m_s2(kind, True, kind.top_speed_km_h)) <= gravity_m_s2:
        runs = any(train.type is kind for train in site.trains.values())
        (document.error if runs else document.warn)(
            "braking-room",
            ("train_type", index, "emergency_brake_m_s2"),
            f"is {least_m_s2:.2f} at worst, after its steps and factors, and {cause}",
            "use a train with better brakes, or correct the gradient",
        )
    elif rate_m_s2(kind, False, kind.top_speed_km_h) <= gravity_m_s2:
        where = ("train_type", index, "service_brake_m_s2")
        document.warn("braking-room", where, cause, "keep the type off that gradient")


def _check_reach(
    document: Source, site: Site, speeds: Speeds, kinds: list[schema.TrainType]
) -> None:
    lines_km_h = {
        category: max(
            (km_h for track in site.tracks.values() for *_, km_h in speeds.bands(track, category)),
            default=0,
        )
        for category in CATEGORIES
    }
    signalling = site.file.signalling
    tops_km_h = [min(kind.top_speed_km_h, lines_km_h[kind.category]) for kind in kinds]
    needed_m, km_h, name = max(
        (braking_m(kind, km_h, 0, 0, False) + signalling.margin_m, km_h, kind.name)
        for kind, km_h in zip(kinds, tops_km_h, strict=True)
    )
    if needed_m > signalling.reach_m:
        document.warn(
            "braking-room",
            ("signalling", "reach_m"),
            f"is less than the {needed_m:.0f} m that a {name!r} needs to stop from {km_h:g} km/h, "
            "margin included, so it will be held below that speed",
            f"raise it to {100 * math.ceil(needed_m * 1.2 / 100)} m or so",
        )


def _check_restriction(
    document: Source,
    speeds: Speeds,
    kinds: list[schema.TrainType],
    group: BaliseGroup,
    restriction: schema.Restriction,
) -> None:
    """A train knows nothing of it until it reads the group."""
    track, direction = group.track, DIRECTIONS[restriction.direction]
    fall = worst_fall_permille(track, group.offset_m, direction, restriction.after_m)
    needs = []
    for kind in kinds:
        km_h = speeds.approach_km_h(track, group.offset_m, -direction, kind.category, 1)
        km_h = min(km_h, kind.top_speed_km_h)
        for emergency in (True, False) if km_h > restriction.speed_km_h else ():
            needed_m = braking_m(kind, km_h, restriction.speed_km_h, fall, emergency)
            needed_m += km_h / 3.6 * _READING_S
            # A brake that cannot hold at all is told under its type.
            if restriction.after_m < needed_m < math.inf:
                needs.append((emergency, needed_m, km_h, kind.name))
    if needs:
        emergency, needed_m, km_h, name = max(needs)
        wanted_m = math.ceil(max(need[1] for need in needs))
        (document.error if emergency else document.warn)(
            "braking-room",
            ("balise_group", group.number - 1, "restriction", "after_m"),
            f"is {restriction.after_m} m, and a {name!r} needs {needed_m:.0f} m under its "
            f"{'emergency' if emergency else 'service'} brake to slow from {km_h:g} km/h to "
            f"{restriction.speed_km_h:g}",
            f"put the group at least {wanted_m} m before the restriction",
            (track, group.offset_m),
        )


def _check_release(
    document: Source, site: Site, kinds: list[schema.TrainType], group: BaliseGroup, km_h: float
) -> None:
    """A train that passes the signal at the release speed must stop within the overlap."""
    margin_m = site.file.signalling.margin_m
    direction = DIRECTIONS[group.entry.signal or "rising"]
    fall = worst_fall_permille(group.track, group.offset_m, direction, margin_m)
    needed_m, name = max(
        (
            braking_m(kind, km_h, 0, fall, True) + km_h / 3.6 * _READING_S + kind.axles_m[0],
            kind.name,
        )
        for kind in kinds
    )
    if margin_m < needed_m < math.inf:
        document.error(
            "braking-room",
            ("balise_group", group.number - 1, "signal"),
            f"has an overlap of {margin_m:g} m, and a {name!r} that is tripped at the release "
            f"speed of {km_h:g} km/h runs {needed_m:.0f} m",
            "lower release_km_h, leave it for the train to calculate, or raise margin_m",
            (group.track, group.offset_m),
        )
