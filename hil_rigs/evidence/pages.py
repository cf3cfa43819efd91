"""The generated pages of the manual: the requirements matrix, and the list of reason codes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from hil_rigs.evidence.register import STATUSES, Chapter, Register, Requirement
from host_tools.reasons import WORDS

SOURCE = Path("docs/requirements")

_MATRIX_HEAD = """\
# Requirements

Each hazard has requirements, and each requirement has tests, or the reason why it is out of scope.
*Met* means that those tests show it on the simulator or the emulated board. Nothing has been shown
on a railway, or assessed by anyone independent. Which test shows which requirement is a
model-labelled judgement: the check below proves only that the test exists and is run.

    python -m hil_rigs.evidence            # writes this page from docs/requirements/*.toml
    python -m hil_rigs.evidence --check    # writes nothing

Both exit with 1 on a hazard with no requirement, a requirement with no test, and a test that
does not exist, is marked `skip` or `xfail`, or has a case that no step of `.ci/run` selects.
`--check` also fails if this page is out of date. A test that skips as it runs is not noticed.

| Key of a `[[requirement]]` | Holds |
|---|---|
| `id`, `text` | Its identifier, which is never reused, and what shall hold |
| `hazards` | The `id` of each `[[hazard]]` that it guards against |
| `basis` | Optionally, the section of a report or standard that it comes from |
| `tests` | pytest node ids, with or without a case in brackets; or `make TARGET` |
| `in_part` or `out_of_scope` | What is not met, and why |
"""

_REASONS_HEAD = """\
# Reason codes

One dictionary serves every halt, brake, alarm and refusal, on the bus, in the recorders and on the
displays. A number never changes its meaning. `python -m hil_rigs.evidence` writes this page.
"""


def pages(register: Register) -> dict[Path, str]:
    reasons = _table(("Code", "Meaning"), ((str(code), WORDS[code]) for code in sorted(WORDS)))
    return {
        Path("docs/requirements.md"): "\n".join([_MATRIX_HEAD, *_matrix(register)]),
        Path("docs/reasons.md"): f"{_REASONS_HEAD}\n{reasons}",
    }


def tally(requirements: list[Requirement]) -> list[int]:
    counts = Counter(each.status for each in requirements)
    return [counts[status] for status in STATUSES]


def _matrix(register: Register) -> Iterator[str]:
    groups = [(c.file.title, c.file.requirement) for c in register.chapters if c.file.requirement]
    yield "## Summary\n"
    yield _table(
        ("Subject", *(status.capitalize() for status in STATUSES)),
        (
            (title, *map(str, tally(requirements)))
            for title, requirements in [*groups, ("All", register.requirements)]
        ),
    )
    for chapter in register.chapters:
        yield from _chapter(register, chapter)


def _chapter(register: Register, chapter: Chapter) -> Iterator[str]:
    file = chapter.file
    yield f"## {file.title}\n\n{file.about.strip()}\n"
    if file.hazard:
        yield _table(
            ("Id", "Hazard", "Requirements"),
            ((h.id, h.text, ", ".join(r.id for r in register.guarding(h))) for h in file.hazard),
        )
    if file.requirement:
        yield _table(
            ("Id", "Requirement", "Hazards", "Status", "Tests"), map(_row, file.requirement)
        )


def _row(requirement: Requirement) -> tuple[str, ...]:
    status, reason = (
        requirement.status.capitalize(),
        requirement.in_part or requirement.out_of_scope,
    )
    return (
        requirement.id,
        requirement.text + (f" ({requirement.basis})" if requirement.basis else ""),
        ", ".join(requirement.hazards),
        f"**{status}.** {reason}" if reason else status,
        "<br>".join(map(_link, requirement.tests)),
    )


def _link(test: str) -> str:
    file, _, name = test.partition("::")
    return f"[`{name}`](../{file})" if name else f"`{test}`"


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    def line(cells: tuple[str, ...]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |\n"

    return line(headings) + "|---" * len(headings) + "|\n" + "".join(map(line, rows))
