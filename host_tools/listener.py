"""Follows a railway's state from its telegrams alone, as a bench instrument would."""

from collections import Counter
from typing import Protocol

from firmware.protocols import reasons
from firmware.protocols.message import Halt, Notice, Sync
from firmware.protocols.radio import Authority, Report
from firmware.protocols.signaller import Status
from firmware.protocols.trackside import CLEAR, DISTURBED, SECTIONS_PER_GROUP, Count, Sections
from host_tools import telegrams
from host_tools.reasons import explain
from host_tools.site.images import network_key
from host_tools.site.model import DESK, READER, Section, Site
from host_tools.telegrams import ROLES, SECTION_STATES, SIDES, Telegram

_IN_FLIGHT_US = 200_000  # A halt can overtake what was sent before it.


class Note(Protocol):
    def __call__(self, kind: str, subject: str, text: str = "", **facts: object) -> None: ...


class Listener:
    """Believes a data telegram once both channels have sent it, and a lone one by its code."""

    def __init__(self, site: Site, note: Note) -> None:
        self.site = site
        self.sections: dict[Section, int] = {}  # as the evaluator says, while it is running
        self.halted: dict[str, int] = {}  # reason codes, by channel
        self.heard_us: dict[tuple[str, int], int] = {}  # by controller and side
        self.counts: dict[str, Telegram] = {}  # the latest, by detection point
        self.reports: dict[str, Telegram] = {}  # and by train
        self.authorities: dict[str, Telegram] = {}
        self.roles: dict[str, str] = {}  # by zone unit
        self.statuses: dict[str, Telegram] = {}
        self.counters: Counter[str] = Counter()
        self._note = note
        self._key = network_key(site)
        self._names = {address: name for name, address in site.addresses.items()}
        self._pairing = telegrams.Pairing()
        self._halted_us: dict[str, int] = {}

    def hear(self, time_us: int, identifier: int, body: bytes) -> None:
        kind = telegrams.kind_of(identifier)
        source = self._names.get(telegrams.source_of(identifier))
        if kind is None or source is None:
            self.counters["foreign"] += 1
        elif kind not in telegrams.UNNUMBERED:
            self.heard_us[source, identifier & 1] = time_us
            if self._pairing.completes(identifier, body):
                self._hear_data(source, telegrams.decode(identifier, body))
        elif not telegrams.is_sound(identifier, body, self._key):
            self.counters["damaged, or of another site"] += 1
        else:
            self.heard_us[source, identifier & 1] = time_us
            if kind is not Sync or self.halted:
                self._hear_lone(time_us, source, telegrams.decode(identifier, body))

    def _hear_lone(self, time_us: int, source: str, telegram: Telegram | None) -> None:
        if telegram is None:
            return
        node = f"{source}.{SIDES[telegram.side]}"
        if telegram.kind is Notice:
            self._notice(source, telegram)
        elif telegram.kind is Halt:
            self._halted_us[node] = time_us
            if node not in self.halted:
                self.on_halt(source, node, telegram.get(Halt.reason))
        elif time_us - self._halted_us.get(node, 0) > _IN_FLIGHT_US:
            self.halted.pop(node, None)

    def _hear_data(self, source: str, telegram: Telegram | None) -> None:
        if telegram is None or source in (DESK, READER):
            return
        self.on_data(source)
        destination = self._names.get(telegram.destination, "")
        if telegram.kind is Count:
            self.counts[source] = telegram
        elif telegram.kind is Sections and source in self.site.evaluators:
            first = telegram.group * SECTIONS_PER_GROUP
            sections = self.site.evaluators[source].sections
            for row, section in enumerate(sections[first : first + SECTIONS_PER_GROUP]):
                state = telegram.get(Sections.state, row)
                self.on_section(section, state if state < len(SECTION_STATES) else DISTURBED)
        elif telegram.kind is Report and source in self.site.trains:
            self.on_report(source, telegram)
        elif telegram.kind is Status and source in self.site.units:
            self.statuses[source] = telegram
            self.on_role(source, ROLES[min(telegram.get(Status.role), len(ROLES) - 1)])
        elif telegram.kind is Authority and destination in self.site.trains:
            self.on_authority(destination, telegram)

    def _notice(self, source: str, telegram: Telegram) -> None:
        reason, index = telegram.get(Notice.reason), telegram.get(Notice.subject)
        sections, trains = self.site.sections_shown_by(source), self.site.radio_trains
        if telegram.side == 0 and source in self.site.units:
            if reason < reasons.HANDED_OVER:
                self._note("unit", source, explain(reason), reason=reason)
            elif index < len(trains):
                self._note(
                    "notice", trains[index].name, f"{explain(reason)} ({source})", reason=reason
                )
        elif telegram.side == 0 and index < len(sections):
            self._note("notice", sections[index].name, explain(reason), reason=reason)

    def on_halt(self, controller: str, node: str, reason: int) -> None:
        self.halted[node] = reason
        self.roles.pop(controller, None)
        self._note("halt", node, f"safe state: {explain(reason)}", reason=reason)
        for section in self.site.sections_shown_by(controller):
            if self.sections.pop(section, None) is not None:
                text = "disturbed: the evaluator has halted"
                self._note("section", section.name, text, state=SECTION_STATES[DISTURBED])

    def on_data(self, controller: str) -> None:
        """Both its channels sent a telegram that the receiver would act on."""

    def on_section(self, section: Section, state: int) -> None:
        before = self.sections.get(section)
        if state != before:
            self.sections[section] = state
            word = SECTION_STATES[state]
            # A reset passes through occupied, and its notice says so better.
            text = "" if before == DISTURBED and state != CLEAR else word
            self._note("section", section.name, text, state=word)

    def on_role(self, unit: str, role: str) -> None:
        if self.roles.get(unit) != role and len(self.site.units) > len(self.site.zones):
            self._note("role", unit, role, role=role)
        self.roles[unit] = role

    def on_report(self, train: str, telegram: Telegram) -> None:
        self.reports[train] = telegram

    def on_authority(self, train: str, telegram: Telegram) -> None:
        self.authorities[train] = telegram
