"""Turns railML's changes of speed, gradient and radius into stretches."""

import re
from collections import Counter
from itertools import pairwise

from host_tools.layouts.layout import FREIGHT, Curve, Layout, Speed, Stretch, Track
from host_tools.layouts.railml_speeds import Run, Series
from host_tools.layouts.xml_tree import Element

_END_KM_H = 999  # how a restriction ended, before 2.3 brought "end"
_LEAST_GAUGE_MM = 100
_CATEGORIES = {"freight": FREIGHT, "goods": FREIGHT, "passenger": ("passenger",)}
_PROFILE_KEYS = ("profileRef", "trainCategory", "etcsTrainCategory")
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


def position(track: Track, element: Element) -> float:
    if not element.get("pos") and element.get("absPos") and track.shift_m:
        return round(element.metres("absPos") - track.shift_m, 3)
    return element.metres("pos")


def _spans(track: Track, changes: list[Element], falling: bool) -> list[Stretch[Element]]:
    """Each change holds as far as the next. They are in the order that a train meets them."""
    changes = sorted(changes, key=lambda change: position(track, change), reverse=falling)
    places_m = [track.clamped(position(track, change)) for change in changes]
    places_m.append(track.start_m if falling else track.end_m)
    return [
        Stretch(min(span), max(span), change)
        for span, change in zip(pairwise(places_m), changes, strict=True)
    ]


def _km_h(change: Element) -> float | None:
    """None ends a restriction."""
    if change.get("vMax") == "end" or change.number("vMax") >= _END_KM_H:
        return None
    if change.number("vMax") < 0:
        change.fail("vMax should not be negative")
    return change.number("vMax")


def _gauge_mm(element: Element) -> float:
    if element.number("value") < _LEAST_GAUGE_MM:
        element.fail(f"value should be in millimetres, and is {element.number('value'):g}")
    return element.number("value")


class Profiles:
    def __init__(self, layout: Layout, parts: list[Element]) -> None:
        self._layout = layout
        self.runs: dict[tuple[Track, bool], Run] = {}
        self._gauges_mm: Counter[float] = Counter()
        self._profiles = {
            profile.get("id"): profile.get("name")
            for part in parts
            for profile in part.all("speedProfiles/speedProfile")
        }
        self._groups: dict[str, dict[tuple[str, ...], float]] = {}
        for group in (g for part in parts for g in part.all("infraAttrGroups/infraAttributes")):
            self._gauges_mm.update(map(_gauge_mm, group.all("gauge")))
            lowest = self._groups.setdefault(group.get("id"), {})
            for speed in group.all("speeds/speed"):
                if (km_h := _km_h(speed)) is not None:
                    only_for = self._only_for(speed)
                    lowest[only_for] = min(km_h, lowest.get(only_for, km_h))

    def read(self, track: Track, element: Element) -> None:
        self._speeds(track, element)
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

    def _only_for(self, change: Element) -> tuple[str, ...]:
        profile, category, number = (change.get(key) for key in _PROFILE_KEYS)
        name = category or self._profiles.get(profile) or profile
        only_for = _CATEGORIES.get(re.sub(r" ?trains?$", "", name[:40].lower()), ())
        if (name or number) and not only_for:
            what = "The lowest speed of these profiles and categories holds for all trains"
            self._layout.assumed.add(what, name or f"ETCS category {number}")
        return only_for

    def _speeds(self, track: Track, element: Element) -> None:
        series: dict[tuple[bool, Series], list[Element]] = {}
        for change in element.all("trackElements/*/speedChange"):
            key = (change.get("dir") == "down", tuple(map(change.get, _PROFILE_KEYS)))
            series.setdefault(key, []).append(change)
            if change.get("dir") in ("up", "down"):
                self._layout.assumed.add("Speeds for one direction hold for both", track.name)
            if change.flag("mandatoryStop"):
                self._layout.skipped.add("Mandatory stops", track.place(position(track, change)))
        for (falling, whom), changes in series.items():
            self._series(track, falling, whom, changes)
        for reference in element.all("infraAttrGroupRefs/infraAttrGroupRef"):
            for only_for, km_h in self._groups.get(reference.get("ref"), {}).items():
                found = Stretch(track.start_m, track.end_m, Speed(km_h, only_for))
                self._layout.cover(track, track.speeds, found, "speeds")

    def _series(self, track: Track, falling: bool, key: Series, changes: list[Element]) -> None:
        only_for, spans = self._only_for(changes[0]), _spans(track, changes, falling)
        run = self.runs.setdefault((track, falling), Run())
        run.first_m[key] = spans[0].to_m if falling else spans[0].from_m
        if any(change.get("dir") not in ("up", "down") for change in changes):
            self.runs.setdefault((track, True), Run()).first_m.setdefault(key, track.end_m)
        # Some exports give only the highest speed here, and each category's in a group.
        group = self._groups.get(changes[0].get("profileRef"), {})
        exit_m = track.start_m if falling else track.end_m
        last = spans[-1]
        ends_at_exit = last.from_m == last.to_m and _km_h(last.value) is None
        for from_m, to_m, km_h in self._in_force(track, spans, falling):
            speeds = [Speed(km_h, only_for), *(Speed(v, whom) for whom, v in group.items())]
            for speed in speeds:
                self._layout.cover(track, track.speeds, Stretch(from_m, to_m, speed), "speeds")
            if to_m == exit_m and (from_m == to_m or not ends_at_exit):
                run.leaving[key] = speeds

    def _in_force(
        self, track: Track, spans: list[Stretch[Element]], falling: bool
    ) -> list[Stretch[float]]:
        """The lowest of the changes at one place holds, and "end" brings back the one before."""
        places: dict[float, tuple[float, list[float]]] = {}
        for from_m, to_m, change in spans:
            start_m, far_m = (to_m, from_m) if falling else (from_m, to_m)
            speeds = places.get(start_m, (0, []))[1]
            if (km_h := _km_h(change)) is not None:
                speeds.append(km_h)
            places[start_m] = (far_m, speeds)
        stretches, earlier = [], []
        for start_m, (far_m, speeds) in places.items():
            if speeds:
                earlier.append(min(speeds))
            elif earlier:
                earlier.pop()
            if earlier:
                stretches.append(Stretch(start_m, far_m, earlier[-1]))
            if earlier and not speeds:
                what = "After a restriction's end, the speed before it holds again"
                self._layout.assumed.add(what, track.place(start_m))
        return stretches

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
        for from_m, to_m, change in _spans(track, changes, falling):
            found = Stretch(from_m, to_m, change.number("slope") * (-1 if falling else 1))
            self._layout.cover(track, track.slopes, found, "gradients")
        # Before the first change for rising trains, those for falling ones are all there is.
        first_m = min((stretch.from_m for stretch in track.slopes), default=track.end_m)
        back = [c for c in element.all("trackElements/*/gradientChange") if c.get("dir") == "down"]
        for from_m, to_m, change in () if falling else _spans(track, back, True):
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
        spans = _spans(track, changes, falling)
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
