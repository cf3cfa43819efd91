"""Builds MicroPython for the emulated board."""

import hashlib
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from host_tools.micropython import source
from host_tools.micropython.cache import cached
from host_tools.micropython.tools import require, run

PORT = Path(__file__).with_name("port")
_PROGRAM = "board.elf"
_COMPILER = "arm-none-eabi-gcc"


def build_board() -> Path:
    """Built again only when the port, the MicroPython source or the compiler changes."""
    require(_COMPILER, "gcc-arm-none-eabi libnewlib-arm-none-eabi")
    require("make", "make")
    files = {path.name: path.read_bytes() for path in sorted(PORT.iterdir()) if path.is_file()}
    version = run(f"run {_COMPILER}", [_COMPILER, "--version"])
    key = hashlib.sha256(repr((files, version, source.SHA256)).encode()).hexdigest()
    return cached(f"board-{key[:16]}", lambda folder: _build(files, folder)) / _PROGRAM


def _build(files: dict[str, bytes], folder: Path) -> None:
    with TemporaryDirectory() as scratch:
        work = Path(scratch)
        for name, content in files.items():
            (work / name).write_bytes(content)
        # By links, since make cannot take a path with a space in it.
        (work / "micropython").symlink_to(source.source_tree())
        (work / "python").symlink_to(sys.executable)
        settings = ["SOURCE=micropython", "BUILD=build", "PYTHON=./python -B"]
        # A fixed date keeps the program, and so its instruction counts, the same on any day.
        make = ["env", "-u", "MAKEFLAGS", "SOURCE_DATE_EPOCH=0", "make", f"-j{os.cpu_count() or 1}"]
        run("build MicroPython for the emulated board", [*make, *settings], work)
        shutil.copy(work / "build" / _PROGRAM, folder)
