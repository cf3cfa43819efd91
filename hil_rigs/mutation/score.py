"""Prints the survivors and the score, and applies the gates."""

import json
from collections import Counter
from collections.abc import Callable

from hil_rigs.mutation.branches import percent
from hil_rigs.mutation.mutants import Mutant
from hil_rigs.mutation.project import Name
from hil_rigs.mutation.trial import KILLED, SURVIVED, TIMED_OUT, Verdict

LEAST_PERCENT = 90


def report_mutants(
    verdicts: dict[Mutant, Verdict],
    areas: dict[str, str],
    explained: dict[Name, str],
    stale: list[Name],
) -> bool:
    """Returns whether every gate is met."""
    survivors = [mutant for mutant, verdict in verdicts.items() if verdict.fate == SURVIVED]
    unexplained = [mutant for mutant in survivors if mutant.name not in explained]
    _print_survivors(unexplained, verdicts)
    for mutant, verdict in verdicts.items():
        if verdict.fate != SURVIVED and mutant.name in explained:
            print(f"explained, but {verdict.fate}: {': '.join(mutant.name)}")
    for name in stale:
        print(f"explained, but there is no such mutant: {': '.join(name)}")
    _print_table(verdicts, lambda mutant: mutant.operator)
    _print_table(verdicts, lambda mutant: areas[mutant.file])
    total, dead = len(verdicts), len(verdicts) - len(survivors)
    remembered = sum(verdict.remembered for verdict in verdicts.values())
    print(
        f"\n{dead} of {total} mutants died ({remembered} in earlier runs): "
        f"{percent(dead, total)}, of {LEAST_PERCENT} % needed\n"
        f"{len(unexplained)} of {len(survivors)} survivors have no explanation"
    )
    return 100 * dead >= LEAST_PERCENT * total and not unexplained and not stale


def _print_survivors(survivors: list[Mutant], verdicts: dict[Mutant, Verdict]) -> None:
    """In the form of the file of explanations, with each reason left blank."""
    heading = ""
    for mutant in survivors:
        if heading != (heading := f'["{mutant.file}"."{mutant.function}"]'):
            print(f"\n{heading}")
        verdict = verdicts[mutant]
        tests = f"{verdict.tried} of {verdict.reaching} tests" if verdict.reaching else "unreached"
        place = f"{mutant.source / mutant.file}:{mutant.line}"
        print(f'{json.dumps(mutant.change)} = ""  # {place}, {tests}')
    if survivors:
        print()


def _print_table(verdicts: dict[Mutant, Verdict], group: Callable[[Mutant], str]) -> None:
    fates = (KILLED, TIMED_OUT, SURVIVED)
    counts = Counter((group(mutant), verdict.fate) for mutant, verdict in verdicts.items())
    print("\n" + " " * 12 + "".join(f"{title:>11}" for title in (*fates, "dead")))
    for name in sorted({name for name, _ in counts}):
        row = [counts[name, fate] for fate in fates]
        share = percent(sum(row) - counts[name, SURVIVED], sum(row))
        print(f"{name:<12}" + "".join(f"{cell:>11}" for cell in (*row, share)))
