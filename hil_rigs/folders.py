"""Names the folder of a run, and the files that its channels leave there."""

from itertools import count
from pathlib import Path
from urllib.parse import quote

from host_tools.errors import InputError
from host_tools.files.text import printable

RUNS = Path("runs")
_LONGEST_STEM = 200  # File systems take 255 bytes.


def new_folder(parent: Path, name: str) -> Path:
    """Never one that holds an earlier run."""
    for number in count(1):
        folder = parent / f"{name}-{number}"
        try:
            parent.mkdir(parents=True, exist_ok=True)
            if not folder.exists():
                folder.mkdir()
                break
        except OSError as error:
            if not folder.exists():
                raise cannot_save(folder, error) from error
    return folder


def file_stem(channel: str) -> str:
    """A name from a site may hold any character. The end is kept, for the channel's letter."""
    return quote(channel, safe="")[-_LONGEST_STEM:]


def cannot_save(path: Path | str, error: OSError) -> InputError:
    return InputError(printable(f"{path}: cannot save the run: {error.strerror}"))
