"""A run in words, for a terminal."""

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from hil_rigs.report.margins import in_words, worst_of_each_kind
from hil_rigs.run import Result
from hil_rigs.trace import Event
from host_tools.files.text import printable

_STYLES = {
    "violation": "bold white on red",
    "fault": "bold magenta",
    "halt": "bold red",
    "driver": "magenta",
    "mode": "cyan",
    "alarm": "bold yellow",
    "traction cut": "yellow",
    "arrival": "bold green",
    "authority": "dim",
    "disturbed": "yellow",
    "service": "bold yellow",
    "emergency": "red",
    "clear": "green",
}
_SUBJECT_CELLS = 12


def listed(counters: dict[str, int]) -> str:
    return ", ".join(f"{what}: {count}" for what, count in counters.items())


def event_line(event: Event, subjects: str) -> Text:
    subjects = printable(subjects)
    style = _STYLES.get(event.get("state") or event.get("brake") or event["kind"], "")
    return Text.assemble(
        (f"{event['time_s']:7.2f} s  ", "dim"),
        (subjects + " " * max(_SUBJECT_CELLS - cell_len(subjects), 0) + " ", "bold"),
        (printable(event["text"]), style),
    )


class Timeline:
    """Prints events as they come. The same words said of several subjects at once share a line."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._alike: list[Event] = []

    def show(self, event: Event) -> None:
        first = self._alike[0] if self._alike else event
        if event["time_s"] - first["time_s"] > 0.1:
            self.flush()
        if event["text"]:
            if event["text"] != first["text"]:
                self.flush()
            self._alike.append(event)

    def flush(self) -> None:
        if not self._alike:
            return
        subjects = ", ".join(alike["subject"] for alike in self._alike)
        self._console.print(event_line(self._alike[0], subjects), soft_wrap=True)
        self._alike = []

    def conclude(self, result: Result, wall_s: float) -> None:
        self.flush()
        lines = [Text()]
        for reaction in result.reactions:
            text = f"{reaction.what}: {reaction.time_ms:g} ms at worst, of {reaction.budget_ms:g}"
            lines.append(Text(printable(text)))
        for margin in worst_of_each_kind(result.margins):
            text = f"least margin: {margin.subject}, {in_words(margin)}"
            lines.append(Text(printable(text)))
        if result.worst_lag_ms:
            lines.append(Text(f"the rig ran {result.worst_lag_ms:.1f} ms late at worst"))
        for name, counters in result.counters.items():
            lines.append(Text(printable(f"{name} counted {listed(counters)}"), "dim"))
        for violation in result.violations:
            text = f"{violation.invariant} at {violation.time_s:.2f} s: {violation.detail}"
            lines.append(Text(printable(text), "red"))
        passed = result.verdict == "pass"
        arrived = f"{len(result.arrived_s)} of {result.trains} trains arrived; "
        lines.append(
            Text.assemble(
                (result.verdict.upper(), "bold green" if passed else "bold red"),
                f"  {arrived if result.arrived_s else ''}"
                f"{result.simulated_s:g} s run in {wall_s:.1f} s, "
                f"{result.simulated_s / wall_s:.3g} times real time",
            )
        )
        for line in lines:
            self._console.print(line, soft_wrap=True)
