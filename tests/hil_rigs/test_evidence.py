"""The traceability check, on a small project of its own."""

from pathlib import Path

import pytest

from hil_rigs.evidence import gaps
from hil_rigs.evidence.__main__ import main
from hil_rigs.evidence.suite import collect
from host_tools.reasons import WORDS

SOURCE = "docs/requirements/brakes.toml"
CITED = '"tests/test_brakes.py::test_stops"'
PROJECT = {
    ".ci/run": "make test\nmake test-long ONLY='not demo' &  # a comment\n# make test-board\n",
    "Makefile": (
        "test:\n\tbin/pytest --quiet\n"
        "test-long:\n\tbin/pytest -n 2 -m long -k '$(ONLY)' tests\n"
        "test-board:\n\tbin/pytest -m board\n"
        "drill:\n\ttrue\n"
    ),
    "pytest.ini": "[pytest]\naddopts = -m 'not (long or board)'\nmarkers =\n long\n board\n",
    "tests/conftest.py": """
def pytest_collection_modifyitems(items):
    for item in items:
        if "late" in item.name:
            item.add_marker("board")
""",
    "tests/test_brakes.py": """
import pytest
def test_stops(): pass
def test_marked_late(): pass
@pytest.mark.long
def test_slowly(): pass
@pytest.mark.long
def test_the_demo(): pass
@pytest.mark.board
def test_on_a_board(): pass
@pytest.mark.skip
def test_skipped(): pass
@pytest.mark.xfail
def test_failing(): pass
@pytest.mark.parametrize("rail", ["dry", pytest.param("wet", marks=pytest.mark.board)])
def test_rails(rail): pass
""",
    SOURCE: f"""format = "vitalrail-requirements"
version = 1
title = "Brakes"
about = "All of them."
[[hazard]]
id = "H-1"
text = "It runs away."
[[requirement]]
id = "B-1"
text = "It stops | holds."
hazards = ["H-1"]
tests = [{CITED}]
""",
}


def lay_out(root):
    for name, text in PROJECT.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    lay_out(root := tmp_path_factory.mktemp("project"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
        return collect(root, ["tests/test_brakes.py::test_stops", "tests/gone.py::test_stops"])


@pytest.fixture
def evidence(tmp_path, monkeypatch, capsys, suite):
    """Runs the command after these edits. The tests never change, so they are collected once."""
    lay_out(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gaps, "collect", lambda root, node_ids: suite)

    def evidence(*arguments, old="", new="", file=SOURCE):
        assert old in PROJECT[file]
        Path(file).write_text(PROJECT[file].replace(old, new, 1))
        return main(list(arguments)), "".join(capsys.readouterr())

    return evidence


def test_it_writes_a_matrix_that_passes_until_the_source_changes(evidence):
    stale = "docs/requirements.md is out of date"
    code, said = evidence("--check")
    assert (code, stale in said, Path("docs/requirements.md").exists()) == (1, True, False)
    assert evidence()[0] == evidence("--check")[0] == 0
    matrix = Path("docs/requirements.md").read_text()
    assert "| H-1 | It runs away. | B-1 |" in matrix
    assert r"| B-1 | It stops \| holds. | H-1 | Met | [`test_stops`](../tests/test_b" in matrix
    code, said = evidence("--check", old="It stops", new="It halts")
    assert (code, stale in said, Path("docs/requirements.md").read_text()) == (1, True, matrix)


def test_the_manual_lists_the_reason_codes_in_the_words_of_the_displays(evidence):
    evidence()
    page = Path("docs/reasons.md")
    assert all(f"| {code} | {words} |" in page.read_text() for code, words in WORDS.items())
    page.write_text(page.read_text().replace("low air pressure", "ATP failure"))
    code, said = evidence("--check")
    assert (code, "docs/reasons.md is out of date" in said) == (1, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (CITED, "", "brakes.toml:8: B-1 has no test"),
        (f"tests = [{CITED}]", 'in_part = "Not uphill."', "B-1 has no test"),
        ("test_stops", "test_stop", "B-1: there is no test tests/test_brakes.py::test_stop"),
        ("test_brakes", "gone", "there is no test tests/gone.py"),
        ("::test_stops", "", "there is no test tests/test_brakes.py"),
        ("test_stops", "test_rails[icy]", "there is no test"),
        ("test_stops", "test_on_a_board", "no step of .ci/run runs tests/test_brakes.py::test_on"),
        ("test_stops", "test_the_demo", "no step of .ci/run runs"),
        ("test_stops", "test_marked_late", "no step of .ci/run runs"),
        ("test_stops", "test_rails", "runs tests/test_brakes.py::test_rails[wet]"),
        ("test_stops", "test_skipped", "is marked skip"),
        ("test_stops", "test_failing", "is marked xfail"),
        (CITED, '"make drill"', "no step of .ci/run runs make drill"),
        ("[[hazard]]", '[[hazard]]\nid = "H-2"\ntext = "Fire"\n[[hazard]]', ":5: H-2 has no requ"),
        (f"tests = [{CITED}]", 'out_of_scope = "No brakes."', "H-1 has no requirement in scope"),
    ],
)
def test_each_gap_fails_the_check(evidence, old, new, words):
    evidence(old=old, new=new)
    code, said = evidence("--check", old=old, new=new)
    assert (code, words in said, said.endswith("Gaps: 1.\n")) == (1, True, True), said


@pytest.mark.parametrize(
    "cited",
    ["tests/test_brakes.py::test_slowly", "tests/test_brakes.py::test_rails[dry]", "make test"],
)
def test_what_any_step_runs_will_do(evidence, cited):
    assert evidence(old=CITED, new=f'"{cited}"')[0] == 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (".ci/run", "make test\n", ""),
        (".ci/run", "make test\n", "make test || true\n"),
        ("Makefile", "--quiet", "--quiet tests/other"),
    ],
)
def test_a_step_that_is_dropped_or_narrowed_is_missed(evidence, file, old, new):
    code, said = evidence(file=file, old=old, new=new)
    assert (code, "no step of .ci/run runs" in said) == (1, True)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (SOURCE, '["H-1"]', '["H-2"]', "brakes.toml:11: requirement.hazards: no hazard is called"),
        (SOURCE, '["H-1"]', "[]", "should list at least 1"),
        (SOURCE, '"B-1"', '"H-1"', "H-1 is also at docs/requirements/brakes.toml:6"),
        (SOURCE, "tests =", "test =", "did you mean 'tests'"),
        (SOURCE, "tests =", 'out_of_scope = "No."\ntests =', "cannot also have tests"),
        (SOURCE, "tests =", 'in_part = " "\ntests =', "in_part: should not be blank"),
        (SOURCE, '"B-1"', '"b1"', "'b1' is not an identifier"),
        (".ci/run", "make test\n", "make tset\n", "make tset:"),
        ("Makefile", "--quiet", "--deselect tests", "which tests pytest runs with --deselect"),
        ("Makefile", "--quiet", "-m 'a +'", "which tests 'a +' selects"),
    ],
)
def test_bad_input_is_exit_code_2_with_its_cause(evidence, file, old, new, words):
    code, said = evidence(file=file, old=old, new=new)
    assert (code, words in said) == (2, True), said


@pytest.mark.long
def test_a_test_file_that_cannot_be_collected_is_an_error(evidence, monkeypatch):
    monkeypatch.setattr(gaps, "collect", collect)
    code, said = evidence(file="tests/test_brakes.py", old="import pytest", new="import lost")
    assert (code, "No module named 'lost'" in said) == (2, True)
