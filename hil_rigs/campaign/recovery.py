"""What staff do once the faults are over. Each step needs its own cause, so none hides a fault."""

from collections.abc import Iterator
from typing import Any

from firmware.protocols import radio, reasons
from firmware.protocols.trackside import OCCUPIED
from firmware.vital.channel import Channel
from hil_rigs.campaign.catalogue import Keys
from hil_rigs.campaign.hypothesis import in_use
from hil_rigs.nodes import Node
from hil_rigs.plant.train import MovingTrain
from hil_rigs.run import Run

_PATIENCE_S = 4  # for a symptom to pass by itself, and for a step to work


class Recovery:
    """The scenario's own staff already reset disturbed sections and register trains."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._since_s: dict[str, float] = {}
        self._authority_ends_at: dict[str, int] = {}
        self._may_have_parted: set[str] = set()
        self._releases: dict[str, Keys] = {}  # by subject, for orders that may still stand
        self.idle = True  # It has nothing in hand.
        run.trace.listeners.append(self._note)

    def _note(self, event: dict[str, Any]) -> None:
        if event["kind"] == "authority":
            self._authority_ends_at[event["subject"]] = event.get("reason", reasons.NONE)
        elif event["kind"] == "notice" and event.get("reason") == reasons.TRAIN_PARTED:
            self._may_have_parted.add(event["subject"])
        elif event["kind"] == "fault" and event["do"] == "restart":
            self._may_have_parted.discard(event["subject"])
        elif event["kind"] == "command":
            self._note_answer(event["subject"], event["text"])

    def _note_answer(self, subject: str, text: str) -> None:
        """The desk repeats an order that restricts until it is answered, but never a release."""
        if text in ("stop off", "lifted"):
            self._releases.pop(subject, None)
        elif subject.startswith("restriction "):
            self._releases[subject] = {"do": "lift", "number": int(subject.split()[1])}
        elif "stop on" in text or "stop off" in text:
            one = {"do": "stop", "train": subject}
            whom = one if subject in self._run.railway.cabs else {"do": "stop-all"}
            self._releases[subject] = whom | {"on": False}

    def steps(self, now_s: float) -> list[Keys]:
        wanted = {repr(step): step for step in self._wanted()}
        self._since_s = {key: self._since_s.get(key, now_s) for key in wanted}
        self.idle = not wanted
        due = [key for key in wanted if now_s - self._since_s[key] >= _PATIENCE_S]
        self._since_s |= dict.fromkeys(due, now_s + _PATIENCE_S / 2)
        return [wanted[key] for key in due]

    def _wanted(self) -> Iterator[Keys]:
        run = self._run
        trains = run.railway.plant.trains
        for name, nodes in run.railway.nodes.items():
            if any(map(_is_down, nodes)) and not (name in trains and trains[name].speed_m_s):
                yield {"do": "restart", "node": name}
        yield from self._releases.values()
        # To the zone, this reset looks like a vehicle moving in among the trains next door.
        still, busy = not any(train.speed_m_s for train in trains.values()), in_use(run, 0)
        for section, state in run.observer.sections.items() if still else ():
            if state == OCCUPIED and section not in busy and not section.on_line:
                yield {"do": "reset", "section": section.name, "key": True}
        if run.scenario.site.radio_trains and not all(
            line.confirmed for line in run.desk.lines.values() if line.online
        ):
            yield {"do": "confirm-restrictions"}
        for name in run.railway.cabs:
            if not trains[name].speed_m_s and name not in run.judge.progress.arrived:
                yield from self._for_standing(trains[name])
                yield from self._for_held_behind(name)

    def _for_held_behind(self, name: str) -> Iterator[Keys]:
        """A section with both trains in it cannot clear, so only staff can prove a train whole."""
        trains = self._run.railway.plant.trains
        if self._authority_ends_at.get(name) == reasons.TRAIN_AHEAD:
            for ahead in sorted(self._may_have_parted - {name}):
                if not trains[ahead].speed_m_s and "low-air" not in trains[ahead].faults:
                    yield {"do": "restart", "node": ahead}

    def _for_standing(self, train: MovingTrain) -> Iterator[Keys]:
        run, name = self._run, train.name
        cab, by_radio = run.railway.cabs[name], bool(run.scenario.site.radio_trains)
        if by_radio and cab.mode in (radio.STAFF_RESPONSIBLE, radio.SHUNTING):
            yield {"do": "restart", "node": name}
        elif not by_radio and cab.mode == radio.SHUNTING:
            yield {"do": "press", "train": name, "button": "shunt"}
        elif train.driver == "waiting" and "low-air" not in train.faults:
            yield {"do": "drive", "train": name, "driver": "good"}
        if by_radio and run.desk.status(run.scenario.site.trains[name]).stopped:
            yield {"do": "stop", "train": name, "on": False}
        if cab.alarm:
            yield {"do": "press", "train": name, "button": "acknowledge"}
        elif not by_radio and cab.mode in (radio.STAND_BY, radio.POST_TRIP):
            yield {"do": "press", "train": name, "button": "start"}
        if self._authority_ends_at.get(name) == reasons.SECTION_BLOCKED and not train.on_sight:
            yield {"do": "on-sight", "train": name, "on": True}


def _is_down(node: Node) -> bool:
    """As its lamps would show."""
    program = node.board.program
    return not isinstance(program, Channel) or program.reason != reasons.NONE
