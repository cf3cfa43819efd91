"""Watches the wires, as a bench instrument would, and tells the judge and the trace.

It never looks inside a controller, so it works the same wherever the firmware runs.
"""

from collections.abc import Callable

from firmware.protocols import reasons
from firmware.protocols.message import Halt, Message, Notice
from firmware.protocols.radio import EMERGENCY, RELEASED, Authority, Report
from firmware.protocols.trackside import CLEAR, DISTURBED, SECTIONS_PER_GROUP, Sections
from hil_rigs.judge.judge import Judge
from hil_rigs.railway import Railway
from hil_rigs.trace import Trace
from host_tools import telegrams
from host_tools.reasons import explain
from host_tools.site.model import EVALUATOR, ZONE, Section
from host_tools.telegrams import BRAKES, SECTION_STATES, SIDES, Telegram


class Observer:
    def __init__(self, railway: Railway, judge: Judge, trace: Trace) -> None:
        site = railway.site
        self.sections: dict[Section, int] = {}  # as the evaluator says, while it is running
        self.halted: dict[str, int] = {}  # reason codes, by channel
        self._railway = railway
        self._judge = judge
        self._trace = trace
        self._names = {address: name for name, address in site.addresses.items()}
        self._tracks = list(site.tracks.values())
        self._all_sections = list(site.sections.values())
        self._pairing = telegrams.Pairing()
        self._said: dict[tuple[str, str], object] = {}
        self._handlers: dict[type[Message], Callable[[Telegram], None]] = {
            Sections: self._sections,
            Report: self._report,
            Authority: self._authority,
        }
        railway.bus.taps.append(self._hear)
        railway.network.taps.append(
            lambda at, data: self._hear(at, *telegrams.split_datagram(data))
        )
        railway.on_outputs.append(self._outputs)

    def restarted(self, node: str) -> None:
        self.halted.pop(node, None)

    def _is_news(self, subject: str, topic: str, value: object) -> bool:
        news = self._said.get((subject, topic)) != value
        self._said[subject, topic] = value
        return news

    def _hear(self, time_us: int, identifier: int, body: bytes) -> None:
        kind = telegrams.kind_of(identifier)
        if kind in (Halt, Notice):
            handle = self._halt if kind is Halt else self._notice
        elif kind not in telegrams.UNNUMBERED and self._pairing.completes(identifier, body):
            handle = self._paired
        else:
            return
        telegram = telegrams.decode(identifier, body)
        if telegram is not None and self._names.get(telegram.source) in self._railway.nodes:
            handle(telegram)

    def _paired(self, telegram: Telegram) -> None:
        self._judge.safe_state.spoke(self._names[telegram.source])
        if telegram.kind in self._handlers:
            self._handlers[telegram.kind](telegram)

    def _halt(self, telegram: Telegram) -> None:
        controller = self._names[telegram.source]
        node = f"{controller}.{SIDES[telegram.side]}"
        if node not in self.halted:
            self.halted[node] = reason = telegram.get(Halt.reason)
            self._trace.add("halt", node, f"safe state: {explain(reason)}", reason=reason)
            self._judge.progress.halted(controller, explain(reason))
        if controller == EVALUATOR:
            for section in self.sections:
                text = "disturbed: the evaluator has halted"
                self._trace.add("section", section.name, text, state=SECTION_STATES[DISTURBED])
            self.sections.clear()

    def _notice(self, telegram: Telegram) -> None:
        reason, index = telegram.get(Notice.reason), telegram.get(Notice.subject)
        if telegram.side == 0 and reason != reasons.POWER_UP and index < len(self._all_sections):
            name = self._all_sections[index].name
            self._trace.add("notice", name, explain(reason), reason=reason)

    def _sections(self, telegram: Telegram) -> None:
        first = telegram.group * SECTIONS_PER_GROUP
        for row, section in enumerate(self._all_sections[first : first + SECTIONS_PER_GROUP]):
            state = telegram.get(Sections.state, row)
            before = self.sections.get(section)
            if state == CLEAR:
                self._judge.sections.told_clear(section)
            if state != before and state < len(SECTION_STATES):
                self.sections[section] = state
                word = SECTION_STATES[state]
                # A reset passes through occupied, and its notice says so better.
                text = "" if before == DISTURBED and state != CLEAR else word
                self._trace.add("section", section.name, text, state=word)
                if state == DISTURBED and before is not None:
                    self._judge.progress.disturbed(section.name)

    def _report(self, telegram: Telegram) -> None:
        name = self._names[telegram.source]
        train = self._railway.plant.trains[name]
        train.permitted_m_s = telegram.get(Report.permitted_mm_s) / 1000
        self._judge.authorities.obeys(name, telegram.get(Report.obeys))
        brake, cause = min(telegram.get(Report.brake), EMERGENCY), telegram.get(Report.cause)
        if self._is_news(name, "brake", brake):
            text = "brakes released" if brake == RELEASED else f"{BRAKES[brake]} brake"
            if abs(train.speed_m_s) > 0.1:
                text += f" at {abs(train.speed_m_s) * 3.6:.0f} km/h, {train.where}"
            if brake != RELEASED:
                text += f": {explain(cause)}"
            self._trace.add("brake", name, text, brake=BRAKES[brake], reason=cause)

    def _authority(self, telegram: Telegram) -> None:
        name = self._names.get(telegram.destination, "")
        cause, track = telegram.get(Authority.cause), telegram.get(Authority.end_track)
        if name not in self._railway.plant.trains:
            return
        end = None
        if telegram.get(Authority.rows) and track < len(self._tracks):
            end = self._tracks[track], telegram.get(Authority.end_offset_mm) / 1000
        self._judge.authorities.given(name, end)
        moving_end = cause in (reasons.FULL_REACH, reasons.TRAIN_AHEAD)
        if self._is_news(name, "authority", (cause, None if moving_end else end)):
            text = "no authority" if end is None else f"authority to {end[0].place(end[1])}"
            self._trace.add("authority", name, f"{text}: {explain(cause)}", reason=cause)

    def _outputs(self, controller: str, before: bytes) -> None:
        railway, judge = self._railway, self._judge
        judge.safe_state.energised(controller, any(railway.outputs[controller]))
        if controller == EVALUATOR:
            self._relays(before)
        elif controller == ZONE:
            unit = railway.site.addresses[ZONE] if any(railway.outputs[ZONE]) else 0
            judge.authorities.obeys("the point machines", unit)
        elif any(was > now for was, now in zip(before, railway.outputs[controller], strict=False)):
            judge.progress.braked(controller)

    def _relays(self, before: bytes) -> None:
        railway = self._railway
        vouching = dict.fromkeys(railway.site.points, False)
        for section in self._all_sections:
            clear = railway.energised(EVALUATOR, section.index)
            if clear != (before[section.index : section.index + 1] == b"\1"):
                self._judge.sections.relay(section, clear)
            if clear:
                vouching |= {point.name: True for point, _ in section.bounds}
        for name, anything in vouching.items():
            self._judge.safe_state.energised(name, anything)

    def sample_plant(self) -> None:
        for name, train in self._railway.plant.trains.items():
            track, offset_m = train.place
            ahead_m = self._judge.authorities.ahead_m(name)
            self._trace.add(
                "position",
                name,
                track=track.name,
                front_m=round(track.start_m + offset_m, 2),
                speed_km_h=round(train.speed_m_s * 3.6, 2) + 0,
                permitted_km_h=round(train.permitted_m_s * 3.6, 2),
                authority_m=None if ahead_m is None else round(ahead_m, 1),
            )

    def watch_points(self) -> None:
        for turnout, machine in self._railway.plant.machines.items():
            lie = "not detected" if machine.lie is None else ("normal", "reverse")[machine.lie]
            if self._is_news(turnout.name, "lie", lie):
                self._trace.add("points", turnout.name, lie, lie=lie)
