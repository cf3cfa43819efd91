"""Picks trains' passages out of a section's changes of state."""

from firmware.protocols import reasons
from host_tools.logs.label import COUNTERS
from host_tools.logs.ring import is_start
from host_tools.logs.timeline import Entry

_ENDS_A_PASSAGE = (
    *range(reasons.POINT_SILENT, reasons.RESET_ACCEPTED + 1),
    reasons.SHOWS_DISTURBED,
)


class Passages:
    """From clear to occupied and back. A reset, a disturbance or a restart makes none."""

    def __init__(self) -> None:
        self._clear: set[tuple[str, str]] = set()
        self._entered_s: dict[tuple[str, str], float] = {}
        self._teller: dict[str, str] = {}  # Several points of a line record one section.

    def take(self, entry: Entry) -> tuple[bool, float | None]:
        """Whether a train has just entered; and if one has just left, when it entered."""
        controller, reason = entry.label.controller, entry.record.reason
        if entry.label.role not in COUNTERS:
            return False, None
        if is_start(entry.record) or reason == reasons.EVENTS_LOST:
            self._clear = {key for key in self._clear if key[0] != controller}
            self._entered_s = {k: at_s for k, at_s in self._entered_s.items() if k[0] != controller}
            return False, None
        key = (controller, entry.subject)
        if (
            entry.label.subjects
            and self._teller.setdefault(entry.subject, controller) != controller
        ):
            return False, None
        if reason == reasons.SHOWS_OCCUPIED and key in self._clear:
            self._clear.remove(key)
            self._entered_s[key] = entry.time_s
            return True, None
        if reason == reasons.SHOWS_CLEAR:
            self._clear.add(key)
            return False, self._entered_s.pop(key, None)
        if reason in _ENDS_A_PASSAGE:
            self._clear.discard(key)
            self._entered_s.pop(key, None)
        return False, None
