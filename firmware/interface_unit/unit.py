"""The interface unit: one SCI-TDS detection system, made of any number of evaluators.

It holds no model of the sections. It passes on what both channels of an evaluator have sent, for
as long as that is fresh, and leaves every command for the evaluator to judge.
"""

from firmware.axle_counter.reset import ACKNOWLEDGED
from firmware.interface_unit.evaluators import Evaluator
from firmware.interface_unit.outlet import Outlet
from firmware.interface_unit.sections import Section
from firmware.native import Block
from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds import unit_link
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.tds_end import ESTABLISHED, INITIALISING, TdsEnd
from firmware.protocols.sci_tds.telegrams import Telegram
from firmware.vital.links import Links
from firmware.vital.post import Post
from firmware.vital.wrap import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from hal.ports import Datagram

PERIOD_MS = 10

_COMMANDS = {sci.DRFC: unit_link.LIFT_RESTRICTION, sci.CANCEL: unit_link.CANCEL_SWEEP}
_SPARE_REPLIES = 256


class InterfaceUnit:
    def __init__(
        self,
        settings: Settings,
        endpoint: Endpoint,
        links: Links,
        ports: "Sequence[Datagram]",
        evaluators: "dict[int, list[bytes | None]]",
        procedure: int,
    ) -> None:
        """`links` has its address, key and session. `ports` are for channels A and B.

        For each evaluator's address, give its sections' names, with None for one to leave out.
        """
        self.on_telegram: Callable[[bytes], object] | None = None  # each that comes or goes
        self._settings = settings
        self._endpoint = endpoint
        self._outlet = Outlet(endpoint)
        self._links = links
        self._evaluators: list[Evaluator] = []
        self._sections: list[Section] = []
        self._by_name: dict[bytes, tuple[Evaluator, Section]] = {}
        sweep_failed = sci.FC_P_A_FAILED if procedure == ACKNOWLEDGED else sci.FC_P_FAILED
        for address in sorted(evaluators):
            names = evaluators[address]
            sections = [Section(name, slot) for slot, name in enumerate(names) if name]
            evaluator = Evaluator(links, address, len(names), sections, sweep_failed, self._reply)
            self._evaluators.append(evaluator)
            self._sections += sections
            for section in sections:
                self._by_name[section.name] = evaluator, section
        links.lay_out()
        self._posts = [Post(links, side, None, port) for side, port in enumerate(ports)]
        self._mail = Block(self._posts[0].mail_bytes)
        self.pdi = TdsEnd(settings, set(self._by_name))
        self._replies: list[bytes] = []
        self._connection = 0  # RaSTA's number for the one in use, or 0
        self._ended = 0
        self._may_owe = False
        self._last_vacant: Section | None = None  # if the last message said so

    def step(self, now_ms: int, rasta_ms: int) -> None:
        """Call it every `PERIOD_MS`, after the endpoint's own step.

        The two times are by the evaluators' clock and by the endpoint's, which may be one.
        """
        links = self._links
        now_ms &= MASK
        links.begin_cycle(now_ms)
        for side, post in enumerate(self._posts):
            links.open_mail(side, self._mail, 0, post.collect(self._mail, 0))
        links.expire()
        self._follow_rasta()
        for evaluator in self._evaluators:
            self._may_owe = evaluator.step(now_ms, rasta_ms) or self._may_owe
        for post in self._posts:
            post.dispatch()
        self.pdi.step(rasta_ms, any(evaluator.link.alive for evaluator in self._evaluators))
        self._listen(now_ms, rasta_ms)
        if self._connection and not self._speak(rasta_ms):
            self._endpoint.close(rasta_ms)
            self._follow_rasta()

    def _follow_rasta(self) -> None:
        connection = self._endpoint.connections if self._endpoint.up else 0
        if connection != self._connection:
            self._connection = connection
            self._outlet.forget()
            self.pdi.disconnect()
            self._follow_pdi()

    def _follow_pdi(self) -> None:
        """Nothing that was asked or owed outlives its connection."""
        if self.pdi.ended != self._ended:
            self._ended = self.pdi.ended
            self._replies = []
            for evaluator in self._evaluators:
                evaluator.forget_commands()
            for section in self._sections:
                section.restart()

    def _listen(self, now_ms: int, rasta_ms: int) -> None:
        while message := self._endpoint.take_message():
            if self._connection:
                self._may_owe = True
                self._note(message)
                command = self.pdi.receive(message, rasta_ms)
                self._follow_pdi()
                if command is not None:
                    self._obey(command, now_ms)

    def _obey(self, command: Telegram, now_ms: int) -> None:
        evaluator, section = self._by_name[command.receiver]
        if command.kind != sci.UPDATE_FILLING_LEVEL:
            evaluator.ask(section, _COMMANDS.get(command.kind) or command.payload[0], now_ms)
        elif evaluator.link.alive:
            section.asked = True
        else:
            self._reply(section, sci.REJECTED, sci.TECHNICAL)

    def _reply(self, section: Section, kind: int, reason: int) -> None:
        if self.pdi.state == ESTABLISHED:
            self._replies.append(self._telegram(section, kind, bytes((reason,))))

    def _speak(self, now_ms: int) -> bool:
        """The most urgent first. Returns False if the interlocking cannot be kept up to date."""
        pdi, outlet = self.pdi, self._outlet
        vacant = self._last_vacant
        if vacant is not None and vacant.status.occupancy != sci.VACANT and not outlet.is_open:
            return False  # It has yet to leave, and only closing can call it back.
        self._flush(pdi.outbox, now_ms)
        if pdi.reporting and self._may_owe and not self._withdraw(now_ms):
            return False
        self._flush(self._replies, now_ms)
        if pdi.reporting and self._may_owe:
            self._report(now_ms)
        backlog = len(self._replies) + len(pdi.outbox) - len(self._sections)
        return backlog < _SPARE_REPLIES and not outlet.is_late(now_ms)

    def _withdraw(self, now_ms: int) -> bool:
        for section in self._sections:
            if section.withdrawal is None:
                continue
            if self._outlet.is_open:
                self._tell(section, section.withdrawn_ms)
            elif self._outlet.is_overdue(section.withdrawn_ms, now_ms):
                return False
        return True

    def _report(self, now_ms: int) -> None:
        """A status is made only when its turn has come, and so from the latest survey."""
        for section in self._sections:
            if section.is_owed:
                if not self._outlet.is_open:
                    return
                self._tell(section, now_ms)
        if self.pdi.state == INITIALISING:
            if not self._outlet.is_open:
                return
            self.pdi.complete()
            self._flush(self.pdi.outbox, now_ms)
        self._may_owe = False

    def _flush(self, messages: list[bytes], now_ms: int) -> None:
        while messages and self._outlet.is_open:
            self._send(messages.pop(0), now_ms)

    def _tell(self, section: Section, due_ms: int) -> None:
        status = section.tell()
        self._send(self._telegram(section, sci.OCCUPANCY, status), due_ms)
        self._last_vacant = section if status[0] == sci.VACANT else None

    def _send(self, message: bytes, due_ms: int) -> None:
        self._note(message)
        self._last_vacant = None
        self._outlet.send(message, due_ms)

    def _note(self, message: bytes) -> None:
        if self.on_telegram is not None:
            self.on_telegram(message)

    def _telegram(self, section: Section, kind: int, payload: bytes) -> bytes:
        return Telegram(kind, section.name, self._settings.interlocking, payload).encode()
