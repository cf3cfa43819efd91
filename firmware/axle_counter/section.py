"""The counting rules: what a detection point's telegrams mean, and when a section is clear."""

from firmware.native import get_bits
from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED, Count
from firmware.vital.link import ALIVE, BROKEN, NEWS, STATUS
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.axle_counter.line import Heard
    from firmware.vital.link import Link

# A count is read in one piece: on a board, five calls for each point would not fit the cycle.
_DOUBTS = (1 << Count.doubts.width) - 1 << Count.doubts.start
_WHEEL = 1 << Count.wheel.start
_FAILED = 1 << Count.failed.start


class Point(Vital):
    """A detection point as the evaluator knows it."""

    def __init__(self, link: "Link | Heard") -> None:
        self.link = link
        self.moved = 0  # axles this cycle, in the direction of rising chainage
        self.wheel = False  # on it, or counted this cycle
        self.trouble = reasons.POINT_SILENT  # why its count cannot be trusted this cycle
        self.count = -1  # its last telegram's payload

    def update(self) -> None:
        link = self.link
        status = link.words[STATUS]
        if status & (ALIVE | BROKEN) != ALIVE:
            self.count = -1
            self.moved = 0
            self.wheel = False
            self.trouble = reasons.POINT_SILENT
            return
        count = before = self.count
        moved = trouble = 0
        if status & NEWS or before < 0:
            self.count = count = get_bits(link.inbox, 0, 24)
            if before >= 0:
                moved = ((count - before + 0x8000) & 0xFFFF) - 0x8000
                if (count ^ before) & _DOUBTS:
                    trouble = reasons.WHEEL_DOUBT
        self.moved = moved
        self.wheel = moved != 0 or count & _WHEEL != 0
        self.trouble = reasons.POINT_FAILED if count & _FAILED else trouble


class Section(Vital):
    def __init__(self, bounds: tuple[tuple[Point, int], ...]) -> None:
        """Each bound is a point, and +1 if rising chainage leads in there or -1 if out."""
        self.bounds = bounds
        self.state = DISTURBED
        self.axles = 0
        self.last_count_in = True
        self.held = False  # from clearing, by a preparatory reset
        self.stirred_ms = 0  # when it last saw a wheel or a fault
        self.busy_ms = 0  # when it last held an axle

    def count(self, now_ms: int, clear_delay_ms: int) -> int:
        """Take this cycle's counts. Returns the cause if they disturbed the section."""
        trouble = counted = 0
        wheel = counted_in = False
        for point, inward in self.bounds:
            if point.trouble and (not trouble or trouble == reasons.WHEEL_DOUBT):
                trouble = point.trouble  # One point's doubt must not hide another's failure.
            if point.wheel:
                wheel = True
                moved = point.moved * inward
                if moved:
                    counted += moved
                    self.last_count_in = counted_in = counted_in or moved > 0
        if wheel or trouble:
            self.stirred_ms = now_ms
            if trouble and trouble != reasons.WHEEL_DOUBT:
                self.last_count_in = True  # as it may be, unheard
        state = self.state
        if state == DISTURBED:
            return reasons.NONE
        self.axles = axles = self.axles + counted
        if trouble or axles < 0:
            self.state = DISTURBED
            return trouble or reasons.NEGATIVE_COUNT
        if axles or wheel:
            self.state = OCCUPIED
            self.busy_ms = now_ms
        elif state == OCCUPIED and not self.held and self._is_confirmed(now_ms, clear_delay_ms):
            self.state = CLEAR
        return reasons.NONE

    def _is_confirmed(self, now_ms: int, clear_delay_ms: int) -> bool:
        """Every point has spoken since the count balanced, so no axle is still unreported."""
        busy_ms = self.busy_ms
        for point, _ in self.bounds:
            if since(point.link.stamp_ms, busy_ms) <= 0:
                return False
        return since(now_ms, busy_ms) > clear_delay_ms

    def is_faulty(self) -> bool:
        for point, _ in self.bounds:
            if point.trouble:
                return True
        return False

    def was_stirred(self, now_ms: int, within_ms: int) -> bool:
        return (now_ms - self.stirred_ms) & MASK <= within_ms

    def zero(self, now_ms: int) -> None:
        """The work of a reset. Clear follows once the points confirm it."""
        self.axles = 0
        self.state = OCCUPIED
        self.last_count_in = self.held = False
        self.busy_ms = now_ms


def sections_of(rows: tuple[tuple[int, ...], ...], points: list[Point]) -> list[Section]:
    """A row numbers its points from 1, negative where rising chainage leads out."""
    bounds = {}  # shared between sections, to save a board's heap
    for row in rows:
        for number in row:
            bounds[number] = (points[abs(number) - 1], 1 if number > 0 else -1)
    return [Section(tuple(bounds[number] for number in row)) for row in rows]
