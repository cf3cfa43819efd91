"""What is written along each track."""

from dataclasses import dataclass
from itertools import chain

from host_tools.site.model import CATEGORIES, BaliseGroup, Section, Site, Track
from host_tools.site.steps import Step, category_speeds, together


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
