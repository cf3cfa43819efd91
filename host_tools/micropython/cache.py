"""The folder that keeps downloads and builds between runs. It is safe to delete."""

import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from host_tools.errors import RigError


def cache_folder() -> Path:
    if chosen := os.environ.get("VITALRAIL_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "vitalrail"


def cached(name: str, fill: Callable[[Path], None]) -> Path:
    """The cache's folder `name`. If there is none, `fill` is given an empty one to make it in.

    It appears by a rename, so it is whole or absent however many processes race or are killed.
    """
    entry = cache_folder() / name
    try:
        if not entry.is_dir():
            entry.parent.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".partial-", dir=entry.parent) as scratch:
                draft = Path(scratch, name)
                draft.mkdir()
                fill(draft)
                _publish(draft, entry)
    except OSError as error:
        raise RigError(
            f"cannot make {entry}: {error}. VITALRAIL_CACHE chooses another folder."
        ) from error
    return entry


def _publish(draft: Path, entry: Path) -> None:
    try:
        draft.rename(entry)
    except OSError:
        if not entry.is_dir():  # Otherwise another process was first, with the same content.
            raise
