import shutil

import pytest

from tests.hil_rigs.report.runs import brief, saved

KILL = '[[event]]\nat_s = 3\ndo = "kill"\nnode = "DP3.B"\n'


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, saved(folder, brief(more=KILL))


@pytest.fixture
def folder(original, tmp_path):
    """A saved run, to spoil at will."""
    return shutil.copytree(original[0], tmp_path / "run")
