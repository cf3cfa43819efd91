"""Paints a site's schematic as SVG."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from host_tools.drawing import style
from host_tools.drawing.frame import Mark, framed
from host_tools.drawing.graph import whole_slips
from host_tools.drawing.lettering import text_px
from host_tools.drawing.notes import balise_text, named_spans, slope_text, track_text
from host_tools.drawing.schematic import ROW_PX, Vertex, lay_out
from host_tools.drawing.sheet import Box, Point, Sheet
from host_tools.files.fields import chainage
from host_tools.site.model import Junction, Section, Site, Track
from host_tools.site.tracks import slip_turnouts

_JUNCTION_PX = 34  # within which two roads are too close for a bridge
_LONGEST_CALLOUT = 44  # letters. The list under the diagram has the whole text.


def draw_site(site: Site, marks: Sequence[Mark] = ()) -> str:
    """A self-contained SVG. A mark on a track that the site lacks is listed, but not pinned."""
    painter = _Painter(site)
    painter.paint(marks)
    return framed(site, painter.sheet, marks)


def _colours(site: Site) -> dict[Section, int]:
    """Sections that meet differ, unless one meets more than there are colours."""
    neighbours: dict[Section, list[Section]] = {
        s: [] for t in site.tracks.values() for *_, s in t.sections
    }
    for track in site.tracks.values():
        for (*_, one), (*_, two) in pairwise(track.sections):
            neighbours[one].append(two)
            neighbours[two].append(one)
    colours: dict[Section, int] = {}
    for section in sorted(neighbours, key=lambda section: -len(neighbours[section])):
        used = [colours.get(other) for other in neighbours[section]]
        colours[section] = min(range(len(style.SECTION_COLOURS)), key=used.count)
    return colours


def _points(vertices: Sequence[Vertex], down_px: float = 0) -> list[Point]:
    return [(vertex.x, vertex.y + down_px) for vertex in vertices]


def _ahead(at: Point, heading: Point, px: float) -> Point:
    return at[0] + px * heading[0], at[1] + px * heading[1]


def _toward(start: Point, end: Point) -> Point:
    share = min(_JUNCTION_PX / math.dist(start, end), 1)
    return _ahead(start, (end[0] - start[0], end[1] - start[1]), share)


def _runs(line: list[Point], level: bool) -> Iterator[list[Point]]:
    """Its level parts, or else its sloping ones."""
    for flat, steps in groupby(pairwise(line), key=lambda step: step[0][1] == step[1][1]):
        if flat == level:
            starts, ends = zip(*steps, strict=True)
            yield [starts[0], *(ends[-1:] if level else ends)]


class _Painter:
    def __init__(self, site: Site) -> None:
        self.sheet = Sheet()
        self._site = site
        self._plan = lay_out(site)
        self._colours = _colours(site)
        self._slips = whole_slips(site)
        slips = {slip.name for slip in self._slips}
        self._entries = {entry.name: entry for entry in site.file.track}
        self._tracks = [track for track in site.tracks.values() if track.name not in slips]
        # Labels wait until all the ink is down. The lowest rank chooses its place first.
        self._labels: list[tuple[int, list[tuple[str, str]], Point, list[Point], str]] = []

    def paint(self, marks: Sequence[Mark]) -> None:
        for level in (True, False):
            for track in self._tracks:
                self._rails(track, level)
        self._junctions()
        for track in self._tracks:
            self._track_name(track)
            self._dead_ends(track)
            self._equipment(track)
            self._notes(track)
        self._sections()
        self._marks(marks)
        for _, lines, owner, places, leader in sorted(self._labels, key=lambda label: label[0]):
            self.sheet.label(lines, owner, places, leader)

    def _name(
        self, rank: int, lines: list[tuple[str, str]], at: Point, *downs_px: float, leader: str = ""
    ) -> None:
        self._labels.append((rank, lines, at, [(at[0], at[1] + px) for px in downs_px], leader))

    def _at(self, track: Track, offset_m: float) -> Point:
        return self._plan.at(track.name, offset_m)[1:]

    def _heading(self, track: Track, offset_m: float, direction: int = 1) -> Point:
        a, b = (self._at(track, offset_m + step_m * direction) for step_m in (-1e-4, 1e-4))
        length_px = math.dist(a, b) or 1
        return (b[0] - a[0]) / length_px, (b[1] - a[1]) / length_px

    def _end(self, track: Track, inward: int) -> tuple[Point, Point]:
        """Where it is, and the heading into the track."""
        offset_m = 0 if inward > 0 else track.length_m
        return self._at(track, offset_m), self._heading(track, offset_m, inward)

    def _level_part(self, track: Track, from_m: float, to_m: float) -> tuple[Vertex, Vertex]:
        """The ends of a stretch's longest level run, or of all of it if it has none."""
        line = self._plan.between(track.name, from_m, to_m)
        runs = [list(run) for _, run in groupby(line, key=lambda vertex: vertex.y)]
        run = max(runs, key=lambda run: abs(run[-1].x - run[0].x))
        return (run[0], run[-1]) if len(run) > 1 else (line[0], line[-1])

    def _rails(self, track: Track, level: bool) -> None:
        """Slopes go on top, with clear paper each side: a line they pass over is seen to break."""
        for run in _runs(_points(self._plan.tracks[track.name]), level):
            if not level and math.dist(run[0], run[-1]) > 2 * _JUNCTION_PX:
                first, last = _toward(run[0], run[1]), _toward(run[-1], run[-2])
                self.sheet.stroke("bridge", [first, *run[1:-1], last])
        for from_m, to_m, section in track.sections:
            line = _points(self._plan.between(track.name, from_m, to_m))
            span = f"{track.place(from_m)} to {chainage(track.start_m + to_m)}"
            title = f"{section.name or 'No section'}: {span}"
            kind = f"rail s{self._colours[section]}" if section.name else "uncovered"
            for run in _runs(line, level):
                self.sheet.stroke(kind, run, 3, title)

    def _track_name(self, track: Track) -> None:
        a, b = self._level_part(track, 0, track.length_m)
        text = track_text(track, b.x > a.x)
        if a.y == b.y:
            # Clear of the symbols under the line if it can be, and anywhere along it
            shares = (0.5, 0.35, 0.65, 0.2, 0.8)
            places = [(a.x + (b.x - a.x) * s, a.y + dy) for dy in (14, 24) for s in shares]
            room_px = (abs(b.x - a.x) - text_px(text)) / 2
            places = [at for at in places if abs(at[0] - places[0][0]) <= max(room_px, 0)]
            self._labels.append((4, [("track", text)], (places[0][0], a.y), places, ""))
        else:
            x, y = (a.x + b.x) / 2, (a.y + b.y) / 2
            aside_px = text_px(text) / 2 + 14
            places = [(x + side * aside_px, y + dy) for dy in (12, 0) for side in (1, -1)]
            self._labels.append((6, [("track", text)], (x, y), places, "leader"))

    def _junctions(self) -> None:
        junctions = dict(self._site.junctions)
        for slip in self._slips:
            one, two = (junctions.pop(name).ports for name in slip_turnouts(slip))
            roads = [(one["normal"], two["reverse"]), (one["reverse"], two["normal"])]
            for road in roads[: 1 if slip.single else 2]:
                (at, first), (_, second) = (self._end(*end) for end in road)
                self.sheet.stroke("slip", [_ahead(at, first, 20), _ahead(at, second, 20)], 2)
            lines = [("junction", slip.name), ("chainage", f"slip · {slip.speed_km_h:g} km/h")]
            self._name(2, lines, at, -26, 26)
        for junction in junctions.values():
            self._junction(junction)
        for junction in self._site.junctions.values():
            for port, (track, inward) in junction.ports.items():
                if junction.fouling_m and port != "toe":
                    at_m = junction.fouling_m if inward > 0 else track.length_m - junction.fouling_m
                    title = f"Fouling limit of {junction.name}: {track.place(at_m)}"
                    at = self._at(track, at_m)
                    self.sheet.symbol("fouling", at, Box(-3, -3, 3, 3), title=title)

    def _junction(self, junction: Junction) -> None:
        ends = {port: self._end(*end) for port, end in junction.ports.items()}
        track, inward = junction.ports.get("toe") or next(iter(junction.ports.values()))
        at = self._end(track, inward)[0]
        if junction.kind == "joint":
            self.sheet.symbol("joint", at, Box(-3, -3, 3, 3), title=junction.name)
            self._name(5, [("chainage", junction.name)], at, -12, 12)
            return
        if junction.kind == "turnout":
            reverse, normal = ends["reverse"][1], ends["normal"][1]
            # The gap begins where the two roads have parted.
            parted_px = min(4.5 / max(math.dist(reverse, normal), 0.01), 14)
            gap = [_ahead(at, reverse, parted_px), _ahead(at, reverse, parted_px + 6)]
            self.sheet.stroke("gap", gap)
        place = chainage(track.start_m + (0 if inward > 0 else track.length_m))
        away_px = 17 if sum(heading[1] for _, heading in ends.values()) < -0.01 else -17
        lines = [("junction", junction.name), ("chainage", place)]
        self._name(2, lines, at, away_px, 1.7 * away_px, -away_px)

    def _dead_ends(self, track: Track) -> None:
        """An end whose junction is in error is no buffer. It says what it was meant to join."""
        for inward, offset_m, key in ((1, 0, "start_joins"), (-1, track.length_m, "end_joins")):
            if not track.onward[-inward]:
                at, heading = self._end(track, inward)
                joins = getattr(self._entries.get(track.name), key, track.name)
                symbol = "buffer" if joins == "buffer" else "loose"
                self.sheet.symbol(symbol, at, Box(-6, -9, 6, 9), 180 * (heading[0] < 0))
                self._name(3, [("chainage", chainage(track.start_m + offset_m))], at, -17, 17)
                if symbol == "loose":
                    self._name(3, [("error", f"to {joins[:_LONGEST_CALLOUT]}?")], at, 17, -30)

    def _equipment(self, track: Track) -> None:
        sheet = self.sheet
        for point in track.heads:
            at, (dx, dy) = self._at(track, point.offset_m), self._heading(track, point.offset_m)
            degrees = math.degrees(math.atan(dy / dx)) if dx else 90
            box = Box(-12, -12, 12, 7) if degrees else Box(-6, -12, 6, 6)
            symbol = "line-point" if point.line else "point"
            sheet.symbol(symbol, at, box, degrees, f"{point.name}: {track.place(point.offset_m)}")
            lines = [("point", point.name), ("chainage", chainage(track.start_m + point.offset_m))]
            if degrees:
                aside_px = max(text_px(text) for _, text in lines) / 2 + 16
                places = [(at[0] + side * aside_px, at[1] - 6) for side in (1, -1)]
                self._labels.append((1, lines, at, places[:: 1 if degrees > 0 else -1], ""))
            else:
                self._name(0, lines, at, -28)
        for group in track.balises:
            x, y = at = self._at(track, group.offset_m)
            title = f"{group.entry.name}: {track.place(group.offset_m)}"
            sheet.symbol("balise", at, Box(-6, 3, 6, 13), title=title)
            if group.entry.signal:
                direction = 1 if group.entry.signal == "rising" else -1
                side = math.copysign(1, self._heading(track, group.offset_m, direction)[0])
                sheet.symbol("signal", (x + 9 * side, y + 9), Box(-13, -4, 13, 4), 90 - 90 * side)
            self._name(1, [("balise", balise_text(group))], at, 21)

    def _notes(self, track: Track) -> None:
        for note in self._plan.notes[track.name]:
            line = self._plan.between(track.name, note.from_m, note.to_m)
            a, b = self._level_part(track, note.from_m, note.to_m)
            down_px = self._plan.notes_px + ROW_PX * note.row
            level = a.y == b.y
            down_px = down_px if level else 8 + 5 * note.row
            bracket = _points(line, down_px)
            start, end = (chainage(track.start_m + at_m, 3) for at_m in (note.from_m, note.to_m))
            for run in _runs(bracket, level):
                # An end with no tick goes on along the diagonal or round the turn.
                first, last = (
                    [(x, y - 4)] * ((x, y) == bracket[n]) for n in (0, -1) for x, y in [run[n]]
                )
                self.sheet.stroke(
                    note.kind, first + run + last, 1, f"{track.name}, {start} to {end}"
                )
            text = note.text
            if note.kind == "gradient" and b.x < a.x:
                text = slope_text(-note.permille)
            self._name(3, [(note.kind, text)], ((a.x + b.x) / 2, (a.y + b.y) / 2 + down_px), 8)

    def _sections(self) -> None:
        for section, (track, from_m, to_m) in named_spans(self._site).items():
            a, b = self._level_part(track, from_m, to_m)
            at = (a.x + b.x) / 2, (a.y + b.y) / 2
            self._name(2, [(f"section s{self._colours[section]}", section.name)], at, -10, -11)
        for border in self._site.borders:
            point = border.point
            x, y = self._at(point.track, point.offset_m)
            rightward = self._heading(point.track, point.offset_m)[0] > 0
            left, right = border.zones[:: 1 if rightward else -1]
            self.sheet.stroke("border", [(x, y + 7), (x, y + 22)], 1)
            self._name(1, [("junction", f"{left.name} | {right.name}")], (x, y), -46)

    def _marks(self, marks: Sequence[Mark]) -> None:
        places: dict[Point, list[tuple[int, Mark]]] = {}
        for number, mark in enumerate(marks, 1):
            if mark.track in self._site.tracks:
                at = self._at(self._site.tracks[mark.track], mark.offset_m)
                places.setdefault(at, []).append((number, mark))
        for at, found in places.items():
            kind = "error" if any(mark.error for _, mark in found) else "warning"
            title = "\n".join(mark.label for _, mark in found)
            self.sheet.symbol(kind, at, Box(-8, -9, 8, 8), title=title)
            lines = [(mark.kind, _callout(number, mark)) for number, mark in found[:3]]
            if found[3:]:
                lines.append((kind, f"and {len(found) - 3} more"))
            self._name(7, lines, at, -44 - 6 * len(lines), 30 + 6 * len(lines), leader=kind)


def _callout(number: int, mark: Mark) -> str:
    label = " ".join(mark.label.split())
    if len(label) > _LONGEST_CALLOUT:
        label = label[: _LONGEST_CALLOUT - 1].rstrip() + "…"
    return f"[{number}] {label}"
