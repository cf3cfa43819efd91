"""`vitalrail monitor`."""

import time
from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path

from hil_rigs.commands.node import parse_can
from hil_rigs.commands.run import title
from hil_rigs.folders import RUNS, new_folder
from hil_rigs.monitor import orders
from hil_rigs.monitor.screen import Screen
from hil_rigs.monitor.view import View
from hil_rigs.operation import Operation
from hil_rigs.report import page
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.timeline import Timeline
from host_tools.can_logs import read_can_log
from host_tools.checks import load_checked_site
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.listener import Listener
from host_tools.site.model import Site
from host_tools.telegrams import SECTION_STATES

_SLICE_S = 0.03
_LONGEST_PAUSE_S = 5  # of a log, in a replay


def operate(run: Run, out: Path | None, speed: float) -> bool:
    """On a terminal it runs until the operator quits. Returns whether the run passed."""
    railway = Operation(run)
    on_lines = {point.name for line in run.scenario.site.lines.values() for point in line.points}
    heard = [name for name in run.railway.nodes if name not in on_lines]
    view = View(title(run), run.observer, heard, run.railway.plant)
    view.line_state = lambda section: SECTION_STATES.index(railway.section(section.name))
    view.counters = run.counters
    run.trace.listeners.append(view.add_event)
    screen = Screen(view, orders.HINT, partial(orders.obey, railway))
    folder = out or new_folder(RUNS, run.scenario.name)
    run.save_in(folder)
    with run:
        began_s = time.monotonic()
        with screen.shown():
            while screen.is_live or railway.time_s < run.end_s:
                railway.wait(_SLICE_S if run.bench else _SLICE_S * min(speed or 20, 20))
                view.now_us = run.scheduler.now_us
                if run.bench is None and speed:
                    time.sleep(max(began_s + railway.time_s / speed - time.monotonic(), 0))
                screen.attend()
            run.check_rig()
        result = run.finish(wants_arrivals=railway.time_s >= run.end_s)
        wall_s = time.monotonic() - began_s
    Timeline(screen.console).conclude(result, wall_s)
    screen.console.print(printable(f"Report: {folder / page.FILE}"), markup=False, soft_wrap=True)
    return result.verdict == "pass"


def site_to_watch(scenario: str | None, site: Path | None, both: bool) -> Site:
    if both:
        raise InputError("give --replay or --can, not both")
    if (site is None) == (scenario is None):
        raise InputError("say which site the frames are from: give --site, or else a scenario")
    if site:
        return load_checked_site(site)
    return load_scenario(scenario or "", None, load_checked_site).site


class _Watch:
    """A view of the CAN bus alone, which takes no commands."""

    def __init__(self, site: Site, source: str, counters: Counter[str]) -> None:
        self.listener = Listener(site, self._note)
        self.view = View(
            f"{source} on {site.file.name}",
            self.listener,
            [*site.units, *site.evaluators, *(n for n, p in site.points.items() if not p.line)],
        )
        self.view.counters = lambda: {"bus": dict(Counter(dict(counters)) + self.listener.counters)}
        self.screen = Screen(self.view, "quit", self._refuse)

    def _note(self, kind: str, subject: str, text: str = "", **facts: object) -> None:
        time_s = self.view.now_us / 1e6
        self.view.add_event(
            {"time_s": time_s, "kind": kind, "subject": subject, "text": text} | facts
        )

    @staticmethod
    def _refuse(line: str) -> str:
        raise ValueError("this view only listens; the one command is quit")


def replay_log(site: Site, path: Path, speed: float) -> None:
    counters: Counter[str] = Counter()
    watch = _Watch(site, path.name, counters)
    view, screen = watch.view, watch.screen
    last_s = None
    due_s = attend_s = time.monotonic()
    with screen.shown():
        for message in read_can_log(path, counters):
            gap_s = 0 if last_s is None else message.timestamp - last_s
            gap_s, last_s = gap_s if 0 < gap_s < 1e9 else 0, message.timestamp
            due_s += min(gap_s, _LONGEST_PAUSE_S) / speed if speed and screen.is_live else 0
            while (now_s := time.monotonic()) > attend_s or now_s + _SLICE_S < due_s:
                time.sleep(min(max(due_s - now_s, 0), _SLICE_S))
                screen.attend()
                attend_s = time.monotonic() + _SLICE_S
            view.now_us += round(gap_s * 1e6)
            if message.is_error_frame:
                counters["error frames"] += 1
            elif message.is_extended_id and len(message.data) == 8:
                watch.listener.hear(view.now_us, message.arbitration_id, bytes(message.data))
            else:
                counters["foreign"] += 1
        screen.say("The log has ended." + " Type quit." * screen.is_live)
        while screen.is_live:
            time.sleep(_SLICE_S)
            screen.attend()


def watch_bus(site: Site, can: str, options: list[str]) -> None:
    from hal.host.can import CanPort

    with closing(CanPort(*parse_can(can, options))) as port:
        watch = _Watch(site, can, port.counters)
        began_s = time.monotonic()
        with watch.screen.shown():
            while True:
                time.sleep(_SLICE_S)
                watch.view.now_us = round((time.monotonic() - began_s) * 1e6)
                while port.inbox:
                    watch.listener.hear(watch.view.now_us, *port.inbox.popleft())
                watch.screen.attend()
