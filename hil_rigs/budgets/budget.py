"""A budget, and the table that sets each beside its measurement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from rich.table import Table


@dataclass(frozen=True)
class Budget:
    what: str
    limit: float
    unit: str = ""
    decimals: int = 0
    at_least: bool = False
    by_host_clock: bool = False  # Then it varies with the host, and a miss fails nothing.

    def is_met(self, measured: float) -> bool:
        return measured >= self.limit if self.at_least else measured <= self.limit


Figures = Iterator[tuple[Budget, float]]


def table(budgets: Sequence[Budget], measured: Mapping[Budget, float]) -> Table:
    shown = Table("What", box=None)
    shown.add_column("Budget", justify="right")
    shown.add_column("Measured", justify="right")
    shown.add_column("Unit")
    shown.add_column("")
    for budget in budgets:
        limit = f"{'>=' if budget.at_least else '<='} {budget.limit:,.10g}"
        value, verdict = "", "[yellow]not measured"
        if budget in measured:
            value = f"{measured[budget]:,.{budget.decimals}f}"
            verdict = "[green]ok" if budget.is_met(measured[budget]) else "[bold red]MISSED"
        what = budget.what + " *" * budget.by_host_clock
        shown.add_row(what, limit, value, budget.unit, verdict)
    if any(budget.by_host_clock for budget in budgets):
        shown.caption = " * By the host's clock. It varies, so a miss does not fail the run."
        shown.caption_justify = "left"
    return shown
