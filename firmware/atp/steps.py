"""A quantity that changes in steps along the track. Its lower values are the restrictive ones."""

from array import array

from firmware.native.trains import FAR
from firmware.vital.state import Vital


class Steps(Vital):
    """`values[n]` holds from `starts_mm[n]` to the next start. The first starts at `-FAR`.

    With no room for another step, the lower value spreads.
    """

    def __init__(self, places: int) -> None:
        self.starts_mm = array("i", [-FAR] + [FAR] * places)
        self.values = array("i", [0] * places)
        self.count = 1

    def index(self, at_mm: int) -> int:
        index = self.count - 1
        while index and self.starts_mm[index] > at_mm:
            index -= 1
        return index

    def next_mm(self, at_mm: int) -> int:
        return self.starts_mm[self.index(at_mm) + 1]

    def least(self, from_mm: int, to_mm: int) -> int:
        index = self.index(to_mm)
        value = self.values[index]
        while index and self.starts_mm[index] > from_mm:
            index -= 1
            value = min(value, self.values[index])
        return value

    def first_below(self, from_mm: int, value: int) -> int:
        """The start of that step, which may be the one that `from_mm` is in; or `FAR`."""
        index = self.index(from_mm)
        while index < self.count and self.values[index] >= value:
            index += 1
        return self.starts_mm[index]

    def set_from(self, at_mm: int, value: int) -> None:
        """In place of all that lay beyond."""
        index = self.index(at_mm)
        if self.starts_mm[index] < at_mm and self.values[index] != value:
            if index + 1 == len(self.values):
                value = min(value, self.values[index])
            else:
                index += 1
                self.starts_mm[index] = at_mm
        self.values[index] = value
        self.count = index + 1
        self.starts_mm[index + 1] = FAR

    def lower(self, from_mm: int, to_mm: int, value: int) -> None:
        """To no more than `value`, over a stretch. A step that then changes nothing is dropped."""
        if from_mm >= to_mm or from_mm >= FAR:
            return
        starts_mm, values = self.starts_mm, self.values
        count = self._split(from_mm, value)
        self._split(to_mm, value)
        for index in range(count, self.count):
            own = values[index]
            if own > value and starts_mm[index] < to_mm:
                own = value
            if not count or own != values[count - 1]:
                starts_mm[count] = starts_mm[index]
                values[count] = own
                count += 1
        self.count = count
        starts_mm[count] = FAR

    def _split(self, at_mm: int, value: int) -> int:
        """Returns the step that the place is then in."""
        starts_mm, values = self.starts_mm, self.values
        index = self.count - 1
        while index and starts_mm[index] > at_mm:
            index -= 1
        if starts_mm[index] < at_mm < FAR and values[index] > value and self.count < len(values):
            for moved in range(self.count, index, -1):
                starts_mm[moved + 1] = starts_mm[moved]
                values[moved] = values[moved - 1]
            index += 1
            starts_mm[index] = at_mm
            self.count += 1
        return index

    def shift(self, least_mm: int, most_mm: int, behind_mm: int) -> None:
        """To an origin between these distances further on, dropping what lies behind a place.

        Where the distance is in doubt, each low value starts early and ends late.
        """
        starts_mm, values = self.starts_mm, self.values
        count = self.count
        self.count = 1
        for index in range(1, count):
            value, at_mm = values[index], starts_mm[index]
            if value < values[self.count - 1]:
                at_mm -= most_mm
                while self.count > 1 and starts_mm[self.count - 1] >= at_mm:
                    if values[self.count - 1] < value:
                        break
                    self.count -= 1
            if value > values[self.count - 1]:
                at_mm = max(starts_mm[index] - least_mm, starts_mm[self.count - 1])
            if at_mm <= behind_mm:
                self.count = 0
                at_mm = -FAR
            if not self.count or value != values[self.count - 1]:
                starts_mm[self.count] = at_mm
                values[self.count] = value
                self.count += 1
        starts_mm[self.count] = FAR
