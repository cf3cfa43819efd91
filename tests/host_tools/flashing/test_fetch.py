"""`vitalrail fetch`, against emulated boards on ptys."""

import time
from contextlib import closing

import pytest

from firmware.protocols import reasons
from hil_rigs.emulator.console import console_port, lone_board
from hil_rigs.emulator.memory import FlashMemory
from hil_rigs.recorder_files import save_recorders
from hil_rigs.scenario.load import SHIPPED
from host_tools.errors import InputError, RigError
from host_tools.flashing.console import Console
from host_tools.flashing.fetch import fetch, fetch_recorder
from host_tools.records import read_records
from tests.boards import scene_with
from tests.host_tools.logs.journals import log
from tests.scenes import smoke

SIDING = SHIPPED / "sites/siding.toml"


@pytest.mark.board
def test_a_running_board_is_fetched_only_when_asked_and_stays_safe(tmp_path, vitalrail):
    with scene_with(smoke(), "evaluator.A") as scene:
        scene.wait(3)
        with console_port(scene.board, scene.scheduler) as port:
            command = ("fetch", "--port", port, "--site", SIDING, "-o")
            refused = vitalrail(*command, "first.rec")
            assert (refused.returncode, "--stop" in refused.stderr) == (2, True)
            assert "running" in vitalrail("board", "--port", port).stdout
            began_s = time.time()
            assert vitalrail(*command, "first.rec", "--stop").returncode == 0
            assert "not running: it was stopped" in vitalrail("board", "--port", port).stdout
            with closing(Console(port)) as console:
                label, again = fetch(console, None, False)
        other = read_records(scene.railway.nodes["evaluator"][1].board.journal.data)
    records = read_records(again)
    assert [r.reason for r in records] == [*(r.reason for r in other[:-1]), reasons.STOPPED]
    assert (label.channel, label.role, label.clock) == ("evaluator.A", "evaluator", None)
    found = log(tmp_path / "first.rec", site=SIDING)["recorders"][0]
    assert (found["records"], found["lives"][0]["how"]) == (len(records), "reading")
    assert found["zero"][:10] in {time.strftime("%F", time.gmtime(began_s + s)) for s in (-60, 60)}
    assert "S2: reset accepted" in vitalrail("log", "first.rec", "--events").stdout


@pytest.mark.board
def test_a_blank_board_has_nothing_to_fetch():
    with (
        lone_board(FlashMemory()) as (board, scheduler),
        console_port(board, scheduler) as port,
        closing(Console(port)) as console,
        pytest.raises(RigError, match="is not flashed"),
    ):
        fetch(console, None, False)


@pytest.mark.board
def test_a_run_saves_an_emulated_boards_recorder_even_with_its_power_off(tmp_path):
    with scene_with(smoke(), "evaluator.A") as scene:
        scene.wait(3)
        scene.do("kill", "evaluator")
        events = len(scene.events)
        save_recorders(scene, tmp_path)
        assert (len(scene.events), scene.scheduler.now_us) == (events, 3_000_000)
    found = log(tmp_path)["by_channel"]
    assert found["evaluator.A"]["records"] == found["evaluator.B"]["records"] > 1


def test_a_pico_is_not_stopped_for_nothing():
    class Pico:
        port = "usb"

        def status(self):
            return {"profile": "pico", "state": "running"}

    with pytest.raises(RigError, match="a pico loses its recorder"):
        fetch(Pico(), None, True)


def test_no_file_is_replaced(tmp_path):
    (tmp_path / "kept.rec").write_text("kept")
    for name, cause in (("kept.rec", "is there already"), ("no/new.rec", "its folder")):
        with pytest.raises(InputError, match=cause):
            fetch_recorder(tmp_path / name, None, str(tmp_path / "port"), None, True, False)
