"""A site's schematic as plain data, so that a run's folder needs no site file."""

from collections.abc import Iterator

from hil_rigs.report import schema
from host_tools.drawing.schematic import Schematic, lay_out
from host_tools.site.model import Section, Site, Track


def plan_of(site: Site) -> schema.Plan:
    schematic = lay_out(site)
    spans: dict[Section, list[schema.Span]] = {}
    for track in site.tracks.values():
        for from_m, to_m, section in track.sections + track.overlays:
            spans.setdefault(section, []).append((track.name, from_m, to_m))
    over = {section for track in site.tracks.values() for *_, section in track.overlays}
    return schema.Plan(
        tracks={name: _track(track, schematic) for name, track in site.tracks.items()},
        sections=[
            schema.Section(
                name=section.name,
                spans=sorted(own, key=lambda span: span[1] - span[2]),
                over_others=section in over,
            )
            for section, own in spans.items()
        ],
        turnouts=[
            schema.Turnout(
                name=turnout.name,
                roads={port: (track.name, way) for port, (track, way) in turnout.ports.items()},
            )
            for turnout in site.turnouts
        ],
        items=[item for track in site.tracks.values() for item in _items(track, schematic)],
    )


def _track(track: Track, schematic: Schematic) -> schema.Track:
    return schema.Track(
        start_m=track.start_m,
        line=[(at_m, round(x, 1), round(y, 1)) for at_m, x, y in schematic.tracks[track.name]],
        buffers=[at_m for way, at_m in ((-1, 0), (1, track.length_m)) if not track.onward[way]],
    )


def _items(track: Track, schematic: Schematic) -> Iterator[schema.Item]:
    def item(kind: str, text: str, from_m: float, to_m: float) -> schema.Item:
        return schema.Item(kind=kind, text=text, span=(track.name, from_m, to_m))

    for point in track.heads:
        yield item("point", point.name, point.offset_m, point.offset_m)
    for group in track.balises:
        kind = "signal" if group.entry.signal else "balise"
        yield item(kind, group.entry.name, group.offset_m, group.offset_m)
    for note in schematic.notes[track.name]:
        if note.kind in ("limit", "curve"):
            yield item(note.kind, note.text, note.from_m, note.to_m)
