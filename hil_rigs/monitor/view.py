"""Draws a railway's state, from what a listener has heard."""

from collections import deque
from collections.abc import Callable, Mapping

from rich.columns import Columns
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.rule import Rule
from rich.segment import Segment
from rich.text import Text

from firmware.protocols.trackside import Count
from hil_rigs.monitor.cabs import cabs, cell
from hil_rigs.monitor.zones import enforced
from hil_rigs.observer import SILENT_US
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.points import LIES
from hil_rigs.timeline import event_line, listed
from hil_rigs.trace import Event
from host_tools.listener import Listener
from host_tools.reasons import explain
from host_tools.site.model import Section
from host_tools.telegrams import SECTION_STATES, SIDES

_SECTION_STYLES = ("black on yellow", "white on red", "black on green")
_KEPT_EVENTS = 200
_EVENTS_OFF_SCREEN = 12


def _rule(title: str) -> Rule:
    return Rule(Text(title, "bold"), align="left", style="dim")


class View:
    def __init__(
        self, title: str, listener: Listener, controllers: list[str], plant: Plant | None = None
    ) -> None:
        self.now_us = 0
        self.counters: Callable[[], Mapping[str, dict[str, int]]] = dict
        self.line_state: Callable[[Section], int | None] = lambda section: None
        self.footer: list[Text] = []
        self._title = title
        self._listener = listener
        self._controllers = controllers
        self._plant = plant
        self._events: deque[Event] = deque(maxlen=_KEPT_EVENTS)

    def add_event(self, event: Event) -> None:
        if event["text"]:
            self._events.append(event)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        """On a screen, events get the room that is left, and the footer always shows."""
        free = options.update(height=None)
        lines = console.render_lines(Group(*self._state(), _rule("Events")), free, pad=False)
        footer = console.render_lines(Group(*self.footer), free, pad=False) if self.footer else []
        room = _EVENTS_OFF_SCREEN
        if options.height is not None:
            lines = lines[: max(options.height - len(footer), 0)]
            room = options.height - len(lines) - len(footer)
        events = [event_line(event, event["subject"]) for event in list(self._events)[-room:]]
        for event in events if room > 0 else ():
            event.truncate(options.max_width, overflow="ellipsis")
            lines += console.render_lines(event, free, pad=False)
        if options.height is not None:
            lines += [[]] * (options.height - len(lines) - len(footer))
        for line in lines + footer:
            yield from line
            yield Segment.line()

    def _state(self) -> list[RenderableType]:
        parts: list[RenderableType] = [
            cell(f"{self.now_us / 1e6:.1f} s  {self._title}", "bold"),
            _rule("Sections"),
            Columns(self._sections()),
        ]
        if self._plant is not None and self._plant.trains:
            parts += [_rule("Trains"), *cabs(self._plant, self._listener, self._is_heard)]
        if lines := enforced(self._listener, self._is_heard):
            parts += [_rule("Zones"), *lines]
        units, troubles = self._units()
        return [*parts, _rule("Units"), Columns(units, padding=(0, 3)), *troubles]

    def _sections(self) -> list[Text]:
        listener = self._listener
        cells = []
        for section in listener.site.sections.values():
            state = listener.sections.get(section) if self._is_heard(section.unit) else None
            if section.on_line:
                state = self.line_state(section)
            word = "unknown" if state is None else SECTION_STATES[state]
            style = "reverse" if state is None else _SECTION_STYLES[state]
            cells.append(cell(f" {section.name} {word:<9} ", style))
        for turnout, machine in self._plant.machines.items() if self._plant else ():
            lie = "moving" if machine.lie is None else LIES[machine.lie]
            cells.append(cell(f" {turnout.name} {lie:<9} ", "cyan"))
        return cells

    def _is_heard(self, controller: str, sides: tuple[int, ...] = (0, 1)) -> bool:
        heard_us = self._listener.heard_us
        return all(
            self.now_us - heard_us.get((controller, side), -SILENT_US) < SILENT_US for side in sides
        )

    def _units(self) -> tuple[list[Text], list[Text]]:
        listener = self._listener
        units = []
        for name in self._controllers:
            unit = cell(name)
            for side, letter in enumerate(SIDES):
                if f"{name}.{letter}" in listener.halted and self._is_heard(name, (side,)):
                    unit.append(f" {letter}:safe", "bold red")
                elif self._is_heard(name, (side,)):
                    unit.append(f" {letter}:ok", "green")
                else:
                    unit.append(f" {letter}:silent", "yellow")
            if len(listener.site.units) > 1 and name in listener.roles and self._is_heard(name):
                unit.append(f" {listener.roles[name]}", "cyan")
            count = listener.counts.get(name)
            if count is not None and count.get(Count.failed):
                unit.append(" sensor failed", "bold red")
            elif count is not None and count.get(Count.drifted):
                unit.append(" drifted", "yellow")
            units.append(unit)
        troubles = [cell(f"{n}: {explain(reason)}", "red") for n, reason in listener.halted.items()]
        troubles += [cell(f"{n}: {listed(c)}", "dim") for n, c in self.counters().items() if c]
        return units, troubles
