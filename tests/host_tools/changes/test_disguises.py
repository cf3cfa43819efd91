"""A relaxation is still told when new names or chainage come with it."""

from pathlib import Path

import pytest

from host_tools.changes import changes
from host_tools.site.load import load_site

GOOD = Path(__file__).parents[1] / "checks/good.toml"
FASTER = {"speed_km_h = 60": "speed_km_h = 100"}
RECHAINED = {"start = 4600, end = 5200": "start = 0, end = 600", "4650": "50", "5190": "590"}


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (FASTER | RECHAINED | {'"end"': '"tail"'}, "from 60 to 100 km/h over 600 m"),
        (FASTER | RECHAINED | {"end = 600": "end = 599"}, "from 60 to 100 km/h over 599 m"),
        ({'"207"': '"208"', '"T1"': '"T2"', "2.05": "2.1", "0.97": "1.3"}, "from 0.97 to 1.3"),
    ],
)
def test_it_is_the_one_relaxation(tmp_path, edits, words):
    text = GOOD.read_text()
    for old, new in edits.items():
        text = text.replace(old, new)
    (path := tmp_path / "site.toml").write_text(text)
    found = changes(load_site(GOOD), load_site(path))
    (relaxed,) = (change for change in found if change.effect in ("relaxes", "tightens"))
    assert relaxed.effect == "relaxes" and words in relaxed.detail
