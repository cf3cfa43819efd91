"""Which changes are made, how they are named, and when the cache stops believing a result."""

from pathlib import Path

import pytest

from hil_rigs.mutation.cache import Cache, Keys
from hil_rigs.mutation.mutants import mutants_of
from hil_rigs.mutation.project import load_project
from host_tools.errors import InputError, RigError

TARGETS = "source = 'box'\ntests = 'checks'\nsurvivors = 'why'\ncache = 'cache'\nareas = {}"


def project():
    Path("targets.toml").write_text(TARGETS)
    return load_project(Path("targets.toml"))


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)

    return write


@pytest.mark.parametrize(
    ("body", "changes"),
    [
        ("a < b <= c", ["a < b <= c -> a <= b <= c", "a < b <= c -> a < b < c"]),
        ("a and not b", ["a and (not b) -> a or not b", "not b -> b"]),
        ("a if b else c", ["if b -> True", "if b -> False"]),
        ("if a: return", ["if a -> True", "return -> pass"]),
        ("while True: break", ["while True: -> while False:", "break -> pass"]),
        ("a -= b", ["a -= b -> pass", "a -= b -> a += b"]),
        ("[min(a), -b]", ["min(a) -> max(a)", "-b -> b"]),
        ("(-1, 33)", ["(-1, 33) -> (0, 33)"]),
        ("a: Literal[1] = 'text'", ["a: Literal[1] = 'text' -> pass"]),
        ("a(); a()", ["a() -> pass", "a() -> pass #2"]),
    ],
)
def test_each_operator_makes_its_changes_and_no_others(write, body, changes):
    write("box/signal.py", f"LIMIT = 1\ndef aspect(a=2) -> Literal[3]:\n    {body}\n")
    names = [mutant.name for mutant in mutants_of(Path("box"), "signal.py")]
    assert names == [("signal.py", "aspect", change) for change in changes]


@pytest.mark.parametrize(
    ("name", "old", "new", "holds"),
    [
        ("checks/test_it.py", "other", "another", True),
        ("checks/unused.py", "1", "2", True),
        ("checks/test_it.py", "own", "weaker", False),
        ("checks/test_it.py", "SHARED", "MORE", False),
        ("checks/deeper.py", "1", "2", False),
        ("checks/conftest.py", "1", "2", False),
        ("box/core.c", "1", "2", False),
    ],
)
def test_a_result_holds_until_something_that_its_test_may_use_changes(write, name, old, new, holds):
    test = "from checks import bench\nSHARED\ndef test_a(): own\ndef test_b(): other\n"
    write("checks/test_it.py", test)
    write("checks/bench.py", "import checks.deeper")
    for file in ("checks/deeper.py", "checks/unused.py", "checks/conftest.py", "box/core.c"):
        write(file, "1")
    before = Keys(project()).of("a", Path("checks/test_it.py"), "test_a")
    write(name, Path(name).read_text().replace(old, new))
    assert (Keys(project()).of("a", Path("checks/test_it.py"), "test_a") == before) == holds


def test_nothing_is_kept_once_the_source_changes_under_a_run(write):
    write("box/signal.py", "1")
    cache = Cache(project(), "tests", fresh=False)
    cache.put("before", 1)
    write("box/signal.py", "2")
    with pytest.raises(RigError, match="changed during the run"):
        cache.put("after", 2)
    assert (cache.get("before"), cache.get("after")) == (1, None)
    assert Cache(project(), "tests", fresh=True).get("before") is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [('["a.py".f]\n"a -> b" = " "', "has no reason"), ('"a -> b" = "c"', "under a heading")],
)
def test_an_explanation_needs_a_place_and_a_reason(write, text, cause):
    write("why/voting.toml", text)
    with pytest.raises(InputError, match=cause):
        project().explanations("voting")


def test_every_explanation_in_the_checkout_is_of_a_mutant_of_its_area(pytestconfig, monkeypatch):
    monkeypatch.chdir(pytestconfig.rootpath)
    project = load_project(Path("hil_rigs/mutation/targets.toml"))
    for area, files in project.areas.items():
        names = {mutant.name for file in files for mutant in mutants_of(project.source, file)}
        assert project.explanations(area).keys() - names == set()
