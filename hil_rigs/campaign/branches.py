"""Which of the firmware's Python branches a campaign reaches, by coverage.py."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from coverage import Coverage

from host_tools.firmware_files import ROOT

Arcs = dict[str, list[tuple[int, int]]]  # by file, each from a line to a line

# No campaign has an interlocking or a tunnel in it.
_NOT_IN_A_RUN = ("interface_unit/", "tunnel/", "protocols/rasta/", "protocols/sci_tds/")


def _coverage() -> Coverage:
    return Coverage(data_file=None, branch=True, config_file=False, include=[f"{ROOT}/*"])


@contextmanager
def measured(arcs: Arcs) -> Iterator[None]:
    """Fills `arcs`. What runs inside takes about three times as long."""
    coverage = _coverage()
    with coverage.collect():
        yield
    data = coverage.get_data()
    for path in sorted(data.measured_files()):
        arcs[Path(path).relative_to(ROOT.resolve()).as_posix()] = sorted(data.arcs(path) or ())


def reached(samples: Iterable[Arcs]) -> dict[str, dict[str, Any]]:
    """For each file: how many branches it has, how many were taken, and the lines that lack any."""
    coverage = _coverage()
    data = coverage.get_data()
    merged: dict[str, set[tuple[int, int]]] = {}
    for arcs in samples:
        for name, taken in arcs.items():
            merged.setdefault(name, set()).update((start, end) for start, end in taken)
    paths = {path.relative_to(ROOT).as_posix(): str(path.resolve()) for path in ROOT.rglob("*.py")}
    data.add_arcs({path: merged.get(name, set()) for name, path in paths.items()})
    found: dict[str, dict[str, Any]] = {}
    for name, path in sorted(paths.items()):
        lines = {} if name.startswith(_NOT_IN_A_RUN) else coverage.branch_stats(path)
        if lines:
            found[name] = {
                "total": sum(total for total, _ in lines.values()),
                "reached": sum(taken for _, taken in lines.values()),
                "lines_missed": sorted(n for n, (total, taken) in lines.items() if taken < total),
            }
    return found
