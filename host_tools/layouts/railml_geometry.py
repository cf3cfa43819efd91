"""Reads railML's heights and gauge, and turns its changes of gradient and radius into stretches."""

import re
from collections import Counter
from itertools import pairwise

from host_tools.layouts.layout import Curve, Layout, Stretch, Track
from host_tools.layouts.railml_places import position, spans_of
from host_tools.layouts.xml_tree import Element

_LEAST_GAUGE_MM = 100
# Tangent or curve to spiral, Übergangsbogenanfang, or a spiral by its name
_TRANSITION = re.compile(
    r"(other:)?(TS|CS|UA|clothoid|(co)?sinusoid|cubic|doucine|(curve)?(bloss|wiener))",
    re.IGNORECASE,
)
# A signal's or a platform's height need not be the rail's.
_ON_THE_RAIL = {
    *("trackBegin", "trackEnd", "switch", "crossing", "mileageChange"),
    *("geoMapping", "gradientChange", "radiusChange"),
}


def _gauge_mm(element: Element) -> float:
    if element.number("value") < _LEAST_GAUGE_MM:
        element.fail(f"value should be in millimetres, and is {element.number('value'):g}")
    return element.number("value")


class Geometry:
    def __init__(self, layout: Layout, parts: list[Element]) -> None:
        self._layout = layout
        gauges = (g for part in parts for g in part.all("infraAttrGroups/infraAttributes/gauge"))
        self._gauges_mm = Counter(map(_gauge_mm, gauges))

    def read(self, track: Track, element: Element) -> None:
        self._heights(track, element)
        self._slopes(track, element)
        self._curves(track, element)
        self._gauges_mm.update(map(_gauge_mm, element.all("trackElements/*/gaugeChange")))

    def choose_gauge(self) -> None:
        for n, (gauge_mm, _) in enumerate(self._gauges_mm.most_common()):
            if n:
                self._layout.skipped.add("Gauges other than the commonest", f"{gauge_mm:g} mm")
            else:
                self._layout.gauge_mm = gauge_mm

    def _heights(self, track: Track, element: Element) -> None:
        for owner in element.walk():
            for point in owner.all("geoCoord") if owner.tag in _ON_THE_RAIL else ():
                third = point.get("coord").split()[2:3]
                at_m = track.clamped(position(track, owner))
                if point.get("extraHeight"):
                    track.heights[at_m] = point.number("extraHeight")
                elif third and point.number("coord", third[0]):  # Exports write 0 for unknown.
                    track.heights.setdefault(at_m, point.number("coord", third[0]))

    def _one_way(self, track: Track, element: Element, tag: str) -> tuple[list[Element], bool]:
        """Geometry is the same both ways, so changes for falling trains serve only if alone."""
        changes = element.all(f"trackElements/*/{tag}")
        rising = [change for change in changes if change.get("dir") != "down"]
        if rising and len(rising) < len(changes):
            self._layout.skipped.add(f'Each {tag} with dir="down", where others hold', track.name)
        elif changes and not rising:
            what = f'Each {tag} with dir="down" is as a train running that way meets it'
            self._layout.assumed.add(what, track.name)
        return rising or changes, not rising

    def _slopes(self, track: Track, element: Element) -> None:
        changes, falling = self._one_way(track, element, "gradientChange")
        for from_m, to_m, change in spans_of(track, changes, falling):
            found = Stretch(from_m, to_m, change.number("slope") * (-1 if falling else 1))
            self._layout.cover(track, track.slopes, found, "gradients")
        # Before the first change for rising trains, those for falling ones are all there is.
        first_m = min((stretch.from_m for stretch in track.slopes), default=track.end_m)
        back = [c for c in element.all("trackElements/*/gradientChange") if c.get("dir") == "down"]
        for from_m, to_m, change in () if falling else spans_of(track, back, True):
            if from_m < min(to_m, first_m):
                track.slopes.append(Stretch(from_m, min(to_m, first_m), -change.number("slope")))
        heights = [] if changes else sorted(track.heights.items())
        for (from_m, low_m), (to_m, high_m) in pairwise(heights):
            permille = round(1000 * (high_m - low_m) / (to_m - from_m), 2)
            track.slopes.append(Stretch(from_m, to_m, permille))
            self._layout.assumed.add("Gradients are even between the heights", track.name)
        if sum(to_m - from_m for from_m, to_m, _ in track.slopes) < track.length_m - 0.001:
            self._layout.assumed.add("Level where no gradient is given", track.name)

    def _curves(self, track: Track, element: Element) -> None:
        changes, falling = self._one_way(track, element, "radiusChange")
        spans = spans_of(track, changes, falling)
        shapes = [Curve(0), *(_shape(span.value) for span in spans), Curve(0)]
        if any(map(_may_be_adverse, changes)):
            self._layout.skipped.add("Negative cants, which may lean the wrong way", track.name)
        found: list[tuple[Stretch[Curve], bool]] = []
        for n, (from_m, to_m, change) in enumerate(spans, 1):
            shape, easing = shapes[n], _TRANSITION.match(change.get("geometryElementDescription"))
            if easing:  # It is taken to be as tight as its tighter end, all along.
                curved = [s for s in (shapes[n + 1], shape, shapes[n - 1]) if s.radius_m]
                # An arc that it leaves is its near end, whichever end's radius the change gives.
                left = (
                    [shapes[n - 1]] if found and not found[-1][1] and shapes[n - 1].radius_m else []
                )
                shape = min(curved[:2] + left, key=lambda s: s.radius_m, default=shape)
            if shape.radius_m and from_m < to_m:
                found.append((Stretch(from_m, to_m, shape), bool(easing)))
        track.curves = _with_transitions(found[::-1] if falling else found)


def _may_be_adverse(change: Element) -> bool:
    """A cant whose sign follows its radius's only says which rail is high."""
    given = bool(change.get("superelevation"))
    return given and change.number("superelevation") < 0 < change.number("radius")


def _shape(change: Element) -> Curve:
    known = change.get("superelevation") and not _may_be_adverse(change)
    cant_mm = abs(change.number("superelevation")) if known else None
    return Curve(abs(change.number("radius")), cant_mm)


def _with_transitions(found: list[tuple[Stretch[Curve], bool]]) -> list[Stretch[Curve]]:
    """Makes one curve of an arc and the transitions on either side of it."""
    curves: list[Stretch[Curve]] = []
    last = ""
    for (from_m, to_m, shape), easing in found:
        before = curves[-1] if curves else None
        meets = before is not None and before.to_m == from_m and before.value[:2] == shape[:2]
        if before and meets and last == "entry" and not easing:
            entry_m = round(from_m - before.from_m, 3)
            curves[-1] = Stretch(before.from_m, to_m, shape._replace(transitions_m=(entry_m, 0)))
        elif before and meets and last == "arc" and easing:
            both_m = (before.value.transitions_m[0], round(to_m - from_m, 3))
            curves[-1] = Stretch(before.from_m, to_m, shape._replace(transitions_m=both_m))
            last = "exit"
            continue
        else:
            curves.append(Stretch(from_m, to_m, shape))
        last = "entry" if easing else "arc"
    return curves
