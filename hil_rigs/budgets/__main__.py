"""Prints the board's costs, and exits with 1 if any is over its budget."""

import sys

from rich.console import Console
from rich.table import Table

from hil_rigs.budgets.board import measure
from host_tools.errors import RigError


def main() -> int:
    console = Console(width=120)
    table = Table(title="On the emulated Cortex-M4", box=None, title_justify="left")
    table.add_column("Role")
    for heading in (
        "Cycles",
        "Worst cycle",
        "Budget",
        "UART ms",
        "Allocates",
        "Heap KiB",
        "Budget",
        "",
    ):
        table.add_column(heading, justify="right")
    try:
        with console.status("Counting instructions"):
            costs = list(measure())
    except RigError as error:
        print(error, file=sys.stderr)
        return 3
    for cost in costs:
        table.add_row(
            cost.role,
            str(cost.cycles),
            f"{cost.instructions:,}",
            f"{cost.budget_instructions:,}",
            f"{cost.sending_ms:.1f}",
            "yes" if cost.allocates else "no",
            f"{cost.heap_kib:.1f}",
            str(cost.budget_heap_kib),
            "ok" if cost.within_budget else "OVER",
        )
    console.print(table)
    return 0 if all(cost.within_budget for cost in costs) else 1


if __name__ == "__main__":
    sys.exit(main())
