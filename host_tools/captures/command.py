"""`vitalrail count`."""

import json
from contextlib import closing
from pathlib import Path

from host_tools.captures import report
from host_tools.captures.calibration import Given
from host_tools.captures.core import tick_s
from host_tools.captures.count import Count, count_wheels
from host_tools.captures.progress import Progress
from host_tools.captures.recording import Recording, open_recording
from host_tools.captures.source import CaptureError, Reading
from host_tools.errors import InputError
from host_tools.files.text import printable, write_text


def count_capture(
    path: Path,
    reading: Reading,
    given: tuple[Given, Given],
    settle_s: float,
    spacing_mm: float,
    plot: Path | None,
    as_json: bool,
) -> None:
    if not 1 <= spacing_mm <= 10_000:
        raise InputError(f"--spacing-mm must be 1 to 10000, not {spacing_mm:g}")
    if plot and (plot.suffix.lower() not in (".html", ".htm") or plot.resolve() == path.resolve()):
        raise InputError(printable(f"--plot must name an .html file to write, not {plot}"))
    try:
        with (
            closing(Progress()) as progress,
            open_recording(path, reading, tick_s(settle_s), progress) as recording,
        ):
            count = count_wheels(recording, given, settle_s, spacing_mm)
            if plot:
                _write_plot(plot, path.name, count, recording)
    except CaptureError as error:
        raise InputError(f"{printable(str(path))}{error}") from error
    if as_json:
        print(json.dumps(report.as_object(count, recording, spacing_mm)))
        return
    for line in report.as_lines(count, recording, spacing_mm):
        print(printable(line.rstrip()))


def _write_plot(plot: Path, name: str, count: Count, recording: Recording) -> None:
    from host_tools.captures.plot import page

    write_text(plot, page(name, count, recording))
