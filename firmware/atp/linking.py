"""The balise groups that the train expects, the last that it passed, and its position report."""

from array import array

from firmware.atp.odometry import Odometry
from firmware.protocols import etcs
from firmware.protocols.etcs import UNKNOWN_DISTANCE, UNKNOWN_GROUP, Bits
from firmware.protocols.radio import GRAIN_MM
from firmware.vital.state import Vital
from firmware.vital.wrap import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.atp.packets import Packets

_LINKS = 6  # Any more are not expected until a later group announces them.
_ANY_GROUP = 0x3FFF
_REPORT_BITS = 115
_LEVEL_1 = 2
_LEVEL_2 = 3


class Linking(Vital):
    def __init__(self, odometry: Odometry) -> None:
        self._odometry = odometry
        # For each: its distance from the last group, its identity, and the packet's last 9 bits
        self._links = array("i", [0] * (3 * _LINKS))
        self.count = 0
        self.group = UNKNOWN_GROUP  # the LRBG
        self.direction = etcs.BOTH
        self.least_mm = self.most_mm = 0  # the odometer's readings with the front there
        self.country = 0

    def read(self, packets: "Packets") -> None:
        at_mm, count, left = 0, 0, -1
        country = self.country
        while left and packets.valid:
            at_mm = packets.distance_mm(at_mm)
            country = packets.take(10) if packets.take(1) else country
            group = country << 14 | packets.take(14)
            terms = packets.take(1) << 8 | packets.take(2, etcs.NO_REACTION) << 6 | packets.take(6)
            if packets.storing and count < _LINKS:
                self._links[3 * count] = at_mm
                self._links[3 * count + 1] = group
                self._links[3 * count + 2] = terms
                self.count = count = count + 1
            left = packets.take(5) if left < 0 else left - 1

    def announces(self, group: int) -> bool:
        for index in range(self.count):
            if self._is(index, group):
                return True
        return False

    def is_next(self, group: int) -> bool:
        return self._is(0, group)

    def _is(self, index: int, group: int) -> bool:
        named = self._links[3 * index + 1]
        return named == group or named == group | _ANY_GROUP

    @property
    def next_mm(self) -> int:
        return self._links[0]

    @property
    def next_direction(self) -> int:
        return self._links[2] >> 8

    @property
    def next_reaction(self) -> int:
        return self._links[2] >> 6 & 3

    @property
    def next_accuracy_mm(self) -> int:
        return 1000 * (self._links[2] & 0x3F)

    def drop_next(self, passed_mm: int) -> None:
        """The rest then run from `passed_mm`."""
        links = self._links
        self.count -= 1
        for at in range(3 * self.count):
            links[at] = links[at + 3] - (0 if at % 3 else passed_mm)

    def report(self, bits: Bits, mode: int, by_radio: bool) -> None:
        """Packet 0. The train's integrity is not known."""
        odometry = self._odometry
        least_mm = since(odometry.least_mm, self.least_mm) - GRAIN_MM
        most_mm = since(odometry.most_mm, self.most_mm) + GRAIN_MM
        code = 0
        while code < 2 and max(most_mm, -least_mm) >= 3_200_000 * 10**code:
            code += 1
        unit_mm = 100 * 10**code
        middle = (least_mm + most_mm) // (2 * unit_mm)
        known = self.group != UNKNOWN_GROUP
        direction = self.direction if known else etcs.BOTH
        turned = direction if direction == etcs.BOTH else 1 - direction
        bits.give(21, _REPORT_BITS)  # after NID_PACKET, which is 0
        bits.give(2, code)
        bits.give(24, self.group)
        bits.give(15, abs(middle) if known else UNKNOWN_DISTANCE)
        bits.give(4, direction << 2 | (direction if middle >= 0 else turned))
        bits.give(15, middle - least_mm // unit_mm if known else UNKNOWN_DISTANCE)
        bits.give(15, most_mm // unit_mm + 1 - middle if known else UNKNOWN_DISTANCE)
        bits.give(9, min(9 * odometry.speed_mm_s // 12_500, etcs.TOP_SPEED))
        bits.give(2, direction if odometry.direction > 0 else turned)
        bits.give(8, mode << 3 | (_LEVEL_2 if by_radio else _LEVEL_1))
