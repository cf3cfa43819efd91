"""`vitalrail flash`, against emulated boards on ptys."""

import json
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from firmware import VERSION
from hil_rigs.emulator.console import console_port, lone_board
from hil_rigs.emulator.memory import FlashMemory
from hil_rigs.scenario.load import SHIPPED
from host_tools.errors import InputError, RigError
from host_tools.flashing.console import Console
from host_tools.flashing.flash import flash
from host_tools.flashing.plan import plan_for
from host_tools.site.load import load_site
from tests.boards import installed, listen, scene_with, status
from tests.scenes import smoke

pytestmark = pytest.mark.board

SIDING = SHIPPED / "sites/siding.toml"
TWO_TOWNS = SHIPPED / "sites/two-towns.toml"


def plan(channel, site=SIDING):
    return plan_for(load_site(site), channel)


@contextmanager
def plugged_in(memory):
    with lone_board(memory) as (board, scheduler), console_port(board, scheduler) as port:
        yield port


def flash_into(memory, *planned):
    with plugged_in(memory) as port, closing(Console(port)) as console:
        return flash(console, plan(*planned))


def code(files):
    return {path: data for path, data in files.items() if data is not None and "starts" not in path}


def test_the_commands_and_mpremote_on_a_board_of_vitalrail_emulate(vitalrail):
    command = [sys.executable, "-m", "hil_rigs.cli", "emulate"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = emulator.stdout.readline().split()[-1]
            blank = vitalrail("board", "--port", port)
            assert (blank.returncode, "is not running vitalrail" in blank.stderr) == (3, True)
            done = vitalrail("flash", "DP1.B", "--site", SIDING, "--port", port, "--json")
            facts = json.loads(done.stdout)
            wanted = {
                "channel": "DP1.B",
                "site": "Siding",
                "arch": "armv7emsp",
                "firmware": VERSION,
            }
            assert facts.items() >= (wanted | {"micropython": "1.23.0", "state": "waiting"}).items()
            assert "waiting for the other channel" in vitalrail("board", "--port", port).stdout
            again = vitalrail("flash", "DP1.A", "--site", SIDING, "--port", port)
            assert f"1 of {facts['files']} files written" in again.stdout
            assert vitalrail("board", "--port", port, "--stop").returncode == 0
            mpremote = [Path(sys.executable).with_name("mpremote"), "connect", port, "ls"]
            assert "main.py" in subprocess.check_output(mpremote, text=True)
        finally:
            emulator.terminate()


def test_a_new_role_replaces_the_old_and_the_users_files_stay():
    own = {"boot.py": b"x = 1\n", "lib/own.py": b"y = 2\n", "vitalrail/notes.txt": b"mine"}
    memory = FlashMemory()
    for path, data in (own | {"main.py": b"while True: pass\n"}).items():
        memory.put(path, data)
    assert flash_into(memory, "T1.A").moved_main_to == "main-before-vitalrail.py"
    memory.put("main.py", b"print('mine again')\n")
    assert flash_into(memory, "DP1.A").moved_main_to == "main-before-vitalrail-2.py"
    own["main-before-vitalrail.py"] = b"while True: pass\n"
    own["main-before-vitalrail-2.py"] = b"print('mine again')\n"
    assert code(memory.files) == code(installed(plan("DP1.A")).files) | own
    assert not any(part in path for path in memory.files for part in ("train", "zone", "tunnel"))


def test_a_running_watchdog_does_not_break_a_reflash_and_outputs_are_safe_meanwhile():
    with scene_with(smoke(), "T1.A") as scene:
        scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 0.5)
        pins, energised = scene.nodes[0].board.pins, []
        scene.board.memory.on_change = lambda: energised.append(any(pins.outputs))
        with console_port(scene.board, scene.scheduler) as port, closing(Console(port)) as console:
            assert console.status()["state"] == "running"
            result = flash(console, plan("T1.A", TWO_TOWNS))
        assert (result.facts["site"], result.facts["state"]) == ("Two Towns", "waiting")
        assert scene.board.watchdog_resets == 1
        assert energised and not any(energised)
        assert "stopped for maintenance" in scene.said("halt", "T1.A")[0]


@pytest.mark.timeout(600)
@pytest.mark.parametrize("before", [None, "T1.A"], ids=["blank", "flashed"])
def test_a_cut_at_any_step_leaves_the_old_firmware_or_a_refusal(before):
    memory = installed(plan(before)) if before else FlashMemory()
    old, moments = code(memory.files), []
    memory.on_change = lambda: moments.append(dict(memory.files))
    flash_into(memory, "DP1.B", TWO_TOWNS)
    new, outcomes = code(memory.files), set()
    with lone_board(FlashMemory()) as (board, scheduler):
        for files in moments:
            board.memory.files = dict(files)
            board.power_on()
            if code(files) in (old, new) and "vitalrail/manifest" in files:
                scheduler.run_until(scheduler.now_us + 1_000_000)
                outcomes.add(status(board, scheduler)["channel"])
            else:
                said = listen(board, scheduler, b">>>")
                assert ("its last flash was not finished" in said) == ("main.py" in files)
                outcomes.add("refusal")
    assert len(moments) > 20
    assert outcomes == {"refusal", "DP1.B", before or "refusal"}
    torn = FlashMemory(moments[len(moments) // 2])
    flash_into(torn, "DP1.B", TWO_TOWNS)
    assert code(torn.files) == new


def test_a_cable_pulled_midway_is_one_line_and_the_next_flash_mends_it(monkeypatch):
    monkeypatch.setattr("host_tools.flashing.console._EXEC_S", 0.5)
    memory = FlashMemory()
    with lone_board(memory) as (board, scheduler), console_port(board, scheduler) as port:
        memory.on_change = lambda: len(memory.files) == 15 and board.freeze()
        with (
            closing(Console(port)) as console,
            pytest.raises(RigError, match="while being flashed"),
        ):
            flash(console, plan("DP1.A"))
        memory.on_change = lambda: None
        scheduler.at(0, board.thaw)
        with closing(Console(port)) as console:
            assert flash(console, plan("DP1.A")).facts["state"] == "waiting"


def test_a_full_disk_and_a_bad_write_are_named():
    memory = FlashMemory()
    memory.capacity_bytes = 20_000
    with pytest.raises(RigError, match="No space left on device"):
        flash_into(memory, "DP1.A")
    memory.capacity_bytes = 1 << 20
    memory.on_change = lambda: memory.files.update({"vitalrail/records/image": b"worn out"})
    with pytest.raises(RigError, match="records/image did not read back"):
        flash_into(memory, "DP1.A")
    assert "vitalrail/manifest" not in memory.files


def test_a_part_that_does_not_fit_leaves_the_old_firmware_running(monkeypatch):
    memory = installed(plan("DP1.A"))
    monkeypatch.setattr("hal.board.profiles.EMULATED.outputs", (64, 65))
    with plugged_in(memory) as port, closing(Console(port)) as console:
        with pytest.raises(InputError, match="needs 9 inputs and 6 outputs"):
            flash(console, plan("T1.A"))
        assert console.status()["channel"] == "DP1.A"
