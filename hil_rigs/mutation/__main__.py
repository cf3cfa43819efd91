"""`make mutate` and `make coverage`. Exits 1 if a gate fails, 2 on bad input, 3 if it fails."""

import argparse
import os
import sys
import traceback
from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path

from hil_rigs.mutation.branches import files_in, report_branches
from hil_rigs.mutation.cache import Cache
from hil_rigs.mutation.forks import spread
from hil_rigs.mutation.mutants import Mutant, mutants_of
from hil_rigs.mutation.project import Name, Project, load_project
from hil_rigs.mutation.score import report_mutants
from hil_rigs.mutation.suite import Suite, with_suite
from hil_rigs.mutation.trial import SURVIVED, Trial, Verdict
from host_tools.errors import InputError, RigError

_PATIENCE = 10  # times the allowance, for a survivor with no explanation


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.mutation", description=__doc__)
    add = parser.add_argument
    add("command", choices=("mutate", "coverage"))
    add("picks", nargs="*", help="folders or files of the firmware; for mutate, also areas")
    add("--tests", type=Path, action="append", help="only this folder or file of tests")
    add("--function", action="append", help="mutate only this one, as Class.method or method")
    add("--allowance", type=float, default=3, help="CPU seconds of tests for a mutant (3)")
    add("--jobs", type=int, default=1, help="processes at once (1)")
    add("--fresh", action="store_true", help="believe nothing in the cache")
    add("--targets", type=Path, default=Path(__file__).with_name("targets.toml"))
    arguments = parser.parse_intermixed_args()
    if arguments.jobs < 1 or not arguments.allowance > 0:
        parser.error("--jobs and --allowance must be above 0")
    return arguments


def _mutation(project: Project, arguments: argparse.Namespace) -> Callable[[Suite], bool]:
    """Reads all the input now, so that a mistake in it costs no run."""
    areas = project.files(arguments.picks)
    mutants = [mutant for file in areas for mutant in mutants_of(project.source, file)]
    names = {mutant.name for mutant in mutants}
    explained: dict[Name, str] = {}
    stale = []
    for area in sorted(set(areas.values())):
        reasons = project.explanations(area)
        explained |= reasons
        unpicked = set(project.areas[area]) - areas.keys()
        stale += [name for name in reasons if name not in names and name[0] not in unpicked]
    if arguments.function:
        mutants = _in_functions(mutants, arguments.function)
    functions = [list(group) for _, group in groupby(mutants, lambda m: m.definition)]

    def mutate(suite: Suite) -> bool:
        ledger = Cache(project, "mutants", arguments.fresh)
        trial = Trial(suite.cases, ledger, arguments.allowance)
        verdicts: dict[Mutant, Verdict] = {}
        file = None
        results = spread(trial.of_function, functions, arguments.jobs)
        for group, found in zip(functions, results, strict=True):
            if file != (file := group[0].file):
                print(f"mutating {file}: {len(verdicts)} of {len(mutants)} done", file=sys.stderr)
            verdicts.update(zip(group, found, strict=True))
        # Which tests fit the allowance varies with the host, and the gate should not.
        patient = Trial(suite.cases, ledger, _PATIENCE * arguments.allowance)
        for mutant, verdict in verdicts.items():
            if verdict.fate == SURVIVED and mutant.name not in explained:
                verdicts[mutant] = patient.of_function([mutant])[0]
        return report_mutants(verdicts, areas, explained, stale)

    return mutate


def _in_functions(mutants: list[Mutant], functions: list[str]) -> list[Mutant]:
    def within(mutant: Mutant, function: str) -> bool:
        return f".{function}." in f".{mutant.function}."

    for function in functions:
        if not any(within(mutant, function) for mutant in mutants):
            raise InputError(f"there is no mutant in a function {function}")
    return [m for m in mutants if any(within(m, function) for function in functions)]


def _run(arguments: argparse.Namespace) -> int:
    project = load_project(arguments.targets)
    paths = arguments.tests or [project.tests]
    tree = Path(project.tests.parts[0])
    for path in paths:
        if not path.exists() or not path.resolve().is_relative_to(tree.resolve()):
            raise InputError(f"{path} is not a folder or a file in {tree}/")
    covering = arguments.command == "coverage"
    judge = (
        partial(report_branches, project, files_in(project, arguments.picks))
        if covering
        else _mutation(project, arguments)
    )

    def work(suite: Suite) -> int:
        project.check_unchanged()
        met = judge(suite)
        cpu_s = sum(os.times()[:4])
        print(f"{len(suite.cases)} tests, and {suite.skipped} skipped; {cpu_s:.0f} s of CPU time")
        for trouble in suite.broken:
            print(f"left out, since it fails with no mutant: {trouble}")
        return 3 if suite.broken else 0 if met else 1

    return with_suite(
        project, paths, work, fresh=arguments.fresh, jobs=arguments.jobs, trace_imports=covering
    )


def main() -> int:
    try:
        return _run(_arguments())
    except (InputError, RigError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3
    except Exception:  # Python's own status, 1, would read as a gate that failed.
        traceback.print_exc()
        return 3


if __name__ == "__main__":
    sys.exit(main())
