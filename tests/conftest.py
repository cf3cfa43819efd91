import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import firmware


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    """A folder with the firmware and its native module for the unix MicroPython."""
    from host_tools.micropython.native import build_native

    folder = tmp_path_factory.mktemp("target")
    shutil.copytree(Path(firmware.__file__).parent, folder / "firmware")
    shutil.copy(build_native("x64"), folder / "firmware/native")
    return folder


@pytest.fixture(scope="module")
def micropython(target):
    """Runs code there, beside any modules given, and returns the process."""

    def micropython(code, *modules):
        for module in modules:
            shutil.copy(module.__file__, target)
        command = [Path(sys.executable).with_name("micropython"), "-c", code]
        return subprocess.run(command, cwd=target, capture_output=True, text=True)

    return micropython
