"""The evaluator's diagnostic port, from the PC's end."""

import json
from datetime import datetime, timedelta
from random import Random

import pytest
from rich.console import Console

from hil_rigs.commands.diagnose import show
from hil_rigs.scenario.load import SHIPPED
from host_tools.diagnostics import DiagnosticPort, examine
from host_tools.errors import InputError, RigError
from host_tools.firmware_files import firmware_sha256
from host_tools.site.load import load_site
from tests.firmware.axle_counter.bench import Bench
from tests.scenes import smoke

NOON = datetime(2030, 5, 6, 12)


def ask(bench, channel="evaluator.B", site=None):
    port = DiagnosticPort(bench.railway.trackside.diagnostic_ports[channel], bench.wait, "COM1")

    def now():
        return NOON + timedelta(microseconds=bench.scheduler.now_us)

    return examine(port, site or bench.scenario.site, now)


def test_states_and_history_in_clock_time():
    bench = Bench()
    entered_s = bench.scheduler.now_us / 1e6 + 0.1
    bench.wheels("DP1", "DP1")
    bench.press("S2")
    bench.do("sensor", point="DP3", fault="open")
    bench.wait(0.5)
    found = ask(bench)
    assert (found.computer["channel"], found.computer["state"]) == ("evaluator.B", "running")
    assert found.computer["software"] == firmware_sha256()[:16]
    assert [s["shows"] for s in found.sections] == ["disturbed"] * 2 + ["clear", "disturbed"]
    assert [(p["state"], p["total"]) for p in found.points] == [
        ("sound", 65_534),
        ("sound", 65_532),
        ("a wheel sensor has failed", 65_532),
    ]
    told = [event for event in found.history if event["subject"] == "S2"]
    assert [event["text"] for event in told] == [
        "reset accepted, with the key",
        "occupied",
        "clear",
        "occupied",
        "reset refused: the last axle was counted in",
        "a wheel sensor has failed",
    ]
    late_s = (datetime.fromisoformat(told[3]["time"]) - NOON).total_seconds() - entered_s
    assert -0.03 < late_s < 0.15
    assert found.warnings == []


def test_a_halted_channel_still_answers_and_earlier_lives_have_no_clock_time():
    bench = Bench()
    bench.do("restart", "evaluator")
    bench.wait(2)
    bench.do("kill", "evaluator.A")
    bench.wait(2)
    found = ask(bench)
    assert found.computer["state"] == "safe state: the other channel fell silent"
    dated = [event["text"] for event in found.history if event["time"]]
    assert dated == ["started", found.computer["state"]]
    assert len(found.history) > 10
    console = Console(record=True, width=100)
    show(found, console)
    assert "earlier, at" in console.export_text()


def test_upkeep_is_due_after_six_months_for_a_point_and_a_year_for_a_section():
    bench = Bench()
    recorder = bench.channel("evaluator", 1).recorder
    warned = []
    for days in (182, 1, 181, 1):
        recorder.seconds += days * 86_400
        bench.wheels("DP2", "-DP2")
        warned.append([warning.split()[0] for warning in ask(bench).warnings])
    assert warned == [[], ["DP1", "DP3"], ["DP1", "DP3"], ["S1", "S4", "DP1", "DP3"]]


def test_noise_on_the_port_changes_nothing():
    bench, rng = Bench(), Random(1)
    port = bench.railway.trackside.diagnostic_ports["evaluator.B"]
    for _ in range(40):
        port.transmit(rng.randbytes(200))
        bench.wait(0.07)
    assert bench.said("halt") == [] and bench.states("S2") == "clear"
    assert ask(bench).computer["state"] == "running"


def test_another_site_or_silence_is_an_error():
    bench = Bench()
    with pytest.raises(InputError, match=r"not built from this version of two-towns\.toml"):
        ask(bench, site=load_site(SHIPPED / "sites/two-towns.toml"))
    bench.do("kill", "evaluator.B")
    with pytest.raises(RigError, match="COM1: no evaluator answers"):
        ask(bench)


@pytest.mark.board
def test_on_a_board_the_history_outlives_the_watchdogs_reset():
    from tests.boards import scene_with

    with scene_with(smoke(), "evaluator.B") as scene:
        scene.wait(4)
        assert ask(scene).computer["state"] == "running"
        scene.do("kill", "evaluator.A")
        scene.wait(3)
        texts = [event["text"] for event in ask(scene).history]
        assert scene.board.watchdog_resets == 1
        assert "reset accepted" in texts and texts[-1].endswith("fell silent")


@pytest.mark.real_time
def test_the_command_reads_a_node_over_a_serial_port(vitalrail, cable, tmp_path):
    from tests.hil_rigs.test_host_rig import SITE, device

    cross, line = cable("a", "b"), cable("node", "pc")
    with device(tmp_path, "evaluator.A", "--cross-link", cross.ends[0], "--line", line.ends[0]):
        for _ in range(5):  # until the node has started
            done = vitalrail("diagnose", line.ends[1], "--site", SITE, "--json")
            if done.returncode == 0:
                break
    assert json.loads(done.stdout)["history"][-1]["text"] == "started"


@pytest.mark.parametrize("state", [3, -1, -4, 2**31 - 1])
def test_a_state_that_is_not_known_is_shown_as_disturbed(state, monkeypatch):
    table = DiagnosticPort.table
    monkeypatch.setattr(
        DiagnosticPort, "table", lambda *asked: [(state, *row[1:]) for row in table(*asked)]
    )
    assert [section["shows"] for section in ask(Bench()).sections] == ["disturbed"] * 4
