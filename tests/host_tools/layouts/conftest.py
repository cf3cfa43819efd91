import json

import pytest

from host_tools.errors import InputError
from tests.host_tools.layouts.sources import run


@pytest.fixture
def imported(tmp_path):
    """Imports a RailJSON object, or a file's text or bytes."""

    def imported(content):
        content = json.dumps(content) if isinstance(content, dict) else content
        source = tmp_path / "layout"
        source.write_bytes(content.encode() if isinstance(content, str) else content)
        return run(source, tmp_path / "site.toml")

    return imported


@pytest.fixture
def refused(imported, tmp_path):
    """The message, after the file's name."""

    def refused(content):
        with pytest.raises(InputError) as caught:
            imported(content)
        assert [path.name for path in tmp_path.glob("*site*")] == []
        assert str(caught.value).startswith(str(tmp_path / "layout"))
        return str(caught.value).removeprefix(str(tmp_path / "layout"))

    return refused
