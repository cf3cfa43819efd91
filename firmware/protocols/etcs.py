"""The language of ETCS packets (SUBSET-026 chapter 7): their numbers, and their bits."""

from firmware.native import get_bits, put_bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

POSITION_REPORT = 0
VIRTUAL_COVER = 0
LINKING = 5
LEVEL_1_AUTHORITY = 12
LEVEL_2_AUTHORITY = 15
GRADIENTS = 21
STATIC_SPEEDS = 27
OUTSIDE_DATA = 44
RESTRICTION = 65
REVOCATION = 66
END = 255

# Directions
REVERSE = 0
NOMINAL = 1
BOTH = 2  # or, of a train, unknown

# Q_LINKREACTION
REACT_BY_TRIP = 0
REACT_BY_BRAKE = 1
NO_REACTION = 2

METRES = 1  # as Q_SCALE
TOP_SPEED = 120  # in steps of 5 km/h
CALCULATE_RELEASE = 126
NATIONAL_RELEASE = 127
END_OF_SPEEDS = 127
END_OF_GRADIENTS = 255
IRREVOCABLE = 255
FOREVER = 1023
UNKNOWN_DISTANCE = 32_767
UNKNOWN_GROUP = 0xFFFFFF


def speed_mm_s(steps: int) -> int:
    return 12_500 * steps // 9


class Bits:
    """Reads or writes fields downward from `top`, within a buffer's bits above `floor`."""

    def __init__(self) -> None:
        self.pointer: Pointer = None  # type: ignore[assignment]
        self.top = self.floor = 0
        self.valid = True

    def open(self, pointer: "Pointer", top: int, floor: int) -> None:
        self.pointer, self.top, self.floor = pointer, top, floor
        self.valid = True

    def take(self, width: int, most: int = 0xFFFFFF) -> int:
        """A field that runs off the end, or has a spare value, reads 0 and clears `valid`."""
        self.top = top = self.top - width
        value = get_bits(self.pointer, top, width) if top >= self.floor else -1
        if 0 <= value <= most:
            return value
        self.valid = False
        return 0

    def give(self, width: int, value: int) -> None:
        self.top = top = self.top - width
        if top < self.floor or value >> width:
            raise ValueError("value does not fit its field")
        put_bits(self.pointer, top, width, value)
