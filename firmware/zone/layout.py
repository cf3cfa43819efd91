"""The track as the zone controller knows it.

Track is cut into segments, within each of which nothing changes: one section, one speed limit,
one gradient, and the same junctions fouled. A *leg* is a segment with a direction of travel:
twice its number, plus one for falling chainage.
"""

from firmware.vital.image import Image

# The words of a row of the "segments" table
_TRACK = 0
_START_MM = 1
_LENGTH_MM = 2
_SECTION = 3
_SPEEDS = 4
_PERMILLE = 5
_NEEDS = 7


class Layout:
    def __init__(self, image: Image) -> None:
        self._segments = image.table("segments")
        self.onward = image.table("onward")  # for each leg, the legs that can follow it
        self.routes = image.table("routes")  # legs, in order
        self.stops = image.table("stops")  # for each route, the legs that end at a stopping mark
        self.balises = image.table("balises")  # each group's segment, and how far into it
        # For each junction, the sections that can foul it. Turnouts come first, and a turnout's
        # first section is the one over its blades.
        self.junctions = image.table("junctions")
        self.turnouts = image.setting("turnouts")
        self.sections = image.setting("sections")
        self.margin_mm = image.setting("margin_mm")
        self.reach_mm = image.setting("reach_mm")

    def length_mm(self, leg: int) -> int:
        return self._segments[leg >> 1][_LENGTH_MM]

    def section(self, leg: int) -> int:
        return self._segments[leg >> 1][_SECTION]

    def speed(self, leg: int, category: int) -> int:
        """In steps of 5 km/h. The table holds a byte for each category of train."""
        return self._segments[leg >> 1][_SPEEDS] >> 8 * category & 0xFF

    def permille(self, leg: int) -> int:
        """The table holds a gradient for each direction, each rounded downhill."""
        return self._segments[leg >> 1][_PERMILLE + (leg & 1)]

    def needs(self, leg: int) -> tuple[int, ...]:
        """Each is twice a junction's number, plus the way through it that this leg belongs to."""
        return self._segments[leg >> 1][_NEEDS:]

    def track(self, leg: int) -> int:
        return self._segments[leg >> 1][_TRACK]

    def offset_mm(self, leg: int, along_mm: int) -> int:
        """From the start of its track, the place `along_mm` into a leg."""
        segment = self._segments[leg >> 1]
        return segment[_START_MM] + (segment[_LENGTH_MM] - along_mm if leg & 1 else along_mm)

    def find(self, track: int, offset_mm: int, falling: int) -> tuple[int, int]:
        """The leg at a place and how far into it that is, or -1."""
        for index in range(len(self._segments)):
            segment = self._segments[index]
            along_mm = offset_mm - segment[_START_MM]
            if segment[_TRACK] == track and 0 <= along_mm <= segment[_LENGTH_MM]:
                return 2 * index + falling, segment[_LENGTH_MM] - along_mm if falling else along_mm
        return -1, 0
