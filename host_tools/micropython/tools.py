"""Runs the outside programs that a build needs."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from host_tools.errors import RigError


def require(program: str, debian_packages: str) -> None:
    if shutil.which(program) is None:
        raise RigError(f"{program} is not installed: sudo apt-get install {debian_packages}")


def run(doing: str, command: Sequence[str | Path], folder: Path | None = None) -> str:
    """Returns what the program printed. `doing` completes the words "could not"."""
    result = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if result.returncode != 0:
        raise RigError(f"could not {doing}:\n{result.stdout.strip()}")
    return result.stdout
