"""`vitalrail interlocking`."""

import json
import math
import time
from contextlib import suppress
from pathlib import Path

from hil_rigs.commands.prompt import Prompt
from host_tools.errors import InputError, RigError
from host_tools.files.document import suggestion
from host_tools.files.text import printable
from host_tools.sci_tds.client import COMMANDS, Fields, Interlocking
from host_tools.sci_tds.describe import in_words
from host_tools.sci_tds.interface import SHIPPED, load_interface, mismatches

_ANSWER_S = 10  # longer than any clear delay
_HELP = f"COMMAND SECTION, with {', '.join(COMMANDS)} | sections | unblock | quit"
_ANSWERS = ("command rejected", "occupancy status")


def _parsed(line: str) -> tuple[str, str]:
    """A section's name may hold spaces."""
    command, *section = line.split(maxsplit=1) or [""]
    command = command.lower()
    if command not in COMMANDS:
        raise ValueError(f"no command {command!r}{suggestion(command, COMMANDS)}")
    if not section:
        raise ValueError(f"write {command} SECTION")
    return command, section[0].strip()


def stand_in(file: Path | None, send: list[str], for_s: float | None, as_json: bool) -> bool:
    """Returns whether every command of `send` was carried out."""
    interface = load_interface(file or SHIPPED)
    try:
        commands = [_parsed(line) for line in send]
    except ValueError as error:
        raise InputError(printable(f"--send: {error}")) from error
    scripted = bool(commands) or as_json
    carried_out = False
    with Interlocking(interface) as link:
        desk = _Desk(link, as_json)
        if interface.caution:
            desk.say(interface.caution)
        with suppress(KeyboardInterrupt):
            if scripted:
                desk.await_start_up(interface.file.pdi.start_up_ms / 1000)
            else:
                desk.say(_HELP)
            carried_out = all(desk.send(*command) for command in commands)
            desk.watch(for_s or (0 if scripted else math.inf), typed=not scripted)
        desk.conclude(needs_link=scripted or for_s is not None)
    return carried_out


class _Desk:
    def __init__(self, link: Interlocking, as_json: bool) -> None:
        self._link = link
        self._as_json = as_json
        self._began_s = time.monotonic()
        self._telegrams: list[Fields] = []  # for JSON
        self._state = ""
        self._awaited = ""  # the section that owes an answer
        self._answer: Fields | None = None
        link.on_telegram = self._note

    def say(self, words: str) -> None:
        if not self._as_json:
            print(*map(printable, words.splitlines()), sep="\n", flush=True)

    def await_start_up(self, within_s: float) -> None:
        link = self._link
        link.wait_until(lambda: self._follow() in ("established", "blocked"), within_s)
        self._require_link()

    def send(self, command: str, section: str) -> bool:
        self._require_link()
        self._awaited, self._answer = section, None
        try:
            self._link.command(command, section)
        except ValueError as error:
            raise InputError(printable(f"--send: {error}")) from error
        self._link.wait_until(lambda: self._follow() != "established" or self._answer, _ANSWER_S)
        return self._was_carried_out(command)

    def _was_carried_out(self, command: str) -> bool:
        if self._answer is None:
            self._require_link()
            raise RigError(printable(f"{self._awaited} did not answer {command}"))
        return self._answer["type"] != "command rejected"

    def watch(self, for_s: float, typed: bool) -> None:
        prompt = Prompt(self._obey, self.say)

        def has_quit() -> bool:
            self._follow()
            if typed:
                prompt.attend()
            return prompt.quit

        self._link.wait_until(has_quit, for_s)

    def conclude(self, needs_link: bool) -> None:
        if needs_link:
            self._require_link()
        self._link.on_telegram = lambda fields: None
        if self._as_json:
            print(json.dumps({"sections": self._link.sections, "telegrams": self._telegrams}))
        else:
            self.say(self._table())

    def _require_link(self) -> None:
        if self._link.state != "established":
            raise RigError(f"the connection is {self._described()}")

    def _obey(self, line: str) -> str:
        word = line.strip()
        if word in ("help", "sections"):
            return _HELP if word == "help" else self._table()
        if word == "unblock":
            self._link.unblock()
        else:
            self._link.command(*_parsed(line))
        return ""

    def _table(self) -> str:
        rows = [f"{name:20}  {in_words(fields)}" for name, fields in self._link.sections.items()]
        return "\n".join(rows) or "No section's state is known."

    def _described(self) -> str:
        link = self._link
        if link.state == "disconnected":
            ending = link.endpoint.ending or "nothing has answered on RaSTA"
            return "; ".join([f"down: {ending}", *mismatches(link.endpoint.discarded)])
        if link.state == "blocked":
            return printable(f"blocked: {link.cause}, at {link.blocked_by}")
        return link.state + (f": {link.cause}" if link.cause and link.state != "starting" else "")

    def _follow(self) -> str:
        state = self._link.state
        if state != self._state:
            lost = "; every section is unknown" if self._state == "established" else ""
            hint = "; type unblock to start again" if state == "blocked" else ""
            if self._state or state != "disconnected":
                self._line("connection", self._described() + lost + hint)
            self._state = state
        return state

    def _note(self, fields: Fields) -> None:
        commanded = fields.get("trigger", "interlocking command") == "interlocking command"
        if fields["sender"] == self._awaited and fields["type"] in _ANSWERS and commanded:
            self._answer = self._answer or fields
        if self._as_json:
            self._telegrams.append({"time_s": round(time.monotonic() - self._began_s, 3)} | fields)
        self._line(f"{fields['sender']} > {fields['receiver']}", in_words(fields))

    def _line(self, subject: str, words: str) -> None:
        self.say(f"{time.monotonic() - self._began_s:7.2f} s  {subject:12} {words}")
