"""An SVG sheet that knows where its ink is, and so puts each label on clear paper."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import count, pairwise
from typing import NamedTuple

from host_tools.drawing.lettering import FONT_PX, text_px

Point = tuple[float, float]

LINE_PX = 12
_CELL_PX = 96
_NEAR_PX = 26  # A label moved further than this gets a leader.
_SHIFTS = sorted(
    ((dx, dy) for dx in range(-72, 73, 12) for dy in range(-48, 49, 12)),
    key=lambda shift: (math.hypot(shift[0], 2.2 * shift[1]), shift[1]),
)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


def plain(text: str) -> str:
    """Safe in XML, which cannot carry most control characters even when they are escaped."""
    unfit = (
        (c < " " and c != "\n") or "\ud800" <= c <= "\udfff" or c in "\ufffe\uffff" for c in text
    )
    return escape("".join("\ufffd" if bad else c for c, bad in zip(text, unfit, strict=True)))


def path(points: Sequence[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


class Sheet:
    def __init__(self) -> None:
        self.ink: list[str] = []
        self.labels: list[str] = []  # painted over the ink
        self.bounds = Box(math.inf, math.inf, -math.inf, -math.inf)
        self._taken: dict[tuple[int, int], list[Box]] = {}

    def take(self, box: Box) -> None:
        left, top, right, bottom = self.bounds
        self.bounds = Box(
            min(left, box.left), min(top, box.top), max(right, box.right), max(bottom, box.bottom)
        )
        for cell in _cells(box):
            self._taken.setdefault(cell, []).append(box)

    def stroke(
        self, style: str, points: Sequence[Point], half_px: float = 0, title: str = ""
    ) -> None:
        """Labels keep `half_px` away from it, if that is given."""
        tip = f"<title>{plain(title)}</title>" if title else ""
        self.ink.append(f'<path class="{style}" d="{path(points)}">{tip}</path>')
        for (x0, y0), (x1, y1) in pairwise(points if half_px else ()):
            steps = max(math.ceil(min(abs(x1 - x0), abs(y1 - y0)) / 8), 1)
            along = (
                (x0 + (x1 - x0) * n / steps, y0 + (y1 - y0) * n / steps) for n in range(steps + 1)
            )
            for a, b in pairwise(along):
                (left, right), (top, bottom) = sorted((a[0], b[0])), sorted((a[1], b[1]))
                self.take(Box(left - half_px, top - half_px, right + half_px, bottom + half_px))

    def symbol(self, name: str, at: Point, box: Box, degrees: float = 0, title: str = "") -> None:
        """`box` is the room that it takes, around `at`."""
        x, y = at
        turned = f" rotate({degrees:.0f})" if degrees else ""
        tip = f"<title>{plain(title)}</title>" if title else ""
        self.ink.append(
            f'<use href="#vr-{name}" transform="translate({x:.1f} {y:.1f}){turned}">{tip}</use>'
        )
        self.take(Box(x + box.left, y + box.top, x + box.right, y + box.bottom))

    def label(
        self,
        lines: Sequence[tuple[str, str]],
        owner: Point,
        places: Sequence[Point],
        leader: str = "",
    ) -> None:
        """Lines of a style and a text, centred at the first clear place, or else near one."""
        half_x = max(text_px(text, FONT_PX) for _, text in lines) / 2 + 2
        half_y = LINE_PX * len(lines) / 2
        for (x, y), moved_px in _choices(places):  # noqa: B007
            box = Box(x - half_x, y - half_y, x + half_x, y + half_y)
            if self._clear(box):
                break
        self.take(box)
        if leader or moved_px > _NEAR_PX:
            edge = min(max(owner[0], box.left), box.right), min(max(owner[1], box.top), box.bottom)
            self.stroke(leader or "leader", [owner, edge])
        for n, (style, text) in enumerate(lines):
            baseline = box.top + LINE_PX * n + 10
            self.labels.append(
                f'<text class="{style}" x="{x:.1f}" y="{baseline:.1f}">{plain(text)}</text>'
            )

    def _clear(self, box: Box) -> bool:
        left, top, right, bottom = box
        return not any(
            other[0] < right and left < other[2] and other[1] < bottom and top < other[3]
            for cell in _cells(box)
            for other in self._taken.get(cell, ())
        )


def _cells(box: Box) -> list[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL_PX) for edge in box)
    return [(x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)]


def _choices(places: Sequence[Point]) -> Iterator[tuple[Point, float]]:
    """Without end: far enough up the page, there is always room."""
    for dx, dy in _SHIFTS:
        for x, y in places:
            yield (x + dx, y + dy), math.hypot(dx, 2 * dy)
    x, y = places[0]
    for step in count(5):
        yield (x, y - LINE_PX * step), math.inf
