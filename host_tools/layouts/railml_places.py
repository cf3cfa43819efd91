"""Where a railML element is on its track, and how far a change holds."""

from itertools import pairwise

from host_tools.layouts.layout import Stretch, Track
from host_tools.layouts.xml_tree import Element


def position(track: Track, element: Element) -> float:
    if not element.get("pos") and element.get("absPos") and track.shift_m:
        return round(element.metres("absPos") - track.shift_m, 3)
    return element.metres("pos")


def spans_of(track: Track, changes: list[Element], falling: bool) -> list[Stretch[Element]]:
    """Each change holds as far as the next. They are in the order that a train meets them."""
    changes = sorted(changes, key=lambda change: position(track, change), reverse=falling)
    places_m = [track.clamped(position(track, change)) for change in changes]
    places_m.append(track.start_m if falling else track.end_m)
    return [
        Stretch(min(span), max(span), change)
        for span, change in zip(pairwise(places_m), changes, strict=True)
    ]
