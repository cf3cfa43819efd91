from pathlib import Path

import pytest

from host_tools.site.load import load_site


@pytest.fixture(scope="session")
def text():
    return Path(__file__).with_name("junction.toml").read_text("utf-8")


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Loads a site from its text or its bytes."""
    path = tmp_path_factory.mktemp("site") / "site.toml"

    def load(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_site(path)

    load.path = path
    return load


@pytest.fixture(scope="session")
def site(load, text):
    return load(text)
