"""An evaluator's side of SCI-TDS: each section's status, and the interlocking's commands.

This is compared state, so the interface unit is told only what both channels worked out.
"""

from array import array

from firmware.axle_counter import reset
from firmware.axle_counter.section import Section
from firmware.protocols import reasons, trackside
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds import unit_link
from firmware.protocols.sci_tds.unit_link import Demand, Row, Survey
from firmware.protocols.trackside import CLEAR, OCCUPIED
from firmware.vital.events import Events
from firmware.vital.image import Image
from firmware.vital.links import Links
from firmware.vital.state import Vital
from firmware.vital.wrap import since

# For each reset procedure, the modes that it permits
MODES = (
    (sci.FC_U, sci.FC_C),
    (sci.FC_C,),
    (sci.FC_C,),
    (sci.FC_P,),
    (sci.FC_P_A, sci.ACKNOWLEDGE),
)

_DEMAND_TIMEOUT_MS = 500
_SURVEY_EVERY_CYCLES = 3
# The link's stamps can make a demand seem this much older than it is. No status invites a command
# until one that is sent at once could not be taken for older than the last wheel.
_STAMP_SLACK_MS = 150
_CARRIED_OUT = (
    reasons.RESET_ACCEPTED,
    reasons.RESTRICTION_LIFTED,
    reasons.SWEEP_AWAITED,
    reasons.SWEEP_COMPLETE,
    reasons.SWEEP_CANCELLED,
)
_TRIGGERS = {
    reasons.POINT_SILENT: sci.BY_FAILURE,
    reasons.POINT_FAILED: sci.BY_FAILURE,
    reasons.RESET_ACCEPTED: sci.BY_MAINTAINER,
    reasons.RESET_WITH_KEY: sci.BY_MAINTAINER,
    reasons.RESTRICTION_LIFTED: sci.BY_MAINTAINER,
    reasons.SWEEP_AWAITED: sci.BY_MAINTAINER,
    reasons.SWEEP_CANCELLED: sci.BY_MAINTAINER,
    reasons.BOTH_SYSTEMS: sci.BY_MAINTAINER,
    reasons.COUNTER_ALONE: sci.BY_MAINTAINER,
    reasons.CIRCUIT_ALONE: sci.BY_MAINTAINER,
    reasons.RESET_BY_SUPERVISOR: sci.INTERNAL,
    reasons.SWEEP_TOO_SLOW: sci.INTERNAL,
}
_SWEEP_FAILURES = {
    reasons.SWEEP_FAILED: sci.WRONG_COUNT,
    reasons.SWEEP_TOO_SLOW: sci.TOO_SLOW,
    reasons.SWEEP_WRONG_POINT: sci.WRONG_POINT,
    reasons.SWEEP_TOO_QUICK: sci.TOO_QUICK,
    reasons.SWEEP_CANCELLED: sci.CANCELLED,
}


class Causes(Events):
    """The evaluator's events, which also keep what last changed each section."""

    def __init__(self, image: Image, places: int, sections: list[Section]) -> None:
        super().__init__(places)
        self.triggers = bytearray([sci.INTERNAL] * len(sections))
        self.sweep_failure = bytearray(len(sections))
        self.sweep_failures = bytearray(len(sections))
        self.news = False
        self._sections = sections
        self._acknowledged = image.setting("reset") == reset.ACKNOWLEDGED
        self._stirred_ms = array("i", [0] * len(sections))  # as of its trigger

    def add(self, reason: int, subject: int, value: int = 0) -> None:
        Events.add(self, reason, subject, value)
        self.news = True
        if reason in _SWEEP_FAILURES:
            self.sweep_failure[subject] = _SWEEP_FAILURES[reason]
            self.sweep_failures[subject] = (self.sweep_failures[subject] + 1) & 0xF
        if reason in _TRIGGERS:
            self.blame(subject, _TRIGGERS[reason])
        elif reason == reasons.SWEEP_COMPLETE and self._acknowledged:
            self.blame(subject, sci.BY_MAINTAINER)
        elif reason == reasons.SHOWS_OCCUPIED and self._sections[subject].state == CLEAR:
            self.blame(subject, sci.BY_PASSING)  # Its track circuit saw it.

    def blame(self, index: int, trigger: int) -> None:
        self.triggers[index] = trigger
        self._stirred_ms[index] = self._sections[index].stirred_ms

    def trigger(self, index: int, failing: bool) -> int:
        if self._sections[index].stirred_ms != self._stirred_ms[index]:
            self.blame(index, sci.BY_FAILURE if failing else sci.BY_PASSING)
        return self.triggers[index]


