"""Runs the drill on the shipped sites, on every core."""

import argparse
import sys
from collections import Counter
from multiprocessing import Pool

from rich.console import Console
from rich.progress import track
from rich.table import Table

from hil_rigs.drill.pairs import shipped_pairs
from hil_rigs.drill.trial import PHASES, cases, run_case
from host_tools.site.model import UNIT_LETTERS


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.drill", description=__doc__)
    parser.add_argument("every", nargs="?", type=int, default=1, help="n runs every nth case")
    every = parser.parse_args(arguments).every
    if every < 1:
        parser.error(f"every must be 1 or more, not {every}")
    console = Console(width=120, highlight=False)
    chosen = list(cases(shipped_pairs()))[::every]
    with Pool() as pool:
        outcomes = list(track(pool.imap(run_case, chosen), "Drilling", len(chosen), transient=True))
    counts = Counter(each for outcome in outcomes for each in outcome.switch_overs)
    table = Table("Switch-overs at", *(f"to {letter}" for letter in UNIT_LETTERS), box=None)
    for phase in PHASES:
        table.add_row(phase, *(str(counts[phase, letter]) for letter in UNIT_LETTERS))
    console.print(table)
    failed = [outcome for outcome in outcomes if outcome.faults]
    for outcome in failed:
        console.print(f"{outcome.case}: {'; '.join(outcome.faults)}", markup=False)
    console.print(
        f"{len(shipped_pairs())} pairs of routes, {len(outcomes)} runs, {len(failed)} failed. "
        f"Authorities flowed again within {max(o.longest_gap_s for o in outcomes):.2f} s."
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
