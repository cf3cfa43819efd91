"""Watches the wires, as a bench instrument would, and tells the judge and the trace.

It never looks inside a controller, so it works the same wherever the firmware runs.
"""

from operator import gt

from firmware.atp.onboard import LINE_BREAKER
from firmware.protocols import radio, reasons
from firmware.protocols.radio import RELEASED, Authority, Report
from firmware.protocols.trackside import CLEAR, DISTURBED
from hil_rigs.judge.judge import Judge
from hil_rigs.plant.points import LIES
from hil_rigs.railway import Railway
from hil_rigs.trace import Trace
from host_tools.listener import Listener
from host_tools.reasons import explain
from host_tools.site.model import Section
from host_tools.telegrams import BRAKE_WORDS, BRAKES, Telegram, mode_name, split_datagram

SILENT_US = 1_500_000  # Every channel sends a sync each second.

_ON_STAFFS_WORD = (radio.STAFF_RESPONSIBLE, radio.SHUNTING, radio.POST_TRIP, radio.ISOLATION)


class Observer(Listener):
    def __init__(self, railway: Railway, judge: Judge, trace: Trace) -> None:
        super().__init__(railway.site, trace.add)
        self.reported_at: dict[str, tuple[int, float]] = {}  # by train: when, and its true front
        self._railway = railway
        self._judge = judge
        self._trace = trace
        self._tracks = list(railway.site.tracks.values())
        self._relays_resting_on: dict[str, set[Section]] = {}  # by point
        self._said: dict[tuple[str, str], object] = {}
        # As sent: what a faulty link then makes of a telegram is not the controller's doing.
        railway.bus.sent_taps.append(self.hear)
        railway.network.taps.append(lambda at, data: self.hear(at, *split_datagram(data)))
        railway.on_outputs.append(self._outputs)

    def restarted(self, node: str) -> None:
        self.halted.pop(node, None)

    def _is_news(self, subject: str, topic: str, value: object) -> bool:
        news = self._said.get((subject, topic)) != value
        self._said[subject, topic] = value
        return news

    def on_halt(self, controller: str, node: str, reason: int) -> None:
        super().on_halt(controller, node, reason)
        self._judge.progress.halted(controller, explain(reason))

    def on_data(self, controller: str) -> None:
        self._judge.safe_state.spoke(controller)

    def on_section(self, section: Section, state: int) -> None:
        before = self.sections.get(section, DISTURBED)
        super().on_section(section, state)
        if state == CLEAR:
            self._judge.sections.told_clear(section)
        elif state == DISTURBED and before != DISTURBED:
            self._judge.progress.disturbed(section.name)

    def on_report(self, train: str, telegram: Telegram) -> None:
        super().on_report(train, telegram)
        moving = self._railway.plant.trains.get(train)
        if moving is None or not moving.equipped:
            return
        self.reported_at[train] = self._railway.scheduler.now_us, moving.front_m
        moving.permitted_m_s = telegram.get(Report.permitted_mm_s) / 1000
        self._judge.command.obeys(train, telegram.get(Report.obeys))
        mode, brake = telegram.get(Report.mode), telegram.get(Report.brake)
        cause, alarm = telegram.get(Report.cause), telegram.get(Report.alarm)
        self._railway.cabs[train].show(mode, cause, alarm)
        self._judge.authorities.supervised(train, mode not in _ON_STAFFS_WORD)
        if self._is_news(train, "mode", mode):
            self._trace.add("mode", train, mode_name(mode), mode=mode_name(mode))
        if self._is_news(train, "brake", brake):
            text = BRAKE_WORDS[brake]
            if abs(moving.speed_m_s) > 0.1:
                text += f" at {abs(moving.speed_m_s) * 3.6:.0f} km/h, {moving.where}"
            if brake != RELEASED:
                text += f": {explain(cause)}"
            self._trace.add("brake", train, text, brake=BRAKES[brake], reason=cause)
        if self._is_news(train, "alarm", alarm) and alarm:
            text = "" if alarm == cause else f"alarm: {explain(alarm)}"
            self._trace.add("alarm", train, text, reason=alarm)

    def on_authority(self, train: str, telegram: Telegram) -> None:
        super().on_authority(train, telegram)
        if train not in self._railway.plant.trains:
            return
        cause, track = telegram.get(Authority.cause), telegram.get(Authority.end_track)
        end = None
        if telegram.get(Authority.granted) and track < len(self._tracks):
            end = self._tracks[track], telegram.get(Authority.end_offset_mm) / 1000
        self._judge.authorities.given(train, end)
        self._judge.command.authority(telegram.source, train, end is not None)
        moving_end = cause in (reasons.FULL_REACH, reasons.TRAIN_AHEAD)
        if self._is_news(train, "authority", (cause, None if moving_end else end)):
            text = "no authority" if end is None else f"authority to {end[0].place(end[1])}"
            self._trace.add("authority", train, f"{text}: {explain(cause)}", reason=cause)

    def _outputs(self, controller: str, before: bytes) -> None:
        railway, judge = self._railway, self._judge
        judge.safe_state.energised(controller, any(railway.outputs[controller]))
        if controller in railway.site.evaluators or controller in railway.site.points:
            self._relays(controller, before)
        elif controller in railway.site.units:
            judge.command.points(railway.relay_rooms[railway.site.units[controller]].driving())
        elif any(map(gt, before[: LINE_BREAKER + 1], railway.outputs[controller])):
            judge.progress.braked(controller)

    def _relays(self, controller: str, before: bytes) -> None:
        railway, site = self._railway, self._railway.site
        for pin, section in enumerate(site.sections_shown_by(controller)):
            clear = railway.energised(controller, pin)
            if clear == (before[pin : pin + 1] == b"\1"):
                continue
            self._judge.sections.relay(section, controller, clear)
            if section.on_line:  # Nothing but its relays tells of it.
                state = "clear" if clear else "occupied"
                self._trace.add(
                    "section", section.name, f"{state} at {controller}", state=state, at=controller
                )
                continue
            if site.file.section[section.index].track_circuit:
                continue  # Its relay may rest on the circuit alone.
            for point, _ in section.bounds:
                resting = self._relays_resting_on.setdefault(point.name, set())
                (resting.add if clear else resting.discard)(section)
                self._judge.safe_state.energised(point.name, bool(resting))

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
            way = machine.detected
            lie = "not detected" if way is None else LIES[way]
            if self._is_news(turnout.name, "lie", lie):
                self._trace.add("points", turnout.name, lie, lie=lie)
