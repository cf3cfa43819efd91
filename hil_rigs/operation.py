"""A running railway, as a test or an operator works it. This is what the `rig` fixture gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ValidationError

from firmware.protocols.trackside import DISTURBED
from hil_rigs.plant.points import LIES
from hil_rigs.run import Run
from hil_rigs.scenario.events import EventError
from hil_rigs.scenario.schema import Event
from host_tools.files.document import suggestion
from host_tools.reasons import explain
from host_tools.telegrams import SECTION_STATES, SIDES, mode_name

_LOOK_EVERY_S = 0.01
_OF_A_FILE = {"at_s", "passing", "variants", "do"}

T = TypeVar("T")


@dataclass(frozen=True)
class TrainState:
    track: str
    front_m: float  # chainage
    speed_km_h: float
    permitted_km_h: float
    brake: str  # released, service or emergency, by the train lines
    arrived: bool
    mode: str  # This and the rest are as the cab last showed.
    cause: str  # of a brake or a traction cut, in words
    alarm: str


class Operation:
    """Time passes only in `wait` and `wait_until`. A wrong name raises `ValueError`."""

    def __init__(self, run: Run) -> None:
        self.events: list[dict[str, Any]] = []  # the trace's, that have text
        self._run = run
        self._site = run.scenario.site
        run.trace.listeners.append(
            lambda event: self.events.append(event) if event["text"] else None
        )

    @property
    def time_s(self) -> float:
        return self._run.scheduler.now_us / 1e6

    def wait(self, seconds: float) -> None:
        self._run.run_until(self.time_s + seconds)

    def wait_until(self, condition: Callable[[], object], within_s: float) -> float:
        """Returns how long it took, to 10 ms. Raises `AssertionError` if it takes too long."""
        __tracebackhide__ = True
        began_s = self.time_s
        while not condition():
            left_s = began_s + within_s - self.time_s
            if left_s < 1e-6:
                self._run.check_rig()
                raise AssertionError(f"not within {within_s:g} s, at {self.time_s:.2f} s")
            self.wait(min(_LOOK_EVERY_S, left_s))
        return round(self.time_s - began_s, 6)

    def section(self, name: str) -> str:
        """`clear` by its relay; otherwise `occupied` or `disturbed`, as the evaluator says."""
        section = _known(self._site.sections, name, "section")
        if all(self._run.railway.energised(*relay) for relay in self._site.relays(section)):
            return "clear"
        if section.on_line:
            return "occupied"
        state = self._run.observer.sections.get(section, DISTURBED)
        running = not any(self.halted(section.unit))
        return SECTION_STATES[min(state, 1) if running else DISTURBED]

    def train(self, name: str) -> TrainState:
        train = _known(self._run.railway.plant.trains, name, "train on the line")
        track, offset_m = train.place
        cab = _known(self._run.railway.cabs, name, "equipped train")
        brake = "released" if train.service_brake.energised else "service"
        return TrainState(
            track.name,
            track.start_m + offset_m,
            train.speed_m_s * 3.6,
            train.permitted_m_s * 3.6,
            brake if train.emergency_brake.energised else "emergency",
            name in self._run.judge.progress.arrived,
            "failure" if self.halted(name) else mode_name(cab.mode),
            *(explain(reason) if reason else "" for reason in (cab.cause, cab.alarm)),
        )

    def points(self, name: str) -> str | None:
        """`normal` or `reverse`, or None between the two."""
        machines = {turnout.name: m for turnout, m in self._run.railway.plant.machines.items()}
        lie = _known(machines, name, "turnout").lie
        return None if lie is None else LIES[lie]

    def halted(self, controller: str) -> dict[str, str]:
        """Why each of its channels that has announced its safe state is in it, by letter."""
        _known(self._run.railway.nodes, controller, "running controller")
        reasons = {side: self._run.observer.halted.get(f"{controller}.{side}") for side in SIDES}
        return {side: explain(reason) for side, reason in reasons.items() if reason is not None}

    def do(self, action: str, /, node: str | None = None, **keys: object) -> None:
        """Any event of a scenario file, now."""
        for key in sorted(keys.keys() & _OF_A_FILE):
            raise EventError(key, "is for a scenario file; this event happens now")
        try:
            event = Event.model_validate({**keys, "at_s": 0, "do": action, "node": node})
        except ValidationError as error:
            first = error.errors()[0]
            raise EventError(str(first["loc"][0]), first["msg"].lower()) from None
        self._run.carry_out(event)

    def set_route(self, train: str, route: str) -> None:
        """The signaller asks for it after those that the train already has."""
        _known(self._run.railway.plant.trains, train, "train on the line")
        self._run.signaller.add_route(train, _known(self._site.routes, route, "route"))


def _known(names: dict[str, T], name: str, what: str) -> T:
    if name not in names:
        raise ValueError(f"no {what} is called {name!r}{suggestion(name, names)}")
    return names[name]
