import pytest

from hil_rigs.rigs.load import load_rig
from host_tools.errors import InputError
from tests.scenes import smoke

GOOD = """\
format = "vitalrail-rig"
version = 1

[[bus]]
name = "trackside"
interface = "virtual"
channel = "0"

[[node]]
name = "DP1.A"
runs = "board"
can = "trackside"
plant = "/dev/ttyA"
cross_link = "/dev/ttyB"

[[node]]
name = "T1"
runs = "process"
"""
SMOKE = smoke()


@pytest.fixture
def load(tmp_path):
    def load(text, scenario=SMOKE, time_scale=None):
        (tmp_path / "rig.toml").write_text(text)
        return load_rig(str(tmp_path / "rig.toml"), scenario, time_scale)

    return load


def test_channels_that_are_not_placed_go_where_others_says(load):
    assert {c: n.runs for c, n in load(GOOD).remote.items()} == {
        ("DP1", 0): "board",
        ("T1", 0): "process",
        ("T1", 1): "process",
    }
    assert len(load(GOOD.replace("1\n", '1\nothers = "process"\n', 1)).remote) == 12
    assert (load_rig("sim", SMOKE).remote, len(load_rig("host", SMOKE).remote)) == ({}, 12)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("version = 1", "version = 0", 2, "reads rig version 1"),
        ("version = 1", "version = 1\ntime_scale = 2", 3, "less than or equal to 1"),
        ('"DP1.A"', '"DP9.A"', 10, "no running controller"),
        ('"board"', '"bored"', 11, "'simulator', 'qemu', 'process'"),
        ('can = "trackside"', 'can = "track"', 12, "did you mean 'trackside'"),
        ('plant = "/dev/ttyA"\n', "", 9, "a board needs its plant link"),
        ('cross_link = "/dev/ttyB"\n', "", 9, "DP1.B can be reached only through the rig"),
        ("ttyB", "ttyA", 13, "already in use"),
        ('"DP1.A"', '"DP1"', 14, "place DP1.A and .B apart"),
        ('"T1"', '"DP1"', 17, "DP1.A is already placed"),
        ('"process"', '"process"\ncan = "trackside"', 19, "T1 is not on the CAN bus"),
        ('"process"', '"process"\nplant = "x"', 19, "no meaning for a node that runs as 'process'"),
    ],
)
def test_a_mistake_gets_its_line_and_cause(load, old, new, line, cause):
    with pytest.raises(InputError) as caught:
        load(GOOD.replace(old, new, 1))
    assert f"rig.toml:{line}: " in str(caught.value)
    assert cause in str(caught.value)


def test_what_a_rig_cannot_do_is_refused_before_it_starts(load):
    frozen = smoke(more='[[event]]\nat_s = 5\ndo = "freeze"\nnode = "DP1"\n')
    with pytest.raises(InputError, match="the event at 5 s: the rig cannot freeze DP1"):
        load(GOOD, frozen)
    with pytest.raises(InputError, match="a board's clock cannot be slowed"):
        load(GOOD, time_scale=0.5)
    with pytest.raises(InputError, match="did you mean 'host'"):
        load_rig("hots", SMOKE)


def test_the_manuals_rig_files_load(load, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/benches.md").read_text()
    examples = [part.split("```")[0] for part in manual.split("```toml")[1:]]
    assert examples
    for example in examples:
        assert load(example).remote
