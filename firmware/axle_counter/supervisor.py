"""Supervisor sections that reset by themselves.

A supervisor spans other sections and counts on its own. While it is clear, all of them are empty;
and while all of them are clear, so is it.
"""

from firmware.axle_counter.section import Section
from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, DISTURBED
from firmware.vital.events import Events
from firmware.vital.image import Image
from firmware.vital.state import Vital

_SLACK_MS = 200


class Supervisors(Vital):
    def __init__(
        self, image: Image, sections: list[Section], shown: bytearray, events: Events
    ) -> None:
        self._rows = image.table("supervisors")  # each a supervisor, then the sections inside it
        self._sections = sections
        self._shown = shown
        self._events = events
        # A clear section may be wrong for as long as one of its points can be silent unnoticed.
        self._quiet_ms = image.setting("point_timeout_ms") + _SLACK_MS
        self._row = self._column = 0

    def step(self, now_ms: int) -> None:
        """Looks at one section each cycle."""
        row, sections = self._rows[self._row], self._sections
        index = row[self._column]
        section = sections[index]
        if section.state == DISTURBED and not section.was_stirred(now_ms, self._quiet_ms):
            proved = self._is_clear(row[0]) if self._column else self._all_clear(row)
            if proved:
                section.zero(now_ms)
                self._events.add(reasons.RESET_BY_SUPERVISOR, index)
        self._column = (self._column + 1) % len(row)
        if self._column == 0:
            self._row = (self._row + 1) % len(self._rows)

    def _all_clear(self, row: tuple[int, ...]) -> bool:
        for column in range(1, len(row)):
            if not self._is_clear(row[column]):
                return False
        return True

    def _is_clear(self, index: int) -> bool:
        """By its count, and by its track circuit if it has one."""
        return self._sections[index].state == CLEAR and self._shown[index] == CLEAR
