"""The limits that trains will be given, against those in the railway's operating documents.

At Xinma an order lowered the curve's limit and the ATP's data never followed. On the Fukuchiyama
and Tozai lines, distances, lengths and limits were entered wrongly for 68 curves of 94.
"""

from host_tools.checks.curves import LaidCurve, laid_curves
from host_tools.checks.speeds import Speeds
from host_tools.files.fields import chainage
from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import CATEGORIES, Site
from host_tools.site.source import Source
from host_tools.site.stretches import stretch_of

_SLOWEST_KM_H = 5


def check_orders(document: Source, site: Site) -> None:
    speeds = Speeds()
    for index, order in enumerate(site.file.order):
        with document.going_on("positions"):
            _check_order(document, site, speeds, ("order", index), order)
    rules = []
    for index, rule in enumerate(site.file.curve_rule):
        where = ("curve_rule", index)
        if document.is_wrong(where):
            continue
        if (rule.speed_km_h is None) == (rule.below_sign_km_h is None):
            document.error("keys", where, "needs one of speed_km_h and below_sign_km_h")
        elif rule.to_radius_m < rule.from_radius_m:
            document.error("keys", (*where, "to_radius_m"), "must be at least from_radius_m")
        else:
            rules.append(rule)
    for curve in laid_curves(site):
        _check_curve(document, curve, rules)


def _check_order(
    document: Source, site: Site, speeds: Speeds, where: Where, order: schema.Order
) -> None:
    track, from_m, to_m = stretch_of(document, where, order, site.tracks)
    if document.has_lost("speed_limit", track.name) or document.has_lost("curve", track.name):
        return
    if document.is_wrong(where) or document.is_wrong(("track", track.index)):
        return
    bands = {
        band
        for category in order.only_for or CATEGORIES
        for band in speeds.within(track, category, from_m, to_m)
    }
    gives = f"{order.name!r} gives {order.speed_km_h:g} km/h, and trains would be"
    for low_m, high_m, km_h in sorted(bands):
        if km_h > order.speed_km_h:
            ends = " to ".join(chainage(track.start_m + at_m, 3) for at_m in (low_m, high_m))
            remedy = "correct the start, end and speed of the curve or limit that is meant for it"
            cause = f"{gives} allowed {km_h:g} on {track.name} from {ends}"
            document.error("orders", where, cause, remedy, (track, low_m))
    highest_km_h = max(km_h for _, _, km_h in bands)
    if highest_km_h < order.speed_km_h:
        cause = f"{gives} braked to {highest_km_h:g} throughout, which drivers will not expect"
        remedy = "correct the limit, or list the order that lowered it in place of this one"
        document.warn("orders", where, cause, remedy, (track, from_m))


def _check_curve(document: Source, curve: LaidCurve, rules: list[schema.CurveRule]) -> None:
    entry, where = curve.entry, (*curve.where, "speed_km_h")
    given = {"its sign": entry.sign_km_h} if entry.sign_km_h else {}
    for rule in rules:
        if not rule.from_radius_m <= entry.radius_m <= rule.to_radius_m:
            continue
        if rule.speed_km_h is not None:
            given[repr(rule.name)] = rule.speed_km_h
        elif entry.sign_km_h is not None:
            given[repr(rule.name)] = entry.sign_km_h - (rule.below_sign_km_h or 0)
        elif not document.is_wrong((*curve.where, "sign_km_h")):
            cause = f"missing, and {rule.name!r} goes by it"
            remedy = "give the speed on the curve's lineside sign"
            document.error("orders", (*curve.where, "sign_km_h"), cause, remedy, curve.place)
            return
    if not given:
        return
    source, km_h = min(given.items(), key=lambda each: each[1])
    cause, remedy = f"is {entry.speed_km_h:g}, and {source} gives {km_h:g}", f"write {km_h:g}"
    if km_h < _SLOWEST_KM_H:
        remedy = "correct the sign or the rule: no limit can be that low"
    if entry.speed_km_h > km_h:
        document.error("orders", where, cause, remedy, curve.place)
    elif entry.speed_km_h < km_h:
        cause += ": trains will be braked where their drivers do no wrong"
        document.warn("orders", where, cause, f"{remedy}, unless it is meant", curve.place)
