"""Cuts tracks at their junctions, and gives every port a track, as a site needs."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import TypeVar

from host_tools.layouts.layout import PORTS, Curve, Cut, End, Layout, Port, Stretch, Track

_SHORTEST_M = 1
_LONGEST_M = 100_000

T = TypeVar("T")


def connect(layout: Layout) -> None:
    whole, layout.tracks = layout.tracks, []
    for track in whole:
        if not track.length_m:
            layout.skipped.add("Tracks of no length, whose neighbours are joined", track.name)
            for detector in track.detectors:
                layout.skipped.add("Detectors on a track too short to hold one", detector.name)
        pieces = [piece for piece in _pieces(layout, track) if _has_length(layout, piece)]
        pieces = _without_tails(layout, track, pieces)
        for n, piece in enumerate(pieces if len(pieces) > 1 else (), 1):
            piece.name = f"{track.name}/{n}"
            layout.assumed.add("Tracks are cut into numbered parts", track.name)
        layout.tracks += pieces
    _drop_loose_joints(layout)
    _add_tracks(layout)
    _plug(layout)


def _cuts(layout: Layout, track: Track) -> list[Cut]:
    parts = int(track.length_m // _LONGEST_M) + 1 if track.length_m > _LONGEST_M else 1
    for n in range(1, parts):
        track.cuts.append(cut := Cut(round(track.start_m + n * track.length_m / parts, 3)))
        layout.join(cut.below, cut.above, track.name)
    last_m = track.start_m
    for cut in sorted(track.cuts, key=lambda cut: cut.at_m):
        near_m = min(last_m, track.end_m, key=lambda at_m: abs(at_m - cut.at_m))
        if 0 < abs(near_m - cut.at_m) < _SHORTEST_M:
            what = "Junctions within 1 m of another, or of their track's end, are at it"
            layout.assumed.add(what, track.place(cut.at_m))
            cut.at_m = near_m
        last_m = cut.at_m
    return sorted(track.cuts, key=lambda cut: (cut.at_m, cut.rank))


def _pieces(layout: Layout, track: Track) -> list[Track]:
    cuts = _cuts(layout, track)
    starts = [(track.start_m, track.ends[0]), *((cut.at_m, cut.above) for cut in cuts)]
    ends = [*((cut.at_m, cut.below) for cut in cuts), (track.end_m, track.ends[1])]
    pieces = [
        Track(track.name, from_m, to_m, track.shift_m, (first, last))
        for (from_m, first), (to_m, last) in zip(starts, ends, strict=True)
    ]
    real = [piece for piece in pieces if piece.length_m]
    if not real:
        return pieces
    _share(track.speeds, real, lambda piece: piece.speeds)
    _share(track.slopes, real, lambda piece: piece.slopes)
    _share(track.curves, real, lambda piece: piece.curves, _cut_curve)
    toes_m = {cut.at_m for cut in cuts if cut.toe_below}
    for detector in track.detectors:  # One at a switch goes before its toe.
        find = bisect_left if detector.at_m in toes_m else bisect_right
        n = find(real, detector.at_m, key=lambda piece: piece.start_m)
        real[max(n - 1, 0)].detectors.append(detector)
    for at_m, height_m in track.heights.items():
        first = bisect_left(real, at_m, key=lambda piece: piece.end_m)
        for piece in real[first : first + 2]:
            if piece.start_m <= at_m:
                piece.heights[at_m] = height_m
    return pieces


def _share(
    stretches: list[Stretch[T]],
    pieces: list[Track],
    own: Callable[[Track], list[Stretch[T]]],
    part_of: Callable[[Stretch[T], float, float], T] = lambda whole, *_: whole.value,
) -> None:
    for stretch in stretches:
        first = bisect_right(pieces, stretch.from_m, key=lambda piece: piece.end_m)
        last = bisect_left(pieces, stretch.to_m, key=lambda piece: piece.start_m)
        for piece in pieces[first:last]:
            from_m, to_m = piece.clamped(stretch.from_m), piece.clamped(stretch.to_m)
            own(piece).append(Stretch(from_m, to_m, part_of(stretch, from_m, to_m)))


def _cut_curve(whole: Stretch[Curve], from_m: float, to_m: float) -> Curve:
    """A part keeps the transitions that it has whole. The rest of it counts as arc."""
    entry_m, exit_m = whole.value.transitions_m
    entry_m = entry_m if from_m == whole.from_m and entry_m < to_m - from_m else 0
    exit_m = exit_m if to_m == whole.to_m and exit_m < to_m - from_m else 0
    return whole.value._replace(transitions_m=(entry_m, exit_m))


def _has_length(layout: Layout, piece: Track) -> bool:
    """What lies at the two ends of a piece that has none is joined directly."""
    partners = layout.partners
    if not piece.length_m:
        one, other = (partners.pop(end, None) for end in piece.ends)
        for partner in filter(None, (one, other)):
            partners.pop(partner, None)
        if one and other and one not in piece.ends:
            layout.join(one, other, piece.name)
        return False
    if piece.length_m < _SHORTEST_M:
        layout.assumed.add("Tracks shorter than 1 m are 1 m long", piece.name)
        old_m, piece.end_m = piece.end_m, round(piece.start_m + _SHORTEST_M, 3)
        piece.speeds = [
            s._replace(to_m=piece.end_m) if s.to_m == old_m else s for s in piece.speeds
        ]
    return True


def _without_tails(layout: Layout, whole: Track, pieces: list[Track]) -> list[Track]:
    longest = max(pieces, key=lambda piece: piece.length_m, default=None)
    kept = []
    for piece in pieces:
        if piece is longest or piece.detectors or any(end in layout.partners for end in piece.ends):
            kept.append(piece)
        else:
            place = whole.place(piece.start_m, piece.end_m)
            layout.skipped.add("Track behind a buffer stop, which no train can reach", place)
    return kept


def _drop_loose_joints(layout: Layout) -> None:
    kept = []
    for junction in layout.junctions:
        ports = [Port(junction, name) for name in PORTS[junction.kind]]
        if junction.kind != "joint" or all(port in layout.partners for port in ports):
            kept.append(junction)
            continue
        layout.skipped.add("Joins with a track on one side at most", junction.name)
        for port in ports:
            if port in layout.partners:
                del layout.partners[layout.partners.pop(port)]
    layout.junctions = kept


def _add_tracks(layout: Layout) -> None:
    for junction in layout.junctions:
        for name in PORTS[junction.kind]:
            port = Port(junction, name)
            partner = layout.partners.get(port)
            if isinstance(partner, End):
                continue
            track = Track(f"{junction.name} {name}", 0, _SHORTEST_M)
            layout.tracks.append(track)
            for terminal, end in zip((port, partner), track.ends, strict=True):
                if terminal:
                    layout.partners[terminal], layout.partners[end] = end, terminal
            track.ends[1].buffer = not partner
            what = "between junctions that touch" if partner else "and a buffer on each loose road"
            layout.assumed.add(f"A track of 1 m {what}", track.name)


def _plug(layout: Layout) -> None:
    joints = 0
    for track in layout.tracks:
        for side, end in enumerate(track.ends):
            partner = layout.partners.get(end)
            if isinstance(partner, End):
                joints += 1
                ports = layout.junction(f"J{joints}", "joint")
                layout.partners[partner], partner = ports["b"], ports["a"]
            if partner:
                track.joins[side] = partner
                partner.junction.tracks[partner.name] = (track, side)
            elif not end.buffer:
                place = track.place((track.start_m, track.end_m)[side])
                layout.assumed.add("A buffer at each open end", place)
