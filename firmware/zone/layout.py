"""The track as the zone controller knows it.

Track is cut into segments, within each of which nothing changes: one section, one speed limit,
one gradient, and the same junctions fouled. A *leg* is a segment with a direction of travel:
twice its number, plus one for falling chainage. A *need* is twice a junction's number, plus a
way through it.
"""

from firmware.vital.image import Image

CYCLE_MS = 200

# A section's home. Any higher is a neighbour's, counted from `NEIGHBOUR`.
UNSEEN = 0
OWN = 1
NEIGHBOUR = 2

_NEEDS_AT = 7  # in a row of the "segments" table
_SETTLE_CYCLES = 10  # longer than any mirror is believed: see standby.py


class Layout:
    def __init__(self, image: Image) -> None:
        rows = image.table("segments")
        # By segment
        self.tracks, self.starts_mm, self.lengths_mm, self.sections = _columns(rows, 0, 4)
        self._speeds, rising, falling = _columns(rows, 4, _NEEDS_AT)
        self._permille = (rising, falling)
        self.needs = tuple(row[_NEEDS_AT:] for row in rows)
        flanks = image.table("flanks")  # for each need, the points that guard its flank
        self.locks = tuple(own + sum((flanks[need] for need in own), ()) for own in self.needs)

        self.onward = image.table("onward")  # for each leg, the legs that can follow it
        self.routes = image.table("routes")  # legs, in order
        self.overlaps = image.table("overlaps")[0]  # how many of each route's legs lie past its end
        self.stops = image.table("stops")  # for each route, the legs that end at a stopping mark
        self.balises = image.table("balises")  # each group's segment, and how far into it
        # For each junction, the sections that can foul it. Turnouts come first, and a turnout's
        # first section is the one over its blades.
        self.junctions = image.table("junctions")
        self.turnouts = image.setting("turnouts")
        # By section: whose it is, and the neighbour that also sees it, or 0
        self.homes, self.shared = image.table("territory")

        self.margin_mm = image.setting("margin_mm")
        self.reach_mm = image.setting("reach_mm")
        self.radio_timeout_ms = image.setting("radio_timeout_ms")
        self.lapse_cycles = image.setting("lapse_ms") // CYCLE_MS + 1  # A silent train has stopped.
        self.drift_mm = image.setting("drift_mm")  # A train runs no further during a switch-over.
        self.zone, self.unit, self.units, self.zones = image.table("unit")[0]
        # After this long, a change has reached every standby that is fit to take over.
        self.settle_cycles = _SETTLE_CYCLES if self.units > 1 else 0

    def section(self, leg: int) -> int:
        return self.sections[leg >> 1]

    def home(self, leg: int) -> int:
        return self.homes[self.sections[leg >> 1]]

    def speed(self, leg: int, category: int) -> int:
        """In steps of 5 km/h. The table holds a byte for each category of train."""
        return self._speeds[leg >> 1] >> 8 * category & 0xFF

    def permille(self, leg: int) -> int:
        """The table holds a gradient for each direction, each rounded downhill."""
        return self._permille[leg & 1][leg >> 1]

    def offset_mm(self, leg: int, along_mm: int) -> int:
        """From the start of its track, the place `along_mm` into a leg."""
        segment = leg >> 1
        return self.starts_mm[segment] + (
            self.lengths_mm[segment] - along_mm if leg & 1 else along_mm
        )

    def find(self, track: int, offset_mm: int, falling: int) -> tuple[int, int]:
        """The leg of a front at this place, and how far into it that is, or -1."""
        tracks, starts_mm = self.tracks, self.starts_mm
        segment, beyond = 0, len(tracks) - 1
        while segment < beyond:  # the first that does not end before it
            middle = (segment + beyond) >> 1
            end_mm = starts_mm[middle] + self.lengths_mm[middle]
            if tracks[middle] < track or (tracks[middle] == track and end_mm < offset_mm):
                segment = middle + 1
            else:
                beyond = middle
        along_mm, length_mm = offset_mm - starts_mm[segment], self.lengths_mm[segment]
        if tracks[segment] != track or not 0 <= along_mm <= length_mm:
            return -1, 0
        return 2 * segment + falling, length_mm - along_mm if falling else along_mm


def _columns(rows: tuple[tuple[int, ...], ...], first: int, end: int) -> list[tuple[int, ...]]:
    return [tuple(row[column] for row in rows) for column in range(first, end)]
