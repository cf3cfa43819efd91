"""Reads the infrastructure of railML 2."""

import re
from collections import Counter

from host_tools.layouts.layout import Layout, Track
from host_tools.layouts.railml_geometry import Geometry
from host_tools.layouts.railml_places import position
from host_tools.layouts.railml_speeds import Speeds, carry_speeds
from host_tools.layouts.railml_switches import Connections
from host_tools.layouts.refusal import LONGEST_NAME, Refusal, other_format
from host_tools.layouts.xml_tree import Element

_YEARS = {"2009": "2.0", "2011": "2.1", "2013": "2.2", "2016": "2.3", "2018": "2.4", "2021": "2.5"}
_OTHER_ROOTS = {
    "osm": "OpenStreetMap XML",
    "LandXML": "LandXML",
    "PlanPro_Schnittstelle": "PlanPro",
    "ImSpoor": "IMX",
    "kml": "KML",
    "gpx": "GPX",
    "html": "a web page",
    "schema": "an XML schema",
}
_DETECTORS = ("trainDetector", "trackCircuitBorder")
_NAMED = ("track", "switch", "crossing", *_DETECTORS)
_READ = {*_NAMED, "speedChange", "gradientChange", "radiusChange", "gaugeChange", "geoMapping"}
_READ_LISTS = ("tracks", "infraAttrGroups", "speedProfiles")


def read_railml(root: Element, name: str) -> Layout:
    parts = [root] if root.tag == "infrastructure" else root.all("infrastructure")
    version = _version(root, parts)
    if not parts:
        held = ", ".join(sorted({child.tag for child in root.children})[:5]) or "nothing"
        raise Refusal(f"this railML file has no infrastructure; it holds {held}", root.line)
    titled = [*parts, *(lines if len(lines := parts[0].all("trackGroups/line")) == 1 else ())]
    title = next((element.get("name") for element in titled if element.get("name")), name)
    layout = Layout(title, f"railML {version or 2}")
    if not version:
        layout.assumed.add("The file names no version, and is read as railML 2")
    elements = [track for part in parts for track in part.all("tracks/track")]
    names = _names(elements)
    connections = Connections(layout, names)
    speeds, geometry = Speeds(layout, parts), Geometry(layout, parts)
    for element in elements:
        if track := _track(layout, element, names[element]):
            connections.read(track, element)
            speeds.read(track, element)
            geometry.read(track, element)
            _detectors(layout, track, element, names)
    connections.join()
    carry_speeds(layout, speeds.runs)
    geometry.choose_gauge()
    _list_unread(layout, root, parts, elements)
    return layout


def _version(root: Element, parts: list[Element]) -> str:
    if root.tag.lower() not in ("railml", "infrastructure"):
        raise other_format(_OTHER_ROOTS.get(root.tag, f"XML whose root is <{root.tag[:60]}>"))
    schema = root.namespace.rstrip("/").rpartition("/")[2] if "railml" in root.namespace else ""
    implied = _YEARS.get(schema, schema if re.fullmatch(r"\d\.\d+", schema) else "")
    written = [element.get("version") for element in (root, *parts[:1])]
    for version in (written[0] or written[-1], implied):
        if version and not re.fullmatch(r"2(\.[0-5](\D.{0,20})?)?", version):
            raise other_format(f"railML {version[:40]}")
    if any(part.all("topology") for part in parts):
        raise other_format("railML 3")
    return written[0] or written[-1] or implied


def _names(tracks: list[Element]) -> dict[Element, str]:
    """What people call a thing, unless others of its kind are called the same."""
    named = [element for track in tracks for element in track.walk() if element.tag in _NAMED]
    uses = Counter((e.tag, key, e.get(key)) for e in named for key in ("name", "code"))
    names = {}
    for e in named:
        own = (e.get(key) for key in ("name", "code") if uses[e.tag, key, e.get(key)] == 1)
        names[e] = next(filter(None, own), e.get("id") or f"{e.tag} at line {e.line}")
        if len(names[e]) > LONGEST_NAME:
            e.fail(f"its name is over {LONGEST_NAME} characters long")
    return names


def _track(layout: Layout, element: Element, name: str) -> Track | None:
    begins, ends = element.all("trackTopology/trackBegin"), element.all("trackTopology/trackEnd")
    if not (begins and ends):
        layout.skipped.add("Tracks with no trackBegin or trackEnd", name)
        return None
    for extra in begins[1:] + ends[1:]:
        extra.fail("a track has only one")
    begin, end = begins[0], ends[0]
    if not begin.get("pos"):
        layout.assumed.add("A trackBegin with no pos is at 0", name)
        begin.attributes["pos"] = "0"
    track = Track(name, begin.metres("pos"), end.metres("pos"))
    if track.length_m < 0:
        end.fail(f"pos is {end.get('pos')}, which is before the track's begin")
    if begin.get("absPos") and end.get("absPos") and not element.all("*/mileageChanges/*"):
        shift_m = round(begin.metres("absPos") - track.start_m, 3)
        if shift_m == round(end.metres("absPos") - track.end_m, 3):
            track.shift_m = shift_m
    if any(state.flag("disabled") for state in element.all("states/state")):
        layout.assumed.add("Disabled tracks are in use; close them with a restriction", name)
    layout.tracks.append(track)
    return track


def _detectors(layout: Layout, track: Track, element: Element, names: dict[Element, str]) -> None:
    # Of two at one place the first is kept, so axle counters come first.
    for tag in _DETECTORS:
        for found in element.all(f"ocsElements/*/{tag}"):
            layout.detect(track, names[found], position(track, found))
            if tag == "trackCircuitBorder":
                layout.assumed.add("Track circuit borders count axles", names[found])
            elif found.flag("axleCounting") is False:
                layout.assumed.add("Detectors of other kinds count axles", names[found])


def _list_unread(
    layout: Layout, root: Element, parts: list[Element], tracks: list[Element]
) -> None:
    unread = [found for track in tracks for found in track.all("*/*/*") if found.get("pos")]
    unread = [found for found in unread if found.tag not in _READ]
    for part in parts:
        lists = [child for child in part.children if child.tag not in _READ_LISTS]
        unread += [found for child in lists for found in child.children or [child]]
    if root not in parts:
        unread += [c for c in root.children if c.tag not in ("infrastructure", "metadata")]
    for tag, count in Counter(found.tag for found in unread).items():
        layout.skipped.add("Not imported", f"{tag} ({count})")
