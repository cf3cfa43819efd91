"""The branches of the source that no test takes."""

import json
import tempfile
from pathlib import Path

from hil_rigs.mutation.project import Project
from hil_rigs.mutation.suite import Suite, tracer
from host_tools.errors import InputError

LEAST_PERCENT = 98


def files_in(project: Project, picks: list[str]) -> list[str]:
    every = sorted(p.relative_to(project.source).as_posix() for p in project.source.rglob("*.py"))
    for pick in picks:
        if not any(project.within(file, pick) for file in every):
            raise InputError(f"{pick} is not a folder or a Python file of {project.source}")
    return [f for f in every if not picks or any(project.within(f, pick) for pick in picks)]


def report_branches(project: Project, files: list[str], suite: Suite) -> bool:
    """Prints each branch that is missed, and returns whether enough are taken."""
    taken: dict[str, set[tuple[int, int]]] = {file: set() for file in files}
    for arcs in (suite.on_import, *(case.arcs for case in suite.cases)):
        for file in arcs.keys() & taken.keys():
            taken[file].update((start, end) for start, end in arcs[file])
    coverage = tracer(project.source)
    paths = {str((project.source / file).resolve()): arcs for file, arcs in taken.items()}
    coverage.get_data().add_arcs(paths)
    with tempfile.TemporaryDirectory() as folder:
        coverage.json_report(list(paths), outfile=f"{folder}/report.json")
        report = json.loads(Path(folder, "report.json").read_text())
    for path, found in report["files"].items():
        lines = Path(path).read_text().splitlines()
        for start, end in found["missing_branches"]:
            goal = f"line {end}" if end > 0 else "the exit"
            print(f"{path}:{start}: never to {goal}: {lines[start - 1].strip()}")
    total: int = report["totals"]["num_branches"]
    reached: int = report["totals"]["covered_branches"]
    share = percent(reached, total)
    print(f"{reached} of {total} branches taken: {share}, of {LEAST_PERCENT} % needed")
    return 100 * reached >= LEAST_PERCENT * total


def percent(part: int, whole: int) -> str:
    """Rounded down, so that a miss never reads as the figure that was needed."""
    return f"{1000 * part // whole / 10 if whole else 100:.1f} %"
