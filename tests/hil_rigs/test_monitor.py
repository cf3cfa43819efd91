import os
import pty
import re
import select
import subprocess
import sys
import termios

import pytest

from hil_rigs.monitor.orders import obey
from hil_rigs.monitor.zones import enforced
from hil_rigs.operation import Operation
from hil_rigs.scenario.load import SHIPPED
from tests.scenes import Scene, smoke
from tests.wires import eventually


def test_commands_are_obeyed_or_refused_with_the_cause(vitalrail):
    typed = "kil DP1\nkill DP9\nroute T1\nhelp delay\ndrop DP1 can share=x\nkill DP2.A\nreset S4\n"
    done = vitalrail("monitor", "smoke", "--speed", "0", typed=typed)
    for words in (
        "did you mean 'kill'",
        "no running controller or channel is called 'DP9'",
        "write route TRAIN ROUTE",
        "delay NODE LINK DELAY_MS [for_s=N] [share=N]",
        "share: input should be a valid number",
        "done: reset S4",
        "S3 disturbed",
        "DP2 A:silent B:safe",
        "DP2.B: the other channel fell silent",
    ):
        assert words in done.stdout
    assert done.returncode == 0


def test_it_shows_the_restrictions_and_alarms_that_the_zone_reports():
    scene = Scene(smoke())
    railway = Operation(scene)
    railway.wait(2)
    obey(railway, "restrict 2 siding 120 0k150 10")
    obey(railway, "switch T1 isolation on")
    railway.wait(2)
    assert [line.plain for line in enforced(scene.observer, lambda unit: True)] == [
        "zone: restriction 2, 10 km/h, siding 0k120 to siding 0k150",
        "zone: T1, alarm: its ATP is isolated",
    ]


def test_the_operator_can_set_a_notch_and_a_speed_to_hold():
    scene = Scene(smoke())
    obey(Operation(scene), "handle T1 0.5 hold_km_h=18")
    assert (scene.trains["T1"].notch, scene.trains["T1"].hold_m_s) == (0.5, 5)


@pytest.mark.parametrize("key", ["at_s", "passing", "variants", "do", "action", "self"])
def test_an_order_with_a_key_that_it_cannot_heed_is_refused_and_not_carried_out(key):
    scene = Scene(smoke())
    with pytest.raises(ValueError, match=f"^{key}: "):
        obey(Operation(scene), f"kill DP1 {key}=9")
    assert scene.said("fault") == []


@pytest.mark.matrix
@pytest.mark.parametrize("can_format", ["log", "asc", "blf"])
def test_a_replay_ends_as_the_run_did(vitalrail, can_format):
    vitalrail("run", "smoke", "--out", ".", "--can-format", can_format)
    site = SHIPPED / "sites/siding.toml"
    shown = vitalrail("monitor", "--site", site, "--replay", f"can.{can_format}").stdout
    assert re.search(r"S1 clear +S2 clear +S3 clear +S4 occupied", shown)
    assert "evaluator A:ok B:ok" in shown


def test_a_log_of_another_site_says_so(vitalrail):
    vitalrail("run", "smoke", "--out", ".")
    assert "of another site" in vitalrail("monitor", "demo", "--replay", "can.log").stdout


def test_on_a_terminal_it_is_live_and_leaves_the_terminal_as_it_was(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    before = termios.tcgetattr(theirs)
    command = [sys.executable, "-m", "hil_rigs.cli", "monitor", "smoke", "--speed", "3"]
    ends = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    seen = bytearray()

    def shows(words):
        while select.select([ours], [], [], 0)[0]:
            seen.extend(os.read(ours, 65536))
        return words in seen

    with subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | {"TERM": "xterm"}, **ends
    ) as monitor:
        try:
            eventually(lambda: shows(b"S3 clear"))
            os.write(ours, b"kill DP2.X\x7fA\n")
            eventually(lambda: shows(b"done: kill DP2.A") and shows(b"B:safe"))
            os.write(ours, b"quit\n")
            eventually(lambda: shows(b"PASS"))
            assert monitor.wait() == 0
        finally:
            monitor.kill()
    assert termios.tcgetattr(theirs) == before
    os.close(ours)
    os.close(theirs)