class Interlocking(Vital):
    def __init__(
        self,
        image: Image,
        links: Links,
        sections: list[Section],
        shown: bytearray,
        resets: reset.Resets,
        causes: Causes,
    ) -> None:
        unit = image.setting("interface_unit")
        survey_bytes = Survey.BYTES + unit_link.ROW_BYTES * len(sections)
        self._link = links.on_network(unit, _DEMAND_TIMEOUT_MS, Demand, Survey, 0, survey_bytes)
        self._sections = sections
        self._shown = shown
        self._resets = resets
        self._causes = causes
        self._cycles_to_survey = 0
        self._number = self._rejection = 0  # of the last demand

    def step(self, now_ms: int) -> None:
        """Straight after the counting, so that a survey and the relays are of one moment."""
        link, causes = self._link, self._causes
        self._cycles_to_survey -= 1
        if causes.news or self._cycles_to_survey <= 0:
            causes.news = False
            self._cycles_to_survey = _SURVEY_EVERY_CYCLES
            for index in range(len(self._sections)):
                self._survey(now_ms, index)
            Survey.number.put(link.outbox, self._number)
            Survey.rejection.put(link.outbox, self._rejection)
            link.send()
        if link.news and Demand.number.get(link.inbox) != self._number:
            self._take_demand(now_ms)  # The next survey has both its answer and its effect.

    def _take_demand(self, now_ms: int) -> None:
        link = self._link
        index = Demand.section.get(link.inbox)
        rejection = sci.OPERATIONAL
        if index < len(self._sections):
            age_ms = max(since(now_ms, link.stamp_ms), 0) + Demand.waited_ms.get(link.inbox)
            outcome = self._obey(now_ms, index, Demand.command.get(link.inbox), age_ms)
            self._causes.add(outcome, index)
            if outcome in _CARRIED_OUT:
                rejection = 0
                self._causes.blame(index, sci.BY_INTERLOCKING)
            elif _has_failed(self._sections[index]):
                rejection = sci.TECHNICAL
        self._number = Demand.number.get(link.inbox)
        self._rejection = rejection

    def _obey(self, now_ms: int, index: int, command: int, age_ms: int) -> int:
        resets = self._resets
        if command == unit_link.LIFT_RESTRICTION:
            return resets.decide(now_ms, index, trackside.LIFT_RESTRICTION, age_ms)
        if command == unit_link.CANCEL_SWEEP:
            return resets.decide(now_ms, index, trackside.CANCEL_SWEEP, age_ms)
        if command not in MODES[resets.procedure]:
            return reasons.MODE_NOT_PERMITTED
        if command == sci.ACKNOWLEDGE:
            return resets.decide(now_ms, index, trackside.ACKNOWLEDGE_SWEEP, age_ms)
        objection = self._objection(index, command != sci.FC_U)
        return objection or resets.reset(now_ms, index, age_ms, False)

    def _objection(self, index: int, conditional: bool) -> int:
        """SCI's rules, where they go beyond those for a button."""
        section = self._sections[index]
        if self._shown[index] == CLEAR:
            return reasons.RESET_NOT_NEEDED
        if section.held:
            return reasons.SWEEP_PENDING
        if conditional and section.state == OCCUPIED and section.last_count_in:
            return reasons.RESET_LAST_COUNT_IN
        return reasons.NONE

    def _survey(self, now_ms: int, index: int) -> None:
        section, rows, causes = self._sections[index], self._link.outbox, self._causes
        occupancy = self._occupancy(now_ms, index)
        if occupancy == sci.VACANT == Row.occupancy.get(rows, index):
            return
        failed = _has_failed(section)
        counting = section.state == OCCUPIED
        refusal = self._objection(index, True) or self._resets.refuses(
            now_ms, index, _STAMP_SLACK_MS
        )
        quiet = section.stirred_ms != now_ms
        trigger = causes.trigger(index, failed or Row.technical.get(rows, index) == 1)
        Row.occupancy.put(rows, occupancy, index)
        Row.able.put(rows, not refusal, index)
        Row.technical.put(rows, failed, index)
        Row.settling.put(rows, counting and quiet and not (section.axles or section.held), index)
        Row.trigger.put(rows, trigger, index)
        Row.sweep_failure.put(rows, causes.sweep_failure[index], index)
        Row.sweep_failures.put(rows, causes.sweep_failures[index], index)
        Row.axles.put(rows, min(section.axles, unit_link.MOST_AXLES) if counting else 0, index)

    def _occupancy(self, now_ms: int, index: int) -> int:
        shown, sweeps = self._shown[index], self._resets.sweeps
        if shown != OCCUPIED:
            return sci.VACANT if shown == CLEAR else sci.DISTURBED
        if sweeps is None or not self._sections[index].held:
            return sci.OCCUPIED
        if sweeps.is_awaited(index):
            return sci.AWAITS_SWEEP
        stirred = self._sections[index].was_stirred(now_ms, _STAMP_SLACK_MS)
        if sweeps.has_passed(index) and not stirred:
            return sci.AWAITS_ACKNOWLEDGEMENT
        return sci.SWEEP_DETECTED


def _has_failed(section: Section) -> bool:
    for point, _ in section.bounds:
        if point.trouble and point.trouble != reasons.WHEEL_DOUBT:
            return True
    return False
