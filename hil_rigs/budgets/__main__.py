"""Measures every budget, and ends in one table of them.

Exits with 1 if a figure that repeats is missed, or else with 3 if a part could not be measured.
"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from rich.console import Console

from hil_rigs.budgets import (
    board,
    braking,
    capacity,
    channel_faults,
    counting,
    headway,
    occupation,
    simulator,
    zone,
)
from hil_rigs.budgets.budget import Budget, Figures, table
from host_tools.errors import RigError


class Part(NamedTuple):
    about: str
    budgets: Sequence[Budget]
    measure: Callable[[Console], Figures]  # It prints its details there.


PARTS = {
    "wheel": Part("wheels at the worst moment", occupation.BUDGETS, occupation.measure),
    "faults": Part("faults in one channel", channel_faults.BUDGETS, channel_faults.measure),
    "brake": Part("full power through a limit", [braking.BUDGET], braking.measure),
    "board": Part("each role on the emulated Cortex-M4", board.BUDGETS, board.measure),
    "evaluator": Part("128 points on CPython", [capacity.BUDGET], capacity.measure),
    "zone": Part("its cycle on CPython", zone.BUDGETS, zone.measure),
    "headway": Part("trains queue for a station", [], headway.measure),
    **{
        name: Part("the simulator's speed", [budget], partial(simulator.measure, name))
        for name, budget in simulator.BUDGETS.items()
    },
    "counting": Part("wheel pulses on the host", counting.BUDGETS, counting.measure),
}


def _chosen(arguments: list[str] | None) -> list[str]:
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.budgets", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; or all")
    parser.add_argument("--without", nargs="+", default=[], metavar="PART", help="leave these out")
    options = parser.parse_args(arguments)
    for name in (*options.parts, *options.without):
        if name not in PARTS:
            parser.error(f"there is no part {name!r}: choose from {', '.join(PARTS)}")
    chosen = [n for n in PARTS if n in (options.parts or PARTS) and n not in options.without]
    if not chosen:
        parser.error("that leaves no part to measure")
    return chosen


def main(arguments: list[str] | None = None) -> int:
    names = _chosen(arguments)
    console = Console(width=120, highlight=False)
    measured: dict[Budget, float] = {}
    problems = []
    for number, name in enumerate(names, 1):
        # Plain lines, since a spinner's thread would be timed too, and leaves nothing in a log.
        console.print(f"[bold]{number}/{len(names)} {name}[/]: {PARTS[name].about}")
        began_s = time.perf_counter()
        try:
            for budget, value in PARTS[name].measure(console):
                measured[budget] = value
        except RigError as error:
            problems.append(f"{name}: {error}")
        console.print(f" [dim]took {time.perf_counter() - began_s:.1f} s\n")
    if budgets := [budget for name in names for budget in PARTS[name].budgets]:
        console.print(table(budgets, measured))
    for problem in problems:
        print(problem, file=sys.stderr)
    if any(not (b.by_host_clock or b.is_met(value)) for b, value in measured.items()):
        return 1
    return 3 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
