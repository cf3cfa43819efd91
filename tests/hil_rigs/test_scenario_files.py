import pytest

from hil_rigs.scenario.load import load_scenario
from host_tools.errors import InputError
from tests.scenes import SIDING, TWO_TOWNS, Scene

GOOD = """\
format = "vitalrail-scenario"
version = 1
site = "site.toml"
duration_s = 30

[[variant]]
name = "calm"

[[variant]]
name = "faulty"

[[train]]
name = "T1"
track = "up-west"
front = "0k300"
direction = "rising"
driver = "good"
routes = ["up-main"]

[[train]]
name = "T2"
track = "up-east"
front = 900
direction = "rising"
driver = "waiting"

[[event]]
at_s = 10
do = "freeze"
node = "zone.A"
variants = ["faulty"]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, variant=None, encoding="utf-8"):
        (tmp_path / "site.toml").write_text(TWO_TOWNS)
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.toml", variant)

    return load


def test_the_first_variant_is_the_default(load):
    assert (load(GOOD).variant, load(GOOD).events) == ("calm", [])
    assert [event.node for event in load(GOOD, "faulty").events] == ["zone.A"]
    with pytest.raises(InputError, match="no variant 'fauly'; did you mean 'faulty'"):
        load(GOOD, "fauly")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_line_endings_read_the_same(load, encoding):
    assert load(GOOD.replace("\n", "\r\n"), encoding=encoding).file == load(GOOD).file


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("vitalrail-scenario", "vitalrail-site", 1, 'says format = "vitalrail-scenario"'),
        ("version = 1", "version = 2", 2, "reads scenario version 1"),
        ("site.toml", "gone.toml", 3, "there is no file"),
        ("duration_s", "duraton_s", 4, "did you mean 'duration_s'"),
        ("duration_s = 30", "duration_s = -1", 4, "greater than 0"),
        ('name = "faulty"', 'name = "calm"', 10, "already taken"),
        ('name = "T1"', 'name = "T9"', 13, "no train of the site is called 'T9'"),
        ('"up-west"', '"up-wets"', 14, "did you mean 'up-west'"),
        ('"0k300"', '"0k500"', 15, "is not on 'up-west'"),
        ('"0k300"', "50", 15, "no room before the buffer stop for a train of 80 m"),
        ('driver = "good"\n', "", 12, "driver: missing"),
        ('"good"', '"sleepy"', 17, "'good', 'reckless'"),
        ('["up-main"]', '["down-main"]', 18, "does not go on from up-west 0k300, rising"),
        ('["up-main"]', '["up-main", "up-main"]', 18, "does not go on from up-east 2k580"),
        ('name = "T2"', 'name = "T1"', 21, "already on the line"),
        ('"up-east"\nfront = 900', '"up-west"\nfront = 350', 23, "in the way of 'T1'"),
        ('"up-east"\nfront = 900', '"crossover"\nfront = 430', 23, "across P1"),
        ("at_s = 10", "at_s = 30", 28, "the run ends at 30 s"),
        ('"freeze"', '"explode"', 29, "should be 'drive'"),
        ('"zone.A"', '"zone.C"', 30, "its channels are zone.A and zone.B"),
        ('"zone.A"', '"T3.A"', 30, "no running controller"),
        ('node = "zone.A"', 'section = "U1"', 27, "'freeze' needs it"),
        ('"zone.A"', '"zone.A"\nlink = "can"', 31, "no meaning for 'freeze'"),
        ('"freeze"\nnode = "zone.A"', '"unplug"\nnode = "T1"\nlink = "can"', 31, "T1 has only"),
        ('["faulty"]', '["falty"]', 31, "no variant is called"),
        ('"freeze"', '"delay"\nlink = "can"', 27, "delay_ms: missing"),
        ('"freeze"', '"partition"\nlink = "can"\nother = "T1"', 31, "no other controller on"),
        ('"freeze"\nnode = "zone.A"', '"bus-off"\nnode = "T1"', 30, "T1 has only"),
        ("at_s = 10", "at_s = ", 28, "not valid TOML"),
    ],
)
def test_a_mistake_gets_its_line_and_cause(load, old, new, line, cause):
    assert old in GOOD
    with pytest.raises(InputError) as caught:
        load(GOOD.replace(old, new, 1))
    assert f"s.toml:{line}: " in str(caught.value)
    assert cause in str(caught.value)


def test_the_manuals_example_passes(tmp_path, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/scenarios.md").read_text()
    (tmp_path / "siding.toml").write_text(SIDING)
    (tmp_path / "s.toml").write_text(manual.split("```toml")[1].split("```")[0])
    scene = Scene(load_scenario(tmp_path / "s.toml"))
    scene.wait(60)
    assert scene.finish().verdict == "pass"
    assert scene.said("arrival")
