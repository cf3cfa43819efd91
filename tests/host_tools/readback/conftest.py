import pytest

from host_tools.site.load import load_site


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "site.toml"
        path.write_text(text, "utf-8")
        return load_site(path)

    return load
