import copy
import tomllib
from pathlib import Path

import pytest

from tests.sketches import loaded


@pytest.fixture(scope="session")
def everything():
    return tomllib.loads(Path(__file__).with_name("everything.toml").read_text("utf-8"))


@pytest.fixture(scope="session")
def edited(everything, tmp_path_factory):
    """Loads the site with values set at paths such as "track.0.end". None removes one."""
    path = tmp_path_factory.mktemp("changes") / "site.toml"

    def edited(edits, data=everything):
        data = copy.deepcopy(data)
        for place, value in edits.items():
            *outer, key = (int(part) if part.isdigit() else part for part in place.split("."))
            table = data
            for part in outer:
                table = table[part]
            if isinstance(table, list):
                table[key : key + 1] = [] if value is None else [value]
            else:
                table[key] = value
        return loaded(data, path)

    return edited


@pytest.fixture(scope="session")
def site(edited):
    return edited({})
