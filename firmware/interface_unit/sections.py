"""What the interlocking has been told of each section, and what it is still owed."""

from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.telegrams import Status
from firmware.protocols.sci_tds.unit_link import Row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer

_COUNTING = (
    sci.VACANT,
    sci.OCCUPIED,
    sci.AWAITS_SWEEP,
    sci.SWEEP_DETECTED,
    sci.AWAITS_ACKNOWLEDGEMENT,
)


def _unknown() -> Status:
    return Status(sci.DISTURBED, disturbance=sci.TECHNICAL, trigger=sci.BY_FAILURE)


class Section:
    def __init__(self, name: bytes, slot: int) -> None:
        self.name = name
        self.slot = slot  # at its evaluator
        self.status = _unknown()
        self.told: Status | None = None
        self.withdrawal: Status | None = None  # the first status after a "vacant" that was told
        self.withdrawn_ms = 0
        self.asked = False  # until a status, changed or not, has answered the command
        self._settling = False
        self._sweep_failures = -1

    def restart(self) -> None:
        """For a new start-up."""
        self.told = self.withdrawal = None
        self.asked = False

    def lose(self, now_ms: int) -> None:
        self._settling = False
        self._sweep_failures = -1
        self._change(_unknown(), now_ms)

    def read(self, rows: "Pointer", now_ms: int) -> int:
        """Returns why its sweep has failed, if it just has."""
        slot = self.slot
        occupancy = Row.occupancy.get(rows, slot)
        status = Status(occupancy, sci.ABLE if Row.able.get(rows, slot) else sci.UNABLE)
        if sci.BY_PASSING <= Row.trigger.get(rows, slot) <= sci.INTERNAL:
            status.trigger = Row.trigger.get(rows, slot)
        if occupancy in _COUNTING:
            status.filling_level = Row.axles.get(rows, slot)
        else:
            status.occupancy = sci.DISTURBED
            status.disturbance = sci.TECHNICAL if Row.technical.get(rows, slot) else sci.OPERATIONAL
        self._settling = occupancy == sci.OCCUPIED and Row.settling.get(rows, slot) == 1
        self._change(status, now_ms)
        before, self._sweep_failures = self._sweep_failures, Row.sweep_failures.get(rows, slot)
        return 0 if before in (-1, self._sweep_failures) else Row.sweep_failure.get(rows, slot)

    def _change(self, status: Status, now_ms: int) -> None:
        self.status = status
        held_vacant = self.told is not None and self.told.occupancy == sci.VACANT
        if held_vacant and status.occupancy != sci.VACANT and self.withdrawal is None:
            self.withdrawal = status
            self.withdrawn_ms = now_ms

    @property
    def is_owed(self) -> bool:
        status, told = self.status, self.told
        if told is None or self.withdrawal is not None:
            return True
        if self._settling and (told.occupancy != sci.OCCUPIED or status.trigger != sci.BY_PASSING):
            return False  # A reset passes through occupied, which would only confuse.
        return self.asked or status.ability != told.ability or not _alike(status, told)

    def tell(self) -> bytes:
        """The payload of its next status. A brief occupation is never passed over."""
        status, told = self.withdrawal or self.status, self.told
        trigger = status.trigger
        if told is None:
            trigger = sci.INITIAL
        elif told.disturbance == sci.TECHNICAL and status.occupancy == sci.VACANT:
            trigger = sci.INTERNAL  # Its evaluator is heard again.
        elif _alike(status, told):
            if self.asked:
                trigger = sci.BY_INTERLOCKING
            elif status.ability == sci.ABLE and trigger != sci.BY_MAINTAINER:
                trigger = sci.INTERNAL  # Its inhibition time has run out.
        if trigger == sci.BY_INTERLOCKING:
            # The evaluator keeps its last trigger, which must not pass for a second answer.
            trigger = trigger if self.asked else sci.INTERNAL
            self.asked = False
        self.told, self.withdrawal = status, None
        return Status(
            status.occupancy, status.ability, status.filling_level, status.disturbance, trigger
        ).encode()


def _alike(one: Status, other: Status) -> bool:
    return one.occupancy == other.occupancy and one.disturbance == other.disturbance
