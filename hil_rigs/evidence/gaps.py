"""Finds where the chain from hazard to requirement to test to CI is broken."""

from collections.abc import Iterator
from pathlib import Path

from hil_rigs.evidence.register import Register
from hil_rigs.evidence.steps import SCRIPT, Steps, read_steps
from hil_rigs.evidence.suite import Suite, collect

_PROVES_NOTHING = {"skip", "xfail"}


def find_gaps(root: Path, register: Register) -> Iterator[str]:
    suite = collect(root, (test for each in register.requirements for test in each.tests))
    steps = read_steps(root, suite.options)
    for chapter in register.chapters:
        for n, hazard in enumerate(chapter.file.hazard):
            if not register.guarding(hazard):
                yield f"{chapter.place('hazard', n)}: {hazard.id} has no requirement in scope"
        for n, requirement in enumerate(chapter.file.requirement):
            head = f"{chapter.place('requirement', n)}: {requirement.id}"
            if not (requirement.tests or requirement.out_of_scope):
                yield f"{head} has no test"
            for test in requirement.tests:
                if flaw := _flaw(test, suite, steps):
                    yield f"{head}: {flaw}"


def _flaw(test: str, suite: Suite, steps: Steps) -> str | None:
    if test.startswith("make "):
        runs = test.removeprefix("make ") in steps.targets
        return None if runs else f"no step of {SCRIPT} runs {test}"
    cases = suite.named(test)
    for case in cases:
        if marks := _PROVES_NOTHING.intersection(case.markers):
            return f"{case.node_id} is marked {min(marks)}"
        if not any(selection.takes(case) for selection in steps.selections):
            return f"no step of {SCRIPT} runs {case.node_id}"
    return None if cases else f"there is no test {test}"
