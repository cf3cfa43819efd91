"""The unit's safe link to one evaluator: surveys in, and the interlocking's commands out."""

from firmware.interface_unit.sections import Section
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.unit_link import ROW_BYTES, Demand, Survey
from firmware.vital.links import Links
from firmware.vital.wrap import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

TIMEOUT_MS = 500  # from when the evaluator made its last survey

_REPEAT_MS = 100
_REPEAT_FOR_MS = 1000
_ANSWER_MS = _REPEAT_FOR_MS + 2 * TIMEOUT_MS  # By then the last repeat is too old to be obeyed.
_LONGEST_WAIT_MS = 30_000  # behind other commands
_COMMANDS_A_SECTION = 4


class Evaluator:
    """`reply` takes a section, a telegram's type and its one byte."""

    def __init__(
        self,
        links: Links,
        address: int,
        slots: int,
        sections: list[Section],
        sweep_failed: int,
        reply: "Callable[[Section, int, int], None]",
    ) -> None:
        survey_bytes = Survey.BYTES + ROW_BYTES * slots
        self.link = links.on_network(address, TIMEOUT_MS, Survey, Demand, survey_bytes)
        self.sections = sections
        self._sweep_failed = sweep_failed
        self._reply = reply
        self._waiting: list[tuple[Section, int, int]] = []  # with each command, and when it came
        self._number = 0
        self._first_sent_ms: int | None = None  # of the first that waits
        self._sent_ms = 0

    def ask(self, section: Section, command: int, now_ms: int) -> None:
        if self.link.alive and len(self._waiting) < _COMMANDS_A_SECTION * len(self.sections):
            self._waiting.append((section, command, now_ms))
        else:
            self._reply(section, sci.REJECTED, sci.TECHNICAL)

    def forget_commands(self) -> None:
        self._waiting = []
        self._first_sent_ms = None

    def step(self, now_ms: int, rasta_ms: int) -> bool:
        """Returns whether any section may have changed."""
        link = self.link
        if link.broken:
            for section in self.sections:
                section.lose(rasta_ms)
            while self._waiting:
                self._answer(sci.TECHNICAL)
        if link.news:
            for section in self.sections:
                failure = section.read(link.inbox, rasta_ms)
                if failure:
                    self._reply(section, self._sweep_failed, failure)
            if self._first_sent_ms is not None and Survey.number.get(link.inbox) == self._number:
                self._answer(Survey.rejection.get(link.inbox))
        if self._waiting:
            self._demand(now_ms)
        return link.broken or link.news

    def _answer(self, rejection: int) -> None:
        section = self._waiting.pop(0)[0]
        self._first_sent_ms = None
        if rejection:
            self._reply(section, sci.REJECTED, rejection)
        else:
            section.asked = True

    def _demand(self, now_ms: int) -> None:
        link = self.link
        section, command, came_ms = self._waiting[0]
        if self._first_sent_ms is None:
            if since(now_ms, came_ms) > _LONGEST_WAIT_MS:
                self._answer(sci.TECHNICAL)
                return
            # Never the number last answered, which may be from before this unit restarted.
            self._number = self._number % 0xFF + 1
            if self._number == Survey.number.get(link.inbox):
                self._number = self._number % 0xFF + 1
            self._first_sent_ms = now_ms
        elif since(now_ms, self._first_sent_ms) > _ANSWER_MS:
            self._answer(sci.TECHNICAL)
            return
        elif (
            since(now_ms, self._sent_ms) < _REPEAT_MS
            or since(now_ms, self._first_sent_ms) > _REPEAT_FOR_MS
        ):
            return
        self._sent_ms = now_ms
        Demand.number.put(link.outbox, self._number)
        Demand.section.put(link.outbox, section.slot)
        Demand.command.put(link.outbox, command)
        Demand.waited_ms.put(link.outbox, since(now_ms, came_ms))
        link.send()
