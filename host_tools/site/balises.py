"""Places a site's balise groups, and checks that trains can read them and obey them."""

from itertools import pairwise

from host_tools.site.model import BALISES_APART_M, DIRECTIONS, BaliseGroup, Site, Track
from host_tools.site.source import POINTS, Source
from host_tools.site.tracks import offset_on

_READING_S = 0.5  # for a reader to hand over a group
_LEAST_APART_M = 20
SIGNAL_TO_POINT_M = (5, 30)


def least_apart_m(track: Track) -> int:
    return max(_LEAST_APART_M, round(_READING_S * track.speed_km_h / 3.6))


def place_balises(document: Source, site: Site) -> None:
    by_balises = site.file.atp.authority == "balises"
    signals = any(entry.signal for entry in site.file.balise_group)
    if by_balises and not signals and not document.is_wrong(("balise_group",)):
        cause = "needs a [[balise_group]] that is a signal"
        document.error("balises", ("atp", "authority"), cause, 'add one, or write "radio"')
    for index in range(len(site.file.balise_group)):
        with document.going_on("balises"):
            _place(document, site, index)
    for track in site.tracks.values():
        track.balises.sort(key=lambda group: group.offset_m)
        least_m = least_apart_m(track)
        for before, group in pairwise(track.balises):
            if group.offset_m - before.offset_m < least_m:
                document.error(
                    "balises",
                    ("balise_group", group.number - 1, "at"),
                    f"must be at least {least_m} m from {before.entry.name}",
                    "move them apart, so that the reader can hand over each",
                    (track, group.offset_m),
                )


def _place(document: Source, site: Site, index: int) -> None:
    where, entry = ("balise_group", index), site.file.balise_group[index]
    track = document.look_up((*where, "track"), entry.track, site.tracks, "track")
    offset_m = offset_on(document, (*where, "at"), track, entry.at)
    offset_on(document, (*where, "at"), track, entry.at + BALISES_APART_M)
    track.balises.append(BaliseGroup(entry, index + 1, track, offset_m))
    if not entry.signal or document.is_wrong(("atp", "authority")):
        return
    if site.file.atp.authority != "balises":
        document.fail((*where, "signal"), 'needs authority = "balises" under [atp]')
    sign = DIRECTIONS[entry.signal]
    near_m, far_m = SIGNAL_TO_POINT_M
    beyond_m = [sign * (point.offset_m - offset_m) for point in track.points]
    if POINTS not in document.doubts and not any(near_m <= at_m <= far_m for at_m in beyond_m):
        document.fail(
            (*where, "signal"), f"needs a detection point {near_m} to {far_m} m beyond it"
        )
