import pytest

from tests.host_tools.captures.waveforms import counted


@pytest.fixture
def capture(tmp_path):
    def capture(content):
        path = tmp_path / "capture"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return capture


@pytest.fixture
def count(capture):
    return lambda content, *flags: counted(capture(content), *flags)
