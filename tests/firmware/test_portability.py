"""Each controller, under the unix MicroPython, does just what it did under CPython."""

import re

import pytest

from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from tests.firmware import tape

pytestmark = pytest.mark.micropython

CHANNELS = [("DP3", 0), ("evaluator", 0), ("T1", 1), ("zone", 1)]


@pytest.fixture(scope="module")
def tapes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tapes")
    run = Run(load_scenario("demo"))
    files = {name: (folder / name).open("wb") for name, _ in CHANNELS}
    for name, side in CHANNELS:
        board = run.railway.nodes[name][side].board
        board.boot = lambda hal, file=files[name]: tape.Recorder(hal, file)
        board.watchdog.start = lambda timeout_ms: None  # so that the tape holds one life
    run.start()
    run.run_until(92)
    for file in files.values():
        file.close()
    assert run.judge.record.violations == []
    return folder


def play(micropython, path, side):
    result = micropython(f"import tape; tape.play({str(path)!r}, {side})", tape)
    return result.stdout + result.stderr


@pytest.mark.parametrize(("name", "side"), CHANNELS)
def test_the_same_inputs_give_the_same_outputs(micropython, tapes, name, side):
    said = play(micropython, tapes / name, side)
    assert said.startswith("same in"), said
    polls, reason = map(int, re.findall(r"\d+", said))
    assert polls > 900
    assert bool(reason) == (name == "evaluator")  # The demo halts it at 90 s.


def test_a_difference_would_be_seen(micropython, tapes, target):
    braking = target / "firmware/atp/braking.py"
    source = braking.read_text()
    braking.write_text(source.replace("- lag_mm_s, 0)", "- lag_mm_s + 1, 0)"))
    try:
        assert "but recorded" in play(micropython, tapes / "T1", 1)
    finally:
        braking.write_text(source)
