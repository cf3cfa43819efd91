"""Lays a site's speed limits, curves and gradients on its tracks."""

from bisect import bisect
from typing import TypeVar

from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import Track
from host_tools.site.source import Source
from host_tools.site.tracks import offset_on

T = TypeVar("T")


def stretch_of(
    document: Source, where: Where, entry: schema.Stretch, tracks: dict[str, Track]
) -> tuple[Track, float, float]:
    track = document.look_up((*where, "track"), entry.track, tracks, "track")
    from_m = offset_on(document, (*where, "start"), track, entry.start)
    to_m = offset_on(document, (*where, "end"), track, entry.end)
    if to_m <= from_m:
        remedy = "write the lower chainage as start, whichever way trains run"
        document.fail((*where, "end"), "must be beyond the start", remedy)
    return track, from_m, to_m


def lay_stretches(document: Source, file: schema.SiteFile, tracks: dict[str, Track]) -> None:
    for index, limit in enumerate(file.speed_limit):
        with document.going_on("positions", "speed_limit", limit.track):
            track, from_m, to_m = stretch_of(document, ("speed_limit", index), limit, tracks)
            if limit.only_for:
                track.category_limits.append((from_m, to_m, limit))
            else:
                track.limits.append((from_m, to_m, limit.speed_km_h))
    for index, curve in enumerate(file.curve):
        where = ("curve", index)
        with document.going_on("positions", "curve", curve.track):
            track, from_m, to_m = stretch_of(document, where, curve, tracks)
            if round(sum(curve.transitions_m), 3) > round(to_m - from_m, 3):
                cause = f"add up to more than the curve's {to_m - from_m:g} m"
                remedy = "start and end are the outer ends of the transitions"
                document.fail((*where, "transitions_m"), cause, remedy)
            _insert(document, where, track.curves, (from_m, to_m, curve))
            track.limits.append((from_m, to_m, curve.speed_km_h))
    for index, slope in enumerate(file.gradient):
        where = ("gradient", index)
        with document.going_on("positions", "gradient", slope.track):
            track, from_m, to_m = stretch_of(document, where, slope, tracks)
            _insert(document, where, track.gradients, (from_m, to_m, slope.gradient_permille))


def _insert(
    document: Source, where: Where, laid: list[tuple[float, float, T]], new: tuple[float, float, T]
) -> None:
    at = bisect(laid, new[0], key=lambda stretch: stretch[0])
    if any(new[0] < to_m and from_m < new[1] for from_m, to_m, _ in laid[max(at - 1, 0) : at + 1]):
        cause = f"overlaps an earlier {where[0]} on the same track"
        document.fail(where, cause, "end the one where the other starts")
    laid.insert(at, new)
