"""`make mutate` and `make coverage` on a made-up signal, whose mutants can be counted by eye."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import hil_rigs

TARGETS = """
source = "box"
tests = "checks"
survivors = "why"
cache = "cache"
areas = { signalling = ["signal.py"] }
"""
# Four mutants: >=, a condition that always holds, and the deletion of each return.
SIGNAL = """
def aspect(clear_m, braking_m):
    if clear_m > braking_m:
        return "green"
    return "red"
"""
IMPORT = "import pytest\nfrom box.signal import *\n"
GREEN = "def test_green(): assert aspect(9, 5) == 'green'\n"
RED = "def test_red(): assert aspect(1, 5) == 'red'\n"
EDGE = "def test_edge(): assert aspect(5, 5) == 'red'\n"
BOUNDARY = '"clear_m > braking_m -> clear_m >= braking_m"'
HEADING = '["signal.py"."aspect"]\n'


@pytest.fixture
def box(tmp_path):
    """Writes the files given, runs the tool, and returns its status and all that it printed."""

    def box(*arguments, source=SIGNAL, tests=GREEN + RED + EDGE, why="", **others):
        files = {
            "targets.toml": TARGETS,
            "pytest.ini": "[pytest]\nmarkers = long\naddopts = -m 'not long'",
            "box/signal.py": source,
            "checks/test_signal.py": IMPORT + tests,
            "why/signalling.toml": why,
        } | {f"checks/{name}.py": text for name, text in others.items()}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        done = subprocess.run(
            [sys.executable, "-m", "hil_rigs.mutation", "--targets", "targets.toml", *arguments],
            cwd=tmp_path,
            env=os.environ
            | {
                "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
                "PYTHONDONTWRITEBYTECODE": "1",
                "PYTHONPATH": str(Path(hil_rigs.__file__).parents[1]),
            },
            capture_output=True,
            text=True,
        )
        assert (tmp_path / "box/signal.py").read_text() == source
        assert "Traceback" not in done.stderr
        return done.returncode, done.stdout + done.stderr

    return box


def test_a_weak_test_leaves_a_survivor_and_a_strong_one_kills_it(box):
    status, said = box("mutate", tests=GREEN + RED)
    assert status == 1
    assert f'{HEADING}{BOUNDARY} = ""  # box/signal.py:3, 2 of 2 tests' in said
    assert "3 of 4 mutants died (0 in earlier runs)" in said

    status, said = box("mutate", "--jobs", "2")
    assert status == 0
    assert "4 of 4 mutants died (3 in earlier runs)" in said


@pytest.mark.long
def test_a_kill_is_forgotten_once_its_test_is_weakened(box):
    assert box("mutate")[0] == 0
    status, said = box("mutate", tests=GREEN + RED + "def test_edge(): aspect(5, 5)\n")
    assert status == 1
    assert BOUNDARY in said


@pytest.mark.long
def test_an_explained_survivor_still_counts_against_the_score(box):
    status, said = box("mutate", tests=GREEN + RED, why=f'{HEADING}{BOUNDARY} = "harmless"')
    assert status == 1
    assert "75.0 %, of 90 % needed\n0 of 1 survivors have no explanation" in said


def test_a_good_score_fails_until_each_survivor_and_no_other_is_explained(box):
    lamps = "".join(f"def lamp_{n}(): return 'lit'\n" for n in range(6))
    lit = "".join(f"def test_lamp_{n}(): assert lamp_{n}()\n" for n in range(6))
    files = {"source": SIGNAL + lamps, "tests": GREEN + RED + lit}
    status, said = box("mutate", **files)
    assert status == 1
    assert "9 of 10 mutants died" in said

    why = f'{HEADING}{BOUNDARY} = "harmless"\n'
    assert box("mutate", why=why, **files)[0] == 0

    status, said = box("mutate", why=why + '"a -> b" = "gone"', **files)
    assert status == 1
    assert "no such mutant: signal.py: aspect: a -> b" in said


def test_an_endless_loop_is_a_time_out(box):
    source = "def drain(queue):\n    while queue:\n        queue.pop()\n"
    tests = "def test_drain():\n    queue = [7]\n    drain(queue)\n    assert not queue\n"
    status, said = box("mutate", source=source, tests=tests)
    assert status == 0
    assert "signalling 1 1 0 100.0 %" in " ".join(said.split())


@pytest.mark.long
def test_methods_and_properties_are_mutated_too(box):
    source = """
class Lamp:
    def __init__(self):
        self.colour = "red"
class Signal(Lamp):
    def __init__(self):
        super().__init__()
    @property
    def aspect(self):
        return self.colour
"""
    status, said = box("mutate", source=source, tests="def test_red(): assert Signal().aspect\n")
    assert status == 0
    assert "3 of 3 mutants died" in said


@pytest.mark.long
def test_what_fails_with_no_mutant_is_named_and_kills_nothing(box):
    wrong = "def test_wrong(): assert aspect(5, 5) == 'blue'\n"
    status, said = box("mutate", tests=GREEN + RED + wrong, test_half="def test_(")
    assert status == 3
    assert "3 of 4 mutants died" in said
    assert "no mutant: checks/test_signal.py::test_wrong: AssertionError" in said
    assert "no mutant: checks/test_half.py" in said


@pytest.mark.long
def test_a_test_that_objects_to_any_new_code_is_the_tools_failure(box):
    tests = "CODE = aspect.__code__\ndef test_same(): aspect(1, 5); assert aspect.__code__ is CODE"
    status, said = box("mutate", tests=tests)
    assert status == 3
    assert "test_same fails with aspect unchanged" in said


@pytest.mark.long
def test_a_test_that_only_follows_another_badly_kills_nothing(box):
    each = "def test_{}(): aspect(5, 5); RUN.append(1); assert len(RUN) == 1\n"
    status, said = box("mutate", tests="RUN = []\n" + each.format("a") + each.format("b"))
    assert status == 1
    assert "0 of 4 mutants died" in said


def test_a_branch_that_only_a_long_test_takes_is_missed(box):
    status, said = box("coverage", tests=GREEN + "@pytest.mark.long\n" + RED)
    assert status == 1
    assert "box/signal.py:3: never to line 5" in said
    assert "1 of 2 branches taken: 50.0 %" in said

    status, said = box("coverage", tests=GREEN + RED)
    assert status == 0
    assert "2 of 2 branches taken" in said


@pytest.mark.long
def test_a_file_that_no_test_imports_counts_against_coverage(box, tmp_path):
    (tmp_path / "box").mkdir()
    (tmp_path / "box/spare.py").write_text(SIGNAL)
    status, said = box("coverage")
    assert status == 1
    assert "2 of 4 branches taken" in said


def test_an_area_that_does_not_exist_is_bad_input(box):
    assert box("mutate", "shunting") == (2, "shunting is not one of signalling, signal.py\n")
