"""What a run leaves in its folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hil_rigs import trace
from hil_rigs.folders import cannot_save
from hil_rigs.recorder_files import save_recorders
from hil_rigs.recording import CanRecorder, PinRecorder
from hil_rigs.report import page, schema
from hil_rigs.report.reading import read_run
from hil_rigs.report.sampler import Sampler
from hil_rigs.run import Run


@contextmanager
def save_run(run: Run, folder: Path, can_format: str) -> Iterator[None]:
    """The trace, the bus and the pins as it goes; the recorders and the report however it ends."""
    with ExitStack() as report, ExitStack() as files:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / page.FILE).unlink(missing_ok=True)  # An earlier run's would mislead.
            run.trace.file = files.enter_context((folder / trace.FILE).open("wb"))
            files.callback(CanRecorder(run.railway, folder / f"can.{can_format}").close)
            files.callback(PinRecorder(run.railway, folder / "pins.vcd").close)
            replay = files.enter_context((folder / schema.FILE).open("w", encoding="utf-8"))
            sampler = Sampler(run, replay)
        except OSError as error:
            raise cannot_save(error.filename, error) from error

        def began() -> None:
            # The rig is up by now, so these two come before it is taken down.
            run.exits.callback(save_recorders, run, folder)
            run.exits.callback(sampler.close)
            report.callback(lambda: page.write_report([read_run(folder)], folder / page.FILE))

        run.trace.on_begin = began
        yield
