"""Reads OSRD's RailJSON infrastructure."""

import re

from host_tools.layouts.json_tree import Value
from host_tools.layouts.layout import FREIGHT, Curve, Cut, End, Layout, Speed, Stretch, Track
from host_tools.layouts.railjson_switches import SwitchTypes, identifier, read_switch
from host_tools.layouts.refusal import other_format, shown

_OLDEST, _NEWEST = (2, 3), (3, 5)
_DIRECTIONS = ("BOTH", "START_TO_STOP", "STOP_TO_START")
_ENDPOINTS = ("BEGIN", "END")
_FREIGHT_TAG = re.compile(r"M[AE] ?\d+")  # SNCF's marchandises and messageries
_READ = {
    "version",
    "track_sections",
    "track_section_links",
    "switches",
    "switch_types",
    "extended_switch_types",
    "detectors",
    "buffer_stops",
    "speed_sections",
}
_OTHER_KEYS = {
    "features": "GeoJSON",
    "effort_curves": "OSRD rolling stock, not infrastructure",
    "train_schedules": "an OSRD timetable, not infrastructure",
    "osm3s": "OpenStreetMap data",
    "trainrunSections": "a Netzgrafik-Editor file",
}


def read_railjson(root: Value, name: str) -> Layout:
    layout = _start(root, name)
    tracks: dict[str, Track] = {}
    for entry in root["track_sections"].entries():
        track = _track(layout, entry)
        if tracks.setdefault(track.name, track) is not track:
            layout.assumed.add("Of tracks with one id, the first is the one meant", track.name)
    reader = _Reader(layout, tracks)
    types = SwitchTypes(root)
    for entry in root["switches"].entries():
        ends = {port: reader.end(entry, end) for port, end in entry["ports"].members().items()}
        read_switch(layout, entry, types, ends)
    for entry in root["track_section_links"].entries():
        reader.link(entry)
    for entry in root["buffer_stops"].entries():
        reader.buffer_stop(entry)
    for entry in root["detectors"].entries():
        if on := reader.track(entry, entry):
            layout.detect(on, entry["id"].text(), entry["position"].metres())
    for entry in root["speed_sections"].entries():
        reader.speed_section(entry)
    for key, value in root.members().items():
        if key not in _READ and value.data:
            count = f" ({len(value.data)})" if isinstance(value.data, list) else ""
            layout.skipped.add("Not imported", key + count)
    return layout


def _start(root: Value, name: str) -> Layout:
    if not isinstance(root.data, dict):
        raise other_format("a JSON list, not an infrastructure")
    if "track_sections" not in root.data:
        known = (what for key, what in _OTHER_KEYS.items() if key in root.data)
        version = root.data.get("version")
        of = f" of version {shown(version)}" if isinstance(version, str) else ""
        raise other_format(next(known, f"JSON{of} with no track_sections"))
    if not root["version"]:
        layout = Layout(name, "RailJSON")
        layout.assumed.add("The file names no version, and is read as RailJSON 3")
        return layout
    written = str(root["version"].data).strip()
    match = re.fullmatch(r"(\d{1,4})(?:\.(\d{1,4}))?(?:\.\d{1,4})?", written)
    version = (int(match[1]), int(match[2] or 0)) if match else (0, 0)
    if version < _OLDEST or version[0] > _NEWEST[0]:
        raise other_format(f"RailJSON version {written[:40]}")
    layout = Layout(name, f"RailJSON {written}")
    if version > _NEWEST:
        layout.assumed.add(f"{layout.source} is newer than any known here, and is read as 3.5")
    return layout


def _track(layout: Layout, entry: Value) -> Track:
    track = Track(entry["id"].text(), 0, entry["length"].metres(least=0))
    layout.tracks.append(track)
    for slope in entry["slopes"].entries():
        found = Stretch(*_range(slope), slope["gradient"].number())
        layout.cover(track, track.slopes, found, "gradients")
    for curve in entry["curves"].entries():
        if radius_m := abs(curve["radius"].number()):
            layout.cover(track, track.curves, Stretch(*_range(curve), Curve(radius_m)), "curves")
    if entry["loading_gauge_limits"].data:
        layout.skipped.add("Not imported", "loading_gauge_limits")
    return track


