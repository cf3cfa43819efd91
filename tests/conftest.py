import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import firmware
from tests.wires import Cable

pytest_plugins = ["pytester"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if item.get_closest_marker("matrix"):
            if seen[item.function] % 5:
                item.add_marker("long")
            seen[item.function] += 1


@pytest.fixture
def cable(tmp_path):
    """Makes cables whose ends have these names, and takes them away afterwards."""
    made = []

    def cable(*names):
        made.append(Cable(tmp_path, *names))
        return made[-1]

    yield cable
    for each in made:
        each.close()


@pytest.fixture
def vitalrail(tmp_path):
    """Runs the command in an empty folder."""

    def vitalrail(*arguments, typed="", **env):
        done = subprocess.run(
            [sys.executable, "-m", "hil_rigs.cli", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | env,
            input=typed,
            capture_output=True,
            text=True,
        )
        assert "Traceback" not in done.stderr
        return done

    return vitalrail


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    """A folder with the firmware and its native modules for the unix MicroPython."""
    from host_tools.micropython.native import MODULES, build_native

    folder = tmp_path_factory.mktemp("target")
    shutil.copytree(Path(firmware.__file__).parent, folder / "firmware")
    for module in MODULES:
        shutil.copy(build_native("x64", module), folder / "firmware/native")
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


@pytest.fixture(scope="session")
def etcs_vectors(pytestconfig):
    shared = pytestconfig.rootpath.parent / "shared"
    if not shared.is_dir():
        pytest.skip("the reference vectors are in ../shared, which is not here")
    return shared / "vectors/etcs-vectors.json"
