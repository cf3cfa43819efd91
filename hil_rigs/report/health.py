"""The rows of a report's health chart: each controller, its two channels, and what befell it."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from hil_rigs.report import schema
from hil_rigs.report.reading import Replay
from host_tools.telegrams import SIDES

_MOST_SOUND = 3  # More sound controllers of a kind than this share a line.


class Stretch(NamedTuple):
    from_s: float
    to_s: float
    state: str


@dataclass(frozen=True)
class Unit:
    name: str
    kind: str
    channels: dict[str, list[Stretch]]  # by side
    roles: list[Stretch]
    troubles: list[schema.Event]  # its faults and halts

    @property
    def is_heard(self) -> bool:
        return any(self.channels.values())

    @property
    def is_sound(self) -> bool:
        states = [{stretch.state for stretch in own} for own in self.channels.values()]
        return not self.troubles and all(own == {"running"} for own in states)


class Units(NamedTuple):
    shown: list[Unit]
    sound: Counter[str]  # the rest, by kind
    unheard: Counter[str]


def units_of(run: Replay) -> Units:
    states: dict[str, list[tuple[float, str]]] = {}
    for health in run.health:
        states.setdefault(health.channel, []).append((health.time_s, health.state))
    roles: dict[str, list[tuple[float, str]]] = {}
    troubles: dict[str, list[schema.Event]] = {}
    for event in run.events:
        known = event.subject in run.header.controllers
        controller = event.subject if known else event.subject.rpartition(".")[0]
        if event.role:
            roles.setdefault(controller, []).append((event.time_s, event.role))
        elif event.kind in ("fault", "halt"):
            troubles.setdefault(controller, []).append(event)
    units = []
    for name, kind in run.header.controllers.items():
        own = {side: states.get(f"{name}.{side}", []) for side in SIDES}
        # A unit has no role from when it stops, until it says that it has one.
        stops = [(at_s, "") for side in own.values() for at_s, state in side if state != "running"]
        held = _stretches(sorted(roles.get(name, []) + stops), run.end_s)
        channels = {side: _stretches(changes, run.end_s) for side, changes in own.items()}
        units.append(
            Unit(name, kind, channels, [r for r in held if r.state], troubles.get(name, []))
        )
    sound = Counter(unit.kind for unit in units if unit.is_sound and not unit.roles)
    sound = Counter({kind: count for kind, count in sound.items() if count > _MOST_SOUND})
    return Units(
        [
            unit
            for unit in units
            if unit.troubles
            or unit.roles
            or (unit.is_heard and not (unit.is_sound and unit.kind in sound))
        ],
        sound,
        Counter(unit.kind for unit in units if not unit.is_heard and not unit.troubles),
    )


def _stretches(changes: list[tuple[float, str]], end_s: float) -> list[Stretch]:
    return [
        Stretch(from_s, max(to_s, from_s), state)
        for (from_s, state), (to_s, _) in pairwise([*changes, (end_s, "")])
    ]
