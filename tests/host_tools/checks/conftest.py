from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def good():
    return Path(__file__).with_name("good.toml").read_text()


@pytest.fixture
def planted(good, tmp_path):
    """The path of the good site, with each old text replaced by its new one."""

    def planted(edits, text=good):
        for old, new in edits.items():
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        path = tmp_path / "site.toml"
        path.write_text(text)
        return path

    return planted
