"""Makes a layout into the entries of a site file."""

from dataclasses import dataclass
from typing import Any

from host_tools.layouts.detection import Section, derive_sections, place_detectors, share_out
from host_tools.layouts.layout import Junction, Layout, Track
from host_tools.layouts.names import settle_names
from host_tools.layouts.profiles import fill_speeds, flatten, for_all, limit_curves, speed_at_end
from host_tools.layouts.settings import assume_settings
from host_tools.layouts.topology import connect
from host_tools.layouts.writing import At, Entry
from host_tools.site.model import EVALUATOR

_STANDARD_GAUGE_MM = 1435
_FOULING_M = 50
_THROW_S, _LEAST_THROW_S = 6, 0.5
_LISTS = (
    *("turnout", "crossing", "slip", "joint", "detection_point", "section"),
    *("speed_limit", "gradient", "curve", "height", "track"),
)


@dataclass
class Converted:
    entries: dict[str, Any]
    track_m: float  # of the source


def convert(layout: Layout) -> Converted:
    track_m = round(sum(track.length_m for track in layout.tracks), 3)
    if layout.gauge_mm is None:
        layout.assumed.add(f"The gauge is {_STANDARD_GAUGE_MM} mm")
    gauge_mm = layout.gauge_mm or _STANDARD_GAUGE_MM
    for track in layout.tracks:
        flatten(layout, track)
    connect(layout)
    place_detectors(layout)
    controllers = settle_names(layout)
    for track, filled in fill_speeds(layout).items():
        limit_curves(layout, track, gauge_mm, filled)
    shares = share_out(derive_sections(layout), controllers)
    lists: dict[str, list[Entry]] = {key: [] for key in _LISTS}
    for track in layout.tracks:
        _add_track(lists, track)
    for junction in layout.junctions:
        lists[junction.kind].append(_junction(layout, junction))
    lists["section"] = [_section(section) for share in shares for section in share]
    settings = assume_settings(layout, shares)
    return Converted({"name": layout.name, "gauge_mm": gauge_mm, **settings, **lists}, track_m)


def _add_track(lists: dict[str, list[Entry]], track: Track) -> None:
    def at(at_m: float) -> At:
        return At(round(at_m + track.shift_m, 3))

    def span(from_m: float, to_m: float) -> Entry:
        return {"track": track.name, "start": at(from_m), "end": at(to_m)}

    top_km_h = max(speed.value.km_h for speed in for_all(track))
    even = len(track.slopes) == 1 and track.slopes[0][:2] == (track.start_m, track.end_m)
    joins = {side: f"{port.junction.name}.{port.name}" for side, port in track.joins.items()}
    lists["track"].append(
        {
            "name": track.name,
            "start": at(track.start_m),
            "end": at(track.end_m),
            "start_joins": joins.get(0, "buffer"),
            "end_joins": joins.get(1, "buffer"),
            "speed_km_h": top_km_h,
            "gradient_permille": track.slopes[0].value if even else 0,
        }
    )
    for from_m, to_m, (km_h, only_for) in sorted(track.speeds):
        if km_h < top_km_h:
            whom = {"only_for": list(only_for)} if only_for else {}
            lists["speed_limit"].append(span(from_m, to_m) | {"speed_km_h": km_h} | whom)
    for from_m, to_m, permille in () if even else track.slopes:
        if permille:
            lists["gradient"].append(span(from_m, to_m) | {"gradient_permille": permille})
    for from_m, to_m, (radius_m, cant_mm, transitions_m, km_h) in track.curves:
        shape = {"radius_m": radius_m, "cant_mm": cant_mm or 0, "speed_km_h": km_h}
        eased = {"transitions_m": list(transitions_m)} if any(transitions_m) else {}
        lists["curve"].append(span(from_m, to_m) | shape | eased)
    for at_m, height_m in sorted(track.heights.items()):
        lists["height"].append({"track": track.name, "at": at(at_m), "height_m": height_m})
    for point in track.detectors:
        entry = {"name": point.name, "track": track.name, "at": at(point.at_m)}
        lists["detection_point"].append(entry)


def _junction(layout: Layout, junction: Junction) -> Entry:
    name, kind = junction.name, junction.kind
    entry: Entry = {"name": name}
    if kind == "joint":
        return entry
    room_m = min(track.length_m for port, (track, _) in junction.tracks.items() if port != "toe")
    entry["fouling_m"] = min(_FOULING_M, room_m)
    layout.assumed.add(f"Roads foul each other for {_FOULING_M} m from a junction")
    if room_m < _FOULING_M:
        what = "A short track cuts the fouling distance, and the true one may be longer"
        layout.assumed.add(what, f"{name} to {room_m:g} m")
    if kind == "crossing":
        return entry
    entry["throw_s"] = junction.throw_s or 0
    if entry["throw_s"] < _LEAST_THROW_S:
        entry["throw_s"] = _THROW_S
        layout.assumed.add(f"Points with no time, or under 0.5 s, move in {_THROW_S} s", name)
    if kind == "slip":
        speeds = (speed_at_end(*end) for end in junction.tracks.values())
        entry["speed_km_h"] = min(km_h for km_h in speeds if km_h is not None)
        layout.assumed.add("Slips take the lowest speed of their four tracks", name)
    return entry | ({"single": True} if kind == "slip" and junction.single else {})


def _section(section: Section) -> Entry:
    bounds = {"starts_at": section.starts_at, "ends_at": section.ends_at}
    unit = {} if section.evaluator == EVALUATOR else {"evaluator": section.evaluator}
    return {"name": section.name} | {key: names for key, names in bounds.items() if names} | unit
