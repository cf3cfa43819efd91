"""Small layout files in each format, and what became of them."""

import contextlib
import io
import json
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from host_tools.checks import check_site
from host_tools.files.fields import metres
from host_tools.layouts.command import import_layout
from host_tools.site.load import load_site

NAMESPACE = "https://www.railml.org/schemas/2018"


@dataclass
class Imported:
    path: Path
    facts: dict

    @cached_property
    def data(self):
        return tomllib.loads(self.path.read_text(encoding="utf-8"))

    @cached_property
    def site(self):
        return load_site(self.path)

    @property
    def counts(self):
        return tuple(self.facts[k] for k in ("track_m", "switches", "detection_points", "sections"))

    @property
    def errors(self):
        return [finding.cause for finding in check_site(self.path).findings if finding.error]

    def note(self, kind, words):
        (line,) = (line for line in self.facts[kind] if words in line)
        return line

    def rows(self, key, *fields):
        places = ("start", "end", "at")
        return [
            tuple(metres(entry[f]) if f in places else entry.get(f) for f in fields)
            for entry in self.data.get(key, [])
        ]

    def speeds(self, track, *offsets_m, category="passenger"):
        return [self.site.tracks[track].limit_km_h(at_m, category) for at_m in offsets_m]

    def moves(self):
        """The pairs of tracks that a train can run between, over any tracks of 1 m."""
        slips = {slip["name"]: slip for slip in self.data.get("slip", [])}
        pairs = set()
        for first in (t for t in self.site.tracks.values() if t.length_m > 1):
            waiting = first.onward[1] + first.onward[-1]
            for passage in waiting:
                if passage.track.length_m > 1:
                    pairs.add(frozenset((first.name, passage.track.name)))
                else:
                    waiting += passage.track.onward[passage.direction]
        for name in (name for name, slip in slips.items() if slip.get("single")):
            joins = self.rows("track", "name", "start_joins", "end_joins")
            pairs.remove(frozenset(r[0] for r in joins if {f"{name}.b1", f"{name}.a2"} & set(r)))
        return sorted("-".join(sorted(pair)) for pair in pairs)


def run(source, out, force=False):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        import_layout(source, out, force, True)
    return Imported(out, json.loads(printed.getvalue()))


def railjson(tracks, switches=(), detectors=None, **more):
    """Tracks by length. By default each has a detector in its middle."""
    if detectors is None:
        detectors = [(f"d{name}", name, length / 2) for name, length in tracks.items()]
    return {
        "version": "3.4.12",
        "track_sections": [{"id": name, "length": length} for name, length in tracks.items()],
        "switches": list(switches),
        "detectors": [{"id": name, "track": on, "position": at} for name, on, at in detectors],
    } | more


def endpoint(written):
    """The end of track a is "a>", and its begin is "<a"."""
    return {"track": written.strip("<>"), "endpoint": "END" if written[-1] == ">" else "BEGIN"}


def switch(name, kind, delay=0, **ports):
    ends = {port: endpoint(written) for port, written in ports.items()}
    return {"id": name, "switch_type": kind, "group_change_delay": delay, "ports": ends}


def speed(m_s, on, begin, end, directions="BOTH", **tags):
    ranges = [{"track": on, "begin": begin, "end": end, "applicable_directions": directions}]
    return {"id": "s", "speed_limit": m_s, "speed_limit_by_tag": tags, "track_ranges": ranges}


def tag(name_, /, *inside, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name_}{written}>{''.join(inside)}</{name_}>\n"


def branch(id, ref, orientation, **more):
    return tag("connection", id=id, ref=ref, orientation=orientation, **more)


def track(id, length, *elements, begin=None, end=None, on=(), detectors=None, more="", **named):
    """Its own connections are called "a0" and "a1", and begin and end say what they refer to."""
    ends = [
        tag("connection", id=f"{id}{n}", ref=ref) if ref else tag("bufferStop")
        for n, ref in enumerate((begin, end))
    ]
    topology = [tag("trackBegin", ends[0], pos=0), tag("trackEnd", ends[1], pos=length)]
    places = [length / 2] if detectors is None else detectors
    points = (tag("trainDetector", id=f"d{id}{n}", pos=at) for n, at in enumerate(places))
    return tag(
        "track",
        more,
        tag("trackTopology", *topology, tag("connections", *on)),
        tag("trackElements", *(tag(e[1:].split()[0] + "s", e) for e in elements)),
        tag("ocsElements", tag("trainDetectionElements", *points)),
        id=id,
        **named,
    )


def railml(*tracks, more=""):
    inside = tag("infrastructure", tag("tracks", *tracks), more)
    return tag("railml", inside, xmlns=NAMESPACE, version="2.4")
