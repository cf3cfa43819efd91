"""What surrounds a diagram: its title, its key and the list of its findings."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from host_tools.drawing import style
from host_tools.drawing.lettering import text_px
from host_tools.drawing.sheet import Box, Sheet, plain
from host_tools.site.model import Site

_MARGIN_PX = 24


@dataclass(frozen=True)
class Mark:
    """A finding, pinned to a place."""

    track: str
    offset_m: float
    label: str
    error: bool

    @property
    def kind(self) -> str:
        return "error" if self.error else "warning"


def framed(site: Site, sheet: Sheet, marks: Sequence[Mark]) -> str:
    """With the title above, and the key and the findings below."""
    left, top, _, bottom = sheet.bounds if sheet.ink else Box(0, 0, 0, 0)
    ink = "\n".join(sheet.ink)

    def write(kind: str, x: float, y: float, text: str, size_px: float = 11) -> None:
        sheet.labels.append(
            f'<text class="start {kind}" x="{x:.1f}" y="{y:.1f}">{plain(text)}</text>'
        )
        sheet.take(Box(x, y - size_px, x + text_px(text, size_px), y + 4))

    write("title", left, top - 44, site.file.name, 20)
    track_km = sum(track.length_m for track in site.tracks.values()) / 1000
    facts = (
        f"Track {track_km:.3f} km · gauge {site.file.gauge_mm:g} mm · sections "
        f"{len(site.sections)} · detection points {len(site.points)}"
    )
    write("track", left, top - 26, facts)
    keys = [(name, text) for name, text in style.SYMBOL_KEY.items() if f'"#vr-{name}"' in ink]
    keys += [(name, text) for name, text in style.LINE_KEY.items() if f'class="{name}"' in ink]
    x, y = left, bottom + 44
    for name, text in keys:
        if name in style.SYMBOL_KEY:
            at = x + (2 if name == "signal" else 9), y + {"balise": -12, "point": -1}.get(name, -4)
            sheet.symbol(name, at, Box(-9, -9, 9, 9))
        else:
            sheet.stroke(name, [(x, y - 7), (x, y - 3), (x + 16, y - 3), (x + 16, y - 7)])
        write("track", x + 22, y, text)
        x += text_px(text) + 32
    y += 8
    rows = [("track", text) for text in style.READING] + [("track", "")] * bool(marks)
    for number, mark in enumerate(marks, 1):
        track = site.tracks.get(mark.track)
        place = track.place(mark.offset_m) if track else mark.track
        text = f"[{number}] {mark.kind.capitalize()} at {place}: {mark.label}"
        rows += [(mark.kind, row) for row in textwrap.wrap(text, 130, subsequent_indent=" " * 6)]
    for kind, text in rows:
        y += 15
        write(kind, left, y, text)
    x, y = sheet.bounds.left - _MARGIN_PX, sheet.bounds.top - _MARGIN_PX
    width, height = sheet.bounds.right + _MARGIN_PX - x, sheet.bounds.bottom + _MARGIN_PX - y
    size = f'width="{width:.0f}" height="{height:.0f}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="vr-site" role="img" {size} '
        f'viewBox="{x:.0f} {y:.0f} {width:.0f} {height:.0f}">',
        f"<title>{plain(site.file.name)}</title>",
        f"<style>{style.CSS}</style><defs>{style.DEFS}</defs>",
        f'<rect x="{x:.0f}" y="{y:.0f}" {size} fill="#fff"/>',
        *sheet.ink,
        *sheet.labels,
        "</svg>\n",
    ]
    return "\n".join(parts)
