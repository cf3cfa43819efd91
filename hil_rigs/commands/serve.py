"""`vitalrail serve`."""

import math
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.text import Text

from firmware.interface_unit.unit import PERIOD_MS
from hil_rigs.commands.prompt import Prompt
from hil_rigs.monitor import orders
from hil_rigs.operation import Operation
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.station import SHIPPED_SCENARIO, Station, with_reset
from hil_rigs.timeline import Timeline
from hil_rigs.trace import Event
from host_tools.checks import load_checked_site
from host_tools.files.text import printable
from host_tools.rasta.udp import UdpEndpoint, now_ms
from host_tools.sci_tds.describe import describe, in_words
from host_tools.sci_tds.interface import SHIPPED, Interface, load_interface, mismatches

_PERIOD_S = PERIOD_MS / 1000
_MOST_CATCH_UP_S = 0.25  # Beyond this the railway loses time, so that trains do not race.
_UNJUDGED = "progress"  # Whether trains get on is now up to the interlocking too.
_HINT = "wheel POINT rising | kill NODE | restart NODE | help | quit"


def serve_station(
    name: str | None,
    interface_file: Path | None,
    variant: str | None,
    seed: int | None,
    reset: str | None,
    for_s: float | None,
) -> bool:
    """Returns whether the judge found it safe."""
    interface = load_interface(interface_file or SHIPPED)
    scenario = load_scenario(SHIPPED_SCENARIO if name is None else name, variant, load_checked_site)
    if reset is not None:
        scenario = with_reset(scenario, reset)
    interface.names_for(scenario.site)  # A fault in the files comes before a busy port.
    run = Run(scenario, seed)
    with UdpEndpoint(interface.rasta(at_tds=True), interface.channels(at_tds=True)) as udp:
        server = _Server(run, interface, udp)
        with run, suppress(KeyboardInterrupt):
            server.serve(for_s or math.inf)
    return server.conclude()


class _Server:
    def __init__(self, run: Run, interface: Interface, udp: UdpEndpoint) -> None:
        self._run = run
        self._interface = interface
        self._udp = udp
        self._console = Console(highlight=False)
        self._timeline = Timeline(self._console)
        self._railway = Operation(run)
        self._station = Station(run, interface, udp.endpoint)
        self._station.unit.on_telegram = self._note_telegram
        self._connection = 0
        self._mismatches: list[str] = []  # that have been told
        self._lost_s = 0.0
        run.trace.listeners.append(self._show)

    def serve(self, for_s: float) -> None:
        railway, udp = self._railway, self._udp
        prompt = Prompt(partial(orders.obey, railway), self._say)
        self._introduce()
        began_s = time.monotonic()
        while railway.time_s < for_s and not prompt.quit:
            railway.wait(_PERIOD_S)
            railway.events.clear()
            udp.poll()
            self._note_rasta()
            self._station.step(now_ms())
            udp.poll()
            prompt.attend()
            due_s = began_s + self._lost_s + railway.time_s
            self._lost_s += max(time.monotonic() - due_s - _MOST_CATCH_UP_S, 0)
            time.sleep(max(due_s - time.monotonic(), 0))

    def conclude(self) -> bool:
        found = [v for v in self._run.judge.record.violations if v.invariant != _UNJUDGED]
        self._timeline.flush()
        for violation in found:
            self._say(f"{violation.invariant} at {violation.time_s:.2f} s: {violation.detail}")
        if self._lost_s >= _MOST_CATCH_UP_S:
            self._say(f"This machine could not keep up: the railway lost {self._lost_s:.1f} s.")
        self._say(f"{'FAIL' if found else 'PASS'}  served for {self._railway.time_s:.1f} s")
        return not found

    def _introduce(self) -> None:
        site, file = self._run.scenario.site, self._interface.file
        self._say(
            f"Serving {site.file.name} as {file.tds.name} to {file.interlocking.name}, "
            f"with {site.file.axle_counter.reset} resets, by {self._interface.document.path}"
        )
        for (host, port), (to_host, to_port) in self._interface.channels(at_tds=True):
            self._say(f"  listening on {host} port {port}, sending to {to_host} port {to_port}")
        if self._interface.caution:
            self._say(self._interface.caution)
        self._say(_HINT)

    def _say(self, words: str) -> None:
        self._timeline.flush()
        self._console.print(Text(printable(words)), soft_wrap=True)

    def _show(self, event: Event) -> None:
        if (event["kind"], event["subject"]) != ("violation", _UNJUDGED):
            self._timeline.show(event)

    def _note_rasta(self) -> None:
        endpoint = self._udp.endpoint
        connection = endpoint.connections if endpoint.up else 0
        if connection != self._connection:
            self._connection = connection
            self._run.trace.add("sci", "RaSTA", "up" if connection else f"down: {endpoint.ending}")
        for words in () if endpoint.up else mismatches(endpoint.discarded):
            if words not in self._mismatches:
                self._mismatches.append(words)
                self._run.trace.add("sci", "RaSTA", words)

    def _note_telegram(self, message: bytes) -> None:
        fields = describe(message)
        if fields is None:
            self._run.trace.add("sci", "RaSTA", f"not SCI-TDS: {message[:64].hex()}")
        else:
            self._run.trace.add(
                "sci", f"{fields['sender']} > {fields['receiver']}", in_words(fields)
            )
