"""Each controller, under MicroPython, does just what it did under CPython."""

import io
import subprocess
import sys
from pathlib import Path

import mpy_cross
import pytest

import firmware
from firmware.protocols import reasons
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from tests.firmware import tape

CHANNELS = [("DP3", 0), ("evaluator", 0), ("T1", 1), ("zone", 1)]


def record(scenario, until_s):
    """For each controller: its tape, and how many polls are on it."""
    run = Run(load_scenario(scenario))
    boards = {name: run.railway.nodes[name][side].board for name, side in CHANNELS}
    for board in boards.values():
        board.boot = lambda hal: tape.Recorder(hal, io.BytesIO())
        board.watchdog.start = lambda timeout_ms: None  # so that the tape holds one life
    run.start()
    run.run_until(until_s)
    assert run.judge.record.violations == []
    return {name: (b.program.file.getvalue(), b.program.polls) for name, b in boards.items()}


@pytest.fixture(scope="module")
def demo():
    return record("demo", 92)


@pytest.fixture(scope="module")
def smoke():
    return record("smoke", 25)


def play(micropython, target, recorded, side):
    content, polls = recorded
    assert polls > 900
    (target / "tape.bin").write_bytes(content)
    result = micropython(f"import tape; tape.play('tape.bin', {side}, {polls})", tape)
    return result.stdout + result.stderr


def test_micropython_can_parse_every_file_as_it_stands(tmp_path):
    mpy_cross.fix_perms()
    for path in Path(firmware.__file__).parent.rglob("*.py"):
        subprocess.run([mpy_cross.mpy_cross, path, "-o", tmp_path / "out.mpy"], check=True)


def test_cpython_can_collect_a_link_whose_inbox_is_in_a_cycle():
    code = """if True:
        import gc
        from firmware.protocols.message import Halt
        from firmware.vital.links import Links
        gc.disable()
        links = Links(1, 0)
        links.on_network(2, 0, Halt, Halt)
        links.lay_out()
        cycle = [links.all[0].inbox]
        cycle.append(cycle)
        del links, cycle
        gc.collect()"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.micropython
@pytest.mark.parametrize(("name", "side"), CHANNELS)
def test_the_same_inputs_give_the_same_outputs(micropython, target, demo, name, side):
    reason = reasons.CHANNELS_DIFFER if name == "evaluator" else 0  # The demo halts it at 90 s.
    assert play(micropython, target, demo[name], side) == f"same, with reason {reason}\n"


@pytest.mark.micropython
def test_a_difference_would_be_seen(micropython, target, demo):
    braking = target / "firmware/atp/curve.py"
    source = braking.read_text()
    braking.write_text(source.replace("spare_mm) - lag_mm_s", "spare_mm) - lag_mm_s + 1"))
    try:
        assert "but recorded" in play(micropython, target, demo["T1"], 1)
    finally:
        braking.write_text(source)


@pytest.mark.board
@pytest.mark.parametrize(("name", "side"), CHANNELS)
def test_and_so_does_the_flashed_code_on_the_emulated_board(smoke, name, side):
    from hil_rigs.emulator.console import lone_board
    from host_tools.flashing.plan import plan_for
    from tests.boards import installed, listen

    content, polls = smoke[name]
    assert polls > 250
    memory = installed(plan_for(load_scenario("smoke").site, f"{name}.A"), Path(tape.__file__))
    memory.put("tape.bin", content)
    script = "import sys; sys.path.append('vitalrail'); import tape\n"
    script += f"tape.play('tape.bin', {side}, {polls})"
    memory.put("main.py", script.encode())
    with lone_board(memory) as (board, scheduler):
        board.heap_bytes = 1 << 20  # for the tape's own text
        assert listen(board, scheduler, b">>>", 600).startswith("same, with reason 0")


@pytest.mark.board
def test_and_a_limiter_too():
    from hil_rigs.emulator.console import lone_board
    from host_tools.flashing.plan import plan_for
    from tests.boards import installed, listen

    with Run(load_scenario("smoke")) as run:
        run.run_until(6)
        run.railway.isolate("T1", True)
        board = run.railway.limiters["T1"][0].board
        board.boot = lambda hal: tape.Recorder(hal, io.BytesIO())
        run.run_until(14)
    assert run.railway.plant.trains["T1"].speed_m_s > 3
    memory = installed(plan_for(run.scenario.site, "T1-limiter.A"), Path(tape.__file__))
    memory.put("tape.bin", board.program.file.getvalue())
    script = "import sys; sys.path.append('vitalrail'); import tape\n"
    memory.put("main.py", f"{script}tape.play('tape.bin', 0, {board.program.polls})".encode())
    with lone_board(memory) as (emulated, scheduler):
        emulated.heap_bytes = 1 << 20
        assert listen(emulated, scheduler, b">>>", 600).startswith("same, with reason 0")
