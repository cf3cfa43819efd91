"""Lays a site out as a schematic, in px, with y down the page. Nothing here paints."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from host_tools.drawing.columns import place_columns, widen
from host_tools.drawing.graph import Node, Piece, build_graph
from host_tools.drawing.lanes import stack
from host_tools.drawing.notes import Note, named_spans, notes_on
from host_tools.drawing.scale import Scale
from host_tools.drawing.strands import Strand, branches, find_strands
from host_tools.site.model import Site, Track

ROW_PX = 21  # of notes
_ABOVE_PX = 68  # for the names of detection points
_RUN = 0.8  # across the page, for each px that a diagonal falls
_TURN_PX = 44
_TURN_STEPS = 8


class Vertex(NamedTuple):
    offset_m: float
    x: float
    y: float


@dataclass(frozen=True)
class Schematic:
    """`tracks` has a polyline for each track's name, in rising offsets from 0 to its length.

    A place between two vertices lies in proportion. Tracks that join share a point, and a slip's
    own track is a single point.
    """

    tracks: dict[str, list[Vertex]]
    notes: dict[str, list[Note]]
    notes_px: float  # from a track down to its first row of notes

    def at(self, track: str, offset_m: float) -> Vertex:
        """A place beyond the track is taken as its end."""
        line = self.tracks[track]
        n = min(max(bisect_left(line, (offset_m,)), 1), len(line) - 1)
        a, b = line[n - 1], line[n]
        share = min(max((offset_m - a.offset_m) / (b.offset_m - a.offset_m), 0), 1)
        return Vertex(offset_m, a.x + share * (b.x - a.x), a.y + share * (b.y - a.y))

    def between(self, track: str, from_m: float, to_m: float) -> list[Vertex]:
        line = self.tracks[track]
        inner = line[bisect_right(line, (from_m, math.inf)) : bisect_left(line, (to_m,))]
        return [self.at(track, from_m), *inner, self.at(track, to_m)]


def lay_out(site: Site) -> Schematic:
    """It also takes what is left of a site with errors."""
    if not site.tracks:
        return Schematic({}, {}, 0)
    notes = {name: notes_on(track) for name, track in site.tracks.items()}
    named: dict[Track, list[tuple[float, float, str]]] = {t: [] for t in site.tracks.values()}
    for section, (track, from_m, to_m) in named_spans(site).items():
        named[track].append((from_m, to_m, section.name))
    nodes = build_graph(site, {t: Scale(t, notes[t.name], named[t]) for t in named})
    strands = find_strands(nodes)
    notes_px = 50 if site.file.balise_group else 34
    rows = max((note.row + 1 for listed in notes.values() for note in listed), default=0)
    lane_px = _ABOVE_PX + notes_px + rows * ROW_PX

    # The lanes follow from a first guess at the widths, and the true widths from the lanes.
    _size(strands, lane_px, guess=True)
    place_columns(nodes)
    for strand, lane in stack(strands).items():
        for piece in strand.pieces:
            piece.y = lane * lane_px
    for node in nodes:
        pieces = node.left + node.right
        node.y = (pieces[0].y + pieces[node.kind == "turn"].y) / 2
    _size(strands, lane_px, guess=False)
    widen(nodes, list(_clearances(nodes)))
    for strand in strands:
        if strand.joins:
            _align(strand)
    return Schematic(_polylines(site, nodes, lane_px), notes, notes_px)


def _lead_px(piece: Piece, node: Node, lane_px: float, guess: bool = False) -> float:
    """The room at its end in which nothing stands: its diagonal, or that of the road beside it."""
    if node.kind == "turn":
        return _TURN_PX
    if branches(piece, node):
        return _RUN * (lane_px if guess else abs(piece.y - node.y))
    beside = (node.right if piece.left is node else node.left)[1:]
    return _RUN * lane_px * (0.7 if beside[0].slanted else 1) if beside else 0


def _size(strands: list[Strand], lane_px: float, guess: bool) -> None:
    for strand in strands:
        for piece in strand.pieces:
            piece.slanted = strand.joins is not None
    for strand in strands:
        first, last = strand.pieces[0].left, strand.pieces[-1].right
        fall_px = lane_px if guess else abs(first.y - last.y)
        for piece in strand.pieces:
            if piece.slanted:
                halved = len(strand.pieces) == 1 and "crossing" in (first.kind, last.kind)
                share = 0.5 if halved and guess else 1 / len(strand.pieces)
                piece.width_px = max(1.4 * fall_px * share, 56 * (len(piece.stops) - 1))
            else:
                ends = (piece.left, piece.right)
                leads_px = sum(_lead_px(piece, node, lane_px, guess) for node in ends)
                piece.width_px = piece.stops[-1][1] + leads_px


def _clearances(nodes: list[Node]) -> Iterator[tuple[Node, Node, float]]:
    """A diagonal that falls past other lanes must miss the buffers and turns that lie on them."""
    ends = sorted((node for node in nodes if node.kind in ("buffer", "turn")), key=lambda n: n.x)
    places = [end.x for end in ends]
    for node in (node for node in nodes if node.kind != "turn"):
        for side, pieces in ((-1, node.left), (1, node.right)):
            for piece in (piece for piece in pieces[1:] if not piece.slanted):
                reach_px = _RUN * abs(piece.y - node.y) + _TURN_PX
                low, high = sorted((node.x + side, node.x + side * reach_px))
                for end in ends[bisect_left(places, low) : bisect_right(places, high)]:
                    if (end.y - node.y) * (end.y - piece.y) < 0:
                        left, right = (node, end)[::side]
                        yield left, right, _RUN * abs(end.y - node.y) + _TURN_PX


def _align(crossover: Strand) -> None:
    """Its joints and crossings lie on the straight line between its ends."""
    first, last = crossover.pieces[0].left, crossover.pieces[-1].right
    for node in (piece.left for piece in crossover.pieces[1:]):
        node.x = (max(p.left.x for p in node.left) + min(p.right.x for p in node.right)) / 2
        node.y = first.y + (last.y - first.y) * (node.x - first.x) / (last.x - first.x)


def _polylines(site: Site, nodes: list[Node], lane_px: float) -> dict[str, list[Vertex]]:
    found: dict[str, dict[float, Vertex]] = {name: {} for name in site.tracks}
    for node in nodes:
        if node.kind == "slip":
            ends_m = (0, site.tracks[node.name].length_m)
            found[node.name] = {at_m: Vertex(at_m, node.x, node.y) for at_m in ends_m}
        for piece in node.right:
            vertices = _slant(piece) if piece.slanted else _level(piece, lane_px)
            found[piece.track.name] |= {vertex.offset_m: vertex for vertex in vertices}
    return {name: sorted(vertices.values()) for name, vertices in found.items()}


def _part_way(start: float, end: float, share: float) -> float:
    """Exact at both ends, so that lines which meet have the very same point."""
    return end if share == 1 else start + share * (end - start)


def _slant(piece: Piece) -> list[Vertex]:
    a, b, steps = piece.left, piece.right, len(piece.stops) - 1
    return [
        Vertex(at_m, _part_way(a.x, b.x, n / steps), _part_way(a.y, b.y, n / steps))
        for n, (at_m, _) in enumerate(piece.stops)
    ]


def _level(piece: Piece, lane_px: float) -> list[Vertex]:
    """Along its lane. Room to spare goes to the long gaps, so what is close together stays so."""
    from_x = piece.left.x + _lead_px(piece, piece.left, lane_px)
    to_x = piece.right.x - _lead_px(piece, piece.right, lane_px)
    spare_px = to_x - from_x - piece.stops[-1][1]
    first_m = piece.stops[0][0]
    line = [
        Vertex(at_m, from_x + px + spare_px * abs(at_m - first_m) / piece.length_m, piece.y)
        for at_m, px in piece.stops
    ]
    start, end = _lead(piece.left, line[0], line[1]), _lead(piece.right, line[-1], line[-2])
    return [*start, *line[1:-1], *end]


def _lead(node: Node, end: Vertex, inner: Vertex) -> list[Vertex]:
    """From a node to its piece's lane. This stands for part of the way to the first stop."""
    if node.y == end.y:
        return [Vertex(end.offset_m, node.x, node.y)]
    lead_m = (inner.offset_m - end.offset_m) / 3
    lead_m = math.copysign(min(abs(lead_m), 40), lead_m)
    shape = [(0.0, 0.0), (1.0, 1.0)]
    if node.kind == "turn":
        angles = (math.pi / 2 * n / _TURN_STEPS for n in range(_TURN_STEPS))
        shape[:1] = [(1 - math.cos(angle), math.sin(angle)) for angle in angles]
    return [
        Vertex(
            end.offset_m + lead_m * n / (len(shape) - 1),
            _part_way(node.x, end.x, across),
            _part_way(node.y, end.y, down),
        )
        for n, (across, down) in enumerate(shape)
    ]
