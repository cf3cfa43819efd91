"""The legs that are held for one train, end to end. Distances run from the start of the first."""

from array import array

from firmware.vital.state import Vital
from firmware.zone.layout import UNSEEN, Layout
from firmware.zone.points import Points


class Path(Vital):
    def __init__(self, layout: Layout, most_legs: int) -> None:
        self._layout = layout
        self.legs = array("H", [0] * most_legs)
        self.starts_mm = array("i", [0] * (most_legs + 1))  # and then where the last one ends
        self.stops = bytearray(most_legs)  # whether the train has yet to stop at the end of each
        self.count = 0

    def end_mm(self) -> int:
        return self.starts_mm[self.count]

    def index_at(self, distance_mm: int) -> int:
        """Of the leg there, or of the nearest."""
        starts_mm, index, last = self.starts_mm, 0, self.count - 1
        while index < last and starts_mm[index + 1] <= distance_mm:
            index += 1
        return index

    def touching(self, from_mm: int, to_mm: int) -> range:
        """The indices of the legs that this stretch touches."""
        starts_mm, count = self.starts_mm, self.count
        first = 0
        while first < count and starts_mm[first + 1] <= from_mm:
            first += 1
        end = first
        while end < count and starts_mm[end] <= to_mm:
            end += 1
        return range(first, end)

    def sections(self, from_mm: int, to_mm: int) -> list[int]:
        sections, legs = self._layout.sections, self.legs
        return [sections[legs[index] >> 1] for index in self.touching(from_mm, to_mm)]

    def append(self, leg: int) -> None:
        count, starts_mm = self.count, self.starts_mm
        self.legs[count] = leg
        self.stops[count] = 0
        starts_mm[count + 1] = starts_mm[count] + self._layout.lengths_mm[leg >> 1]
        self.count = count + 1

    def follow(self, points: Points, to_mm: int, trails: bool, recalls: bool = False) -> None:
        """Go on as the points lie. If it `trails`, also through points set against it."""
        layout = self._layout
        while self.end_mm() < to_mm and self.count < len(self.legs):
            leg = points.way_on(self.legs[self.count - 1], recalls)
            if leg < 0 or layout.home(leg) == UNSEEN or (not trails and points.bar(leg)):
                return
            self.append(leg)

    def cut(self, keep_mm: int) -> bool:
        """Gives up the legs that lie wholly beyond. Returns whether there were any."""
        before = self.count
        while self.count > 1 and self.starts_mm[self.count - 1] >= keep_mm:
            self.count -= 1
        return self.count != before

    def drop_first(self) -> int:
        """Returns its length, by which every distance shrinks."""
        legs, starts_mm, stops = self.legs, self.starts_mm, self.stops
        length_mm = starts_mm[1]
        self.count -= 1
        for index in range(self.count):
            legs[index] = legs[index + 1]
            stops[index] = stops[index + 1]
            starts_mm[index + 1] = starts_mm[index + 2] - length_mm
        return length_mm

    def reverse(self) -> None:
        legs = [self.legs[index] ^ 1 for index in range(self.count - 1, -1, -1)]
        self.count = 0
        for leg in legs:
            self.append(leg)

    def next_stop(self) -> int:
        """The index of the leg that ends at the next stopping mark, or -1."""
        return bytes(self.stops).find(b"\1", 0, self.count)
