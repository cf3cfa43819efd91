"""`vitalrail report`."""

import sys
from pathlib import Path

from hil_rigs.report import page
from hil_rigs.report.reading import read_run
from host_tools.errors import InputError
from host_tools.files.text import printable

_COMPARISON = "comparison.html"


def make_report(folders: list[Path], out: Path | None) -> None:
    runs = [read_run(folder) for folder in folders]
    out = out or runs[0].folder / (_COMPARISON if runs[1:] else page.FILE)
    _refuse_if_foreign(out)
    page.write_report(runs, out)
    for run in runs:
        for gap in run.gaps:
            print(printable(f"{run.folder}: partial report: {gap}"), file=sys.stderr)
    print(printable(f"Report: {out}"))


def _refuse_if_foreign(out: Path) -> None:
    try:
        if not out.is_file():
            return
        with out.open("rb") as file:
            start = file.read(1024)
    except OSError as error:
        raise InputError(printable(f"{out}: {error.strerror}")) from error
    if start and page.SIGNATURE.encode() not in start:
        raise InputError(printable(f"{out}: is not a report, so it is kept; give another --out"))