def _range(entry: Value) -> tuple[float, float]:
    return entry["begin"].metres(), entry["end"].metres()


class _Reader:
    """Reads what refers to the tracks."""

    def __init__(self, layout: Layout, tracks: dict[str, Track]) -> None:
        self._layout, self._tracks = layout, tracks

    def track(self, owner: Value, entry: Value) -> Track | None:
        name = identifier(entry["track"])
        if name not in self._tracks:
            subject = f"{owner['id'].text()} (to {name})"
            self._layout.skipped.add("References to tracks that the file lacks", subject)
        return self._tracks.get(name)

    def end(self, owner: Value, entry: Value) -> End | None:
        side = _ENDPOINTS.index(entry["endpoint"].choice(_ENDPOINTS))
        track = self.track(owner, entry)
        return track.ends[side] if track else None

    def link(self, entry: Value) -> None:
        name = entry["id"].text()
        one, other = (self.end(entry, entry[key]) for key in ("src", "dst"))
        # Older exports repeat each road of a switch as a link.
        if one in self._layout.partners or other in self._layout.partners:
            self._layout.skipped.add("Links to an end that is already joined", name)
        elif one and other:
            ports = self._layout.junction(name, "joint")
            self._layout.join(ports["a"], one, name)
            self._layout.join(ports["b"], other, name)

    def buffer_stop(self, entry: Value) -> None:
        at_m, track = entry["position"].metres(), self.track(entry, entry)
        if track is None:
            return
        if 1 <= at_m <= track.end_m - 1:
            track.cuts.append(Cut(at_m, below=End(buffer=True), above=End(buffer=True)))
            return
        end = track.ends[at_m > track.end_m / 2]
        end.buffer = True
        if end in self._layout.partners:
            self._layout.skipped.add("Buffer stops on an end that is joined", entry["id"].text())

    def speed_section(self, entry: Value) -> None:
        layout, name = self._layout, entry["id"].text()
        speeds = self._speeds(entry)
        if entry["on_routes"].data:
            layout.assumed.add("Speeds for some routes hold for all", name)
        for part in entry["track_ranges"].entries():
            directions = part["applicable_directions"]
            if directions and directions.choice(_DIRECTIONS) != "BOTH":
                layout.assumed.add("Speeds for one direction hold for both", name)
            from_m, to_m = _range(part)
            if track := self.track(entry, part):
                for speed in speeds:
                    layout.cover(track, track.speeds, Stretch(from_m, to_m, speed), "speeds")

    def _speeds(self, entry: Value) -> list[Speed]:
        """The lowest for all trains, and the lowest for freight."""
        given = entry["speed_limit"] or entry["speed"]
        general_km_h = _km_h(given) if given else float("inf")
        lowest: dict[tuple[str, ...], float] = {(): general_km_h} if given else {}
        for tag, value in entry["speed_limit_by_tag"].members().items():
            km_h, only_for = _km_h(value), FREIGHT if _FREIGHT_TAG.fullmatch(tag) else ()
            subject = f"{tag} at {km_h:g} km/h in {entry['id'].text()}"
            if km_h > general_km_h:
                self._layout.skipped.add("Tags' speeds above the general one", subject)
            elif km_h < general_km_h:
                lowest[only_for] = min(km_h, lowest.get(only_for, km_h))
                whom = "all freight trains" if only_for else "all trains, which have no tags here"
                self._layout.assumed.add(f"Tags' lower speeds hold for {whom}", subject)
        return [Speed(km_h, only_for) for only_for, km_h in lowest.items()]


def _km_h(m_s: Value) -> float:
    return round(m_s.number(least=0) * 3.6, 1)
