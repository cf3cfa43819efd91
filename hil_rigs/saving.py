"""What a run leaves in its folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hil_rigs.recording import CanRecorder, PinRecorder
from hil_rigs.run import TRACE_FILE, Run
from host_tools.errors import InputError
from host_tools.files.text import printable


@contextmanager
def save_run(run: Run, folder: Path, can_format: str) -> Iterator[None]:
    """The trace, the bus traffic and the pins."""
    with ExitStack() as files:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            run.trace.file = files.enter_context((folder / TRACE_FILE).open("wb"))
            files.callback(CanRecorder(run.railway, folder / f"can.{can_format}").close)
            files.callback(PinRecorder(run.railway, folder / "pins.vcd").close)
        except OSError as error:
            cause = f"{error.filename}: cannot save the run: {error.strerror}"
            raise InputError(printable(cause)) from error
        yield
