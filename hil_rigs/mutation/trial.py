"""Tries mutants against the tests that reach them, the likeliest and cheapest first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hil_rigs.mutation.cache import Cache, digest
from hil_rigs.mutation.forks import in_fork, limit_memory, limit_time
from hil_rigs.mutation.mutants import Mutant
from hil_rigs.mutation.suite import SKIPPED, Case
from host_tools.errors import RigError

KILLED, TIMED_OUT, SURVIVED = "killed", "timed out", "survived"

_TRACING_SLOWS = 2  # about so many times
_OVERHEAD_S = 0.002


@dataclass(frozen=True)
class Verdict:
    fate: str
    remembered: bool = False  # It died in an earlier run, by a test that has not changed.
    tried: int = 0  # For a survivor: so many tests,
    reaching: int = 0  # of so many that reach it.


class Trial:
    def __init__(self, cases: list[Case], ledger: Cache, allowance_s: float) -> None:
        self._cases = sorted(cases, key=lambda case: case.traced_s)
        self._ledger, self._allowance_s = ledger, allowance_s
        self._controlled: set[Case] = set()
        self._kills: Counter[tuple[object, ...]] = Counter()  # by test, and file, function or line

    def of_function(self, mutants: list[Mutant]) -> list[Verdict]:
        """The mutants are all of one function."""
        file, definition = mutants[0].file, mutants[0].definition
        span = range(definition.lineno, (definition.end_lineno or 0) + 1)
        paths = {
            case: frozenset((a, b) for a, b in case.arcs.get(file, ()) if a in span or b in span)
            for case in self._cases
        }
        lines = {case: {end for _, end in path} for case, path in paths.items() if path}
        verdicts = []
        for mutant in mutants:
            reaching = {c: paths[c] for c, run in lines.items() if not run.isdisjoint(mutant.lines)}
            verdicts.append(self._verdict(mutant, reaching))
        return verdicts

    def _verdict(self, mutant: Mutant, reaching: dict[Case, Any]) -> Verdict:
        entry = digest(*mutant.name)
        record = self._ledger.get(entry) or {"killer": "", "fatal": {}, "passed": []}
        for case in reaching:
            if case.key in record["fatal"]:
                self._credit(mutant, case)
                return Verdict(record["fatal"][case.key], remembered=True)
        passed = set(record["passed"])
        plan = [c for c in self._plan(mutant, reaching, record["killer"]) if c.key not in passed]
        fate, killer = self._hunt(mutant, plan, passed)
        if killer:
            self._credit(mutant, killer)
            record["killer"], record["fatal"][killer.key] = killer.item.nodeid, fate
        if plan:
            self._ledger.put(entry, record | {"passed": sorted(passed)})
        return Verdict(fate, False, sum(case.key in passed for case in reaching), len(reaching))

    def _credit(self, mutant: Mutant, case: Case) -> None:
        for place in (None, mutant.function, mutant.lines):
            self._kills[case, mutant.file, place] += 1

    def _plan(self, mutant: Mutant, reaching: dict[Case, Any], last_killer: str) -> list[Case]:
        """As many tests as the allowance pays for, and at least one."""
        alike: Counter[Any] = Counter()
        price = {}
        for case, path in reaching.items():
            alike[path] += 1  # Another test with the same path through the function promises less.
            in_file, in_function, on_line = (
                self._kills[case, mutant.file, place]
                for place in (None, mutant.function, mutant.lines)
            )
            promise = alike[path] ** -0.5 + in_file**0.5 + 4 * in_function**0.5 + 10 * on_line
            price[case] = 0 if case.item.nodeid == last_killer else _cost_s(case) / promise
        plan: list[Case] = []
        left_s = self._allowance_s
        for case in sorted(price, key=price.__getitem__):
            if _cost_s(case) <= left_s or not plan:
                plan.append(case)
                left_s -= _cost_s(case)
        return plan

    def _hunt(self, mutant: Mutant, plan: list[Case], passed: set[str]) -> tuple[str, Case | None]:
        """A test kills only if it fails alone with the change, and passes alone without it."""
        while plan:
            count, fate = _run(mutant, plan, changed=True)
            passed.update(case.key for case in plan[:count])
            if fate == SURVIVED:
                break
            suspect, plan = plan[count], plan[count + 1 :]
            if count:
                fate = _run(mutant, [suspect], changed=True)[1]
            if fate != SURVIVED:
                self._control(mutant, suspect)
                return fate, suspect
            passed.add(suspect.key)
        return SURVIVED, None

    def _control(self, mutant: Mutant, case: Case) -> None:
        if case not in self._controlled:
            if _run(mutant, [case], changed=False)[1] != SURVIVED:
                raise RigError(f"{case.item.nodeid} fails with {mutant.function} unchanged")
            self._controlled.add(case)


def _cost_s(case: Case) -> float:
    return case.traced_s / _TRACING_SLOWS + _OVERHEAD_S


def _run(mutant: Mutant, cases: list[Case], changed: bool) -> tuple[int, str]:
    """How many of the tests pass before one does not, and the mutant's fate."""

    def attempt() -> Iterator[bool]:
        mutant.install(changed)
        limit_memory()
        for case in cases:
            limit_time(1 + 3 * case.traced_s)
            if case.run() not in ("", SKIPPED):
                return
            yield True

    said, ending = in_fork(attempt)
    if len(said) == len(cases):
        return len(said), SURVIVED
    return len(said), TIMED_OUT if ending == "timeout" else KILLED
