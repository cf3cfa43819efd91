"""What is written along each track, and so how much room each part of it needs."""

import math
import unicodedata
from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise

from host_tools.files.fields import chainage
from host_tools.site.model import CATEGORIES, BaliseGroup, Section, Site, Track
from host_tools.site.steps import Step, category_speeds, together

FONT_PX = 11
_PAD_PX = 16


def text_px(text: str, size_px: float = FONT_PX) -> float:
    """No less than it takes in Arial or its like, since an SVG cannot measure its own text."""
    return size_px * sum(map(_ems, text))


def _ems(letter: str) -> float:
    if not letter.isascii():
        return 0 if unicodedata.combining(letter) else 0.4 if letter == "·" else 1.05
    if letter in " .,:;'|!ijlI/()ft-":
        return 0.34
    return 1.02 if letter in "mwMW@%" else 0.79 if letter.isupper() or letter == "&" else 0.62


@dataclass
class Note:
    """A bracket under a stretch of track."""

    kind: str  # limit, curve, gradient or overlay
    from_m: float
    to_m: float
    text: str
    permille: float = 0
    row: int = 0


def slope_text(permille: float) -> str:
    """The arrow shows the slope as it lies on the page, read from left to right."""
    return f"{'↗' if permille > 0 else '↘'} {abs(permille):g} ‰" if permille else "level"


def track_text(track: Track, rightward: bool) -> str:
    text = f"{track.name} {'→' if rightward else '←'} {track.speed_km_h:g} km/h"
    permille = track.gradient_permille if rightward else -track.gradient_permille
    return f"{text} · {slope_text(permille)}" if permille else text


def balise_text(group: BaliseGroup) -> str:
    entry = group.entry
    text = entry.name
    if entry.restriction:
        text += f" · TSR {entry.restriction.number}: {entry.restriction.speed_km_h:g} km/h"
    return text if entry.revokes is None else f"{text} · revokes {entry.revokes}"


def _limit_text(speeds_km_h: tuple[float, ...], line_km_h: float) -> str:
    if len(set(speeds_km_h)) == 1:
        return f"{speeds_km_h[0]:g} km/h"
    whom: dict[float, list[str]] = {}
    for category, km_h in zip(CATEGORIES, speeds_km_h, strict=True):
        if km_h < line_km_h:
            whom.setdefault(km_h, []).append(category)
    return " · ".join(f"{km_h:g} km/h {', '.join(names)}" for km_h, names in whom.items())


def notes_on(track: Track) -> list[Note]:
    """Each kind keeps to its row. Limits are those in force, however they were written."""
    kinds = [
        [
            Note("limit", from_m, to_m, _limit_text(speeds_km_h, track.speed_km_h))
            for from_m, to_m, speeds_km_h in category_speeds(track)
            if min(speeds_km_h) < track.speed_km_h
        ],
        [
            Note("curve", from_m, to_m, f"R {curve.radius_m:g} m · cant {curve.cant_mm:g} mm")
            for from_m, to_m, curve in track.curves
        ],
        [Note("gradient", lo, hi, slope_text(rise), rise) for lo, hi, rise in track.gradients],
        [Note("overlay", from_m, to_m, section.name) for from_m, to_m, section in track.overlays],
    ]
    rows: list[list[Step[None]]] = []
    for notes in (apart for kind in kinds for apart in _apart(kind)):
        spans = [(note.from_m, note.to_m, None) for note in notes]
        row = next(
            (n for n, taken in enumerate(rows) if not any(together(taken, spans))), len(rows)
        )
        rows[row : row + 1] = [sorted(chain(spans, *rows[row : row + 1]))]
        for note in notes:
            note.row = row
    return [note for notes in kinds for note in notes]


def _apart(notes: list[Note]) -> list[list[Note]]:
    """In rows, none with an overlap."""
    rows: list[list[Note]] = []
    for note in sorted(notes, key=lambda note: note.from_m):
        row = next((row for row in rows if row[-1].to_m <= note.from_m), None)
        if row is None:
            rows.append(row := [])
        row.append(note)
    return rows


def named_spans(site: Site) -> dict[Section, tuple[Track, float, float]]:
    """Where each section's name goes: on its longest piece of track."""
    spans = [(s, (t, lo, hi)) for t in site.tracks.values() for lo, hi, s in t.sections if s.name]
    return dict(sorted(spans, key=lambda span: span[1][2] - span[1][1]))


class Scale:
    """A track's own scale. Each gap between two things on it grows as the log of its length."""

    def __init__(self, track: Track, notes: list[Note], named: list[tuple[float, float, str]]):
        needs = [(n.from_m, n.to_m, text_px(n.text) + _PAD_PX) for n in notes]
        needs += [(from_m, to_m, text_px(name) + 3 * _PAD_PX) for from_m, to_m, name in named]
        heads = [
            (p.offset_m, max(text_px(p.name), text_px(chainage(track.start_m + p.offset_m))))
            for p in track.heads
        ]
        groups = [(group.offset_m, text_px(balise_text(group))) for group in track.balises]
        for row in (heads, groups):
            for (from_m, one_px), (to_m, two_px) in pairwise([(0, 0), *row, (track.length_m, 0)]):
                needs.append((from_m, to_m, (one_px + two_px) / 2 + _PAD_PX))
        needs.append((0, track.length_m, text_px(track_text(track, True)) + 2 * _PAD_PX))
        self.stops_m = sorted({at_m for need in needs for at_m in need[:2]})
        gaps_px = [8 + 18 * math.log1p((b - a) / 10) for a, b in pairwise(self.stops_m)]
        for from_m, to_m, need_px in needs:
            span = slice(bisect_left(self.stops_m, from_m), bisect_left(self.stops_m, to_m))
            if 0 < (has_px := sum(gaps_px[span])) < need_px:
                gaps_px[span] = [gap_px * need_px / has_px for gap_px in gaps_px[span]]
        self.stops_px = list(accumulate(gaps_px, initial=0.0))

    def between_stops(self, share: float) -> float:
        """An offset near that share of its drawn length, where nothing stands."""
        n = max(bisect_left(self.stops_px, share * self.stops_px[-1]), 1)
        return self.stops_m[n - 1] + share * (self.stops_m[n] - self.stops_m[n - 1])

    def cut(self, from_m: float, to_m: float) -> list[tuple[float, float]]:
        """Each stop of a part of the track, and how far it is drawn from the part's start."""
        inner = [
            stop
            for stop in zip(self.stops_m, self.stops_px, strict=True)
            if from_m < stop[0] < to_m
        ]
        stops = [(from_m, self._px(from_m)), *inner, (to_m, self._px(to_m))]
        return [(at_m, px - stops[0][1]) for at_m, px in stops]

    def _px(self, at_m: float) -> float:
        n = max(bisect_left(self.stops_m, at_m), 1)
        share = (at_m - self.stops_m[n - 1]) / (self.stops_m[n] - self.stops_m[n - 1])
        return self.stops_px[n - 1] + share * (self.stops_px[n] - self.stops_px[n - 1])
