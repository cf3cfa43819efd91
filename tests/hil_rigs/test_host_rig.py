"""Real processes on real connections, by the wall clock."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path

import pytest

from firmware.protocols import reasons
from hil_rigs.operation import Operation
from hil_rigs.rigs.load import load_rig
from hil_rigs.run import Run
from hil_rigs.scenario.load import SHIPPED, load_scenario
from host_tools.errors import RigError
from tests.firmware.zone.lines import plain
from tests.hil_rigs.traces import read_trace
from tests.scenes import scenario, toml, train
from tests.wires import eventually

HEAD = 'format = "vitalrail-rig"\nversion = 1\n'
COMMAND = [sys.executable, "-m", "hil_rigs.cli"]
SITE = SHIPPED / "sites/siding.toml"
TIME_SCALES = (1, 0.5, 0.2)


def slower_if_overloaded(test):
    """An overloaded rig gives no verdict, so a busy machine gets another go. A failure does not."""

    @wraps(test)
    def attempt(**keys):
        for time_scale in TIME_SCALES[:-1]:
            try:
                return test(**keys | {"time_scale": time_scale})
            except RigError as error:
                if "overloaded" not in str(error):
                    raise
        return test(**keys | {"time_scale": TIME_SCALES[-1]})

    return attempt


@pytest.fixture
def time_scale():
    """Filled in by `slower_if_overloaded`."""


@contextmanager
def started(folder, rig, time_scale=None):
    (folder / "rig.toml").write_text(HEAD + rig)
    scenario = load_scenario("smoke")
    run = Run(scenario, None, load_rig(str(folder / "rig.toml"), scenario, time_scale))
    railway = Operation(run)
    with run:
        yield run, railway


def process(name, more=""):
    return f'[[node]]\nname = "{name}"\nruns = "process"\n{more}\n'


def run_on_host(vitalrail, scenario):
    for time_scale in TIME_SCALES:
        done = vitalrail("run", scenario, "--rig", "host", "--json", "--time-scale", time_scale)
        if "overloaded" not in done.stderr:
            break
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def story(trace):
    """For each section and train, its changes and interventions in order."""
    told = {}
    for event in read_trace(trace)[1:]:
        if event["kind"] in ("section", "brake"):
            change = event.get("state") or (event["brake"], event["reason"])
            told.setdefault(event["subject"], []).append(change)
    return told


@pytest.mark.host
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("scenario", ["smoke", "demo"])
def test_it_passes_with_the_simulators_story(vitalrail, tmp_path, scenario):
    on_host = run_on_host(vitalrail, scenario)
    simulated = json.loads(vitalrail("run", scenario, "--json").stdout)
    assert story(tmp_path / on_host["trace"]) == story(tmp_path / simulated["trace"])


@pytest.mark.host
@pytest.mark.timeout(600)
@pytest.mark.parametrize("fault", ["kill", "freeze"])
@pytest.mark.parametrize("node", ["DP2.A", "evaluator.B", "T1.A", "zone.B"])
@slower_if_overloaded
def test_a_lost_process_is_safe_in_time_and_a_restart_recovers(tmp_path, node, fault, time_scale):
    controller = node.rpartition(".")[0]
    with started(tmp_path, process(controller), time_scale) as (run, railway):
        railway.wait_until(lambda: railway.train("T1").speed_km_h > 0, within_s=6)
        railway.do(fault, node)
        railway.wait(1)
        assert railway.halted(controller)
        assert railway.train("T1").brake == "emergency" or railway.section("S3") == "disturbed"
        railway.do("restart", controller)
        railway.wait_until(
            lambda: (railway.train("T1").brake, railway.section("S3")) == ("released", "clear"),
            within_s=15,
        )
        result = run.finish(wants_arrivals=False)
    assert result.violations == []
    (reaction,) = (each for each in result.reactions if each.what.startswith(controller))
    print(f"{fault} {node}: {reaction.time_ms} ms")
    assert reaction.time_ms <= (500 if controller == "zone" else 200)


@pytest.mark.host
@pytest.mark.timeout(600)
@slower_if_overloaded
def test_a_standby_process_takes_over_from_one_that_is_killed(tmp_path, time_scale):
    (tmp_path / "rig.toml").write_text(HEAD + "".join(process(f"ZC-{unit}") for unit in "ABC"))
    line = scenario(plain(200, 900, units=3), train("T1", "line", 100, "on"))
    with Run(line, None, load_rig(str(tmp_path / "rig.toml"), line, time_scale)) as run:
        railway, roles = Operation(run), run.observer.roles
        railway.wait_until(lambda: railway.train("T1").speed_km_h > 5, within_s=15)
        (active,) = (unit for unit, role in roles.items() if role == "active")
        railway.do("kill", active)
        railway.wait(5)
        assert list(roles.values()).count("active") == 2  # The dead one's last word stands.
        assert [e for e in railway.events if e["kind"] == "brake" and "km/h" in e["text"]] == []
        assert run.finish(wants_arrivals=False).violations == []


@pytest.mark.host
@slower_if_overloaded
def test_link_faults_reach_a_process(tmp_path, time_scale):
    with started(tmp_path, process("evaluator"), time_scale) as (run, railway):
        railway.wait_until(lambda: railway.section("S3") == "clear", within_s=5)
        railway.do("babble", "DP1.A", link="can", share=0.05, for_s=2)
        railway.do("corrupt", "evaluator.A", link="cross", share=0.05, for_s=2)
        railway.wait(3)
        run.check_rig()
        counted = run.counters()["evaluator.B"]  # before the watchdog's reset can wipe them
        assert railway.section("S3") == "clear"
        railway.do("corrupt-memory", "evaluator.A")
        railway.wait_until(lambda: len(railway.halted("evaluator")) == 2, within_s=0.5)
        result = run.finish(wants_arrivals=False)
    assert result.violations == []
    assert counted["cross link damaged"] > 0
    assert counted["telegrams foreign"] > 0


def bus(name, channel):
    keys = toml({"name": name, "interface": "slcan", "channel": channel})
    return f"[[bus]]\n{keys}options = {{ sleep_after_open = 0 }}\n"


@contextmanager
def device(folder, channel, *arguments):
    """A node that the rig did not start, as a board would be."""
    command = [*COMMAND, "node", channel, "--site", SITE, *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as node:
        try:
            node.stdout.readline()
            yield node
        finally:
            node.terminate()


@pytest.mark.host
@slower_if_overloaded
def test_one_device_among_simulated_ones_on_the_users_own_ports(
    tmp_path_factory, cable, time_scale
):
    folder = tmp_path_factory.mktemp("bench")
    plant, cross, can = (cable(f"{folder.name}-{n}-rig", f"{folder.name}-{n}") for n in "pxc")
    rig = bus("trackside", can.ends[0]) + (
        '[[node]]\nname = "DP2.A"\nruns = "board"\ncan = "trackside"\n'
        f'plant = "{plant.ends[0]}"\ncross_link = "{cross.ends[0]}"\n'
    )
    wiring = ["--plant", plant.ends[1], "--cross-link", cross.ends[1]]
    wiring += ["--can", f"slcan:{can.ends[1]}", "--can-option", "sleep_after_open=0"]
    with device(folder, "DP2.A", *wiring):
        with started(folder, rig) as (run, railway):
            railway.wait_until(lambda: railway.section("S3") == "clear", within_s=5)
            can.inject(0, b"t1232ABCD\r")
            railway.do("kill", "DP2.A")
            railway.wait_until(lambda: railway.section("S3") != "clear", within_s=0.2)
            result = run.finish(wants_arrivals=False)
        assert (result.violations, result.counters["bus trackside"]) == ([], {"foreign": 1})
        wrong = rig.replace("DP2.A", "DP3.A")
        with pytest.raises(RigError, match=r"is not DP3\.A of this site"), started(folder, wrong):
            pass


@pytest.mark.host
@slower_if_overloaded
def test_two_processes_wired_to_each_other(tmp_path_factory, cable, time_scale):
    folder = tmp_path_factory.mktemp("bench")
    ends = cable(f"{folder.name}-a", f"{folder.name}-b").ends
    rig = "".join(
        process(f"T1.{s}", f'own_cross_link = "{end}"') for s, end in zip("AB", ends, strict=True)
    )
    with started(folder, rig, time_scale) as (_, railway):
        railway.wait_until(lambda: railway.train("T1").brake == "released", within_s=6)
        with pytest.raises(ValueError, match="does not pass the rig"):
            railway.do("unplug", "T1.A", link="cross")


def test_two_nodes_run_with_no_rig_at_all(tmp_path, cable):
    a, b = cable("a", "b").ends
    with device(tmp_path, "DP1.A", "--cross-link", a, "--time-scale", "0.05") as first:
        with device(tmp_path, "DP1.B", "--cross-link", b, "--time-scale", "0.05"):
            assert first.stdout.readline().endswith("DP1.A: running\n")
        assert "safe state: the other channel fell silent" in first.stdout.readline()


def test_a_missing_or_silent_port_is_exit_code_3(vitalrail, tmp_path):
    board = '[[node]]\nname = "DP1.A"\nruns = "board"\nplant = "gone"\ncross_link = "other"\n'
    (tmp_path / "rig.toml").write_text(HEAD + process("zone") + board)
    done = vitalrail("run", "smoke", "--rig", "rig.toml", "--json")
    assert (done.returncode, done.stdout) == (3, "")
    assert done.stderr == "gone: no such port; is the adapter plugged in?\n"


def stat_fields(path):
    """From the state on: the name before it may hold spaces."""
    return path.read_text().rpartition(")")[2].split()


def children(pid):
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat_fields(status)[1]) == pid:
                found.append(int(status.parent.name))
    return found


def is_gone(pid):
    try:
        return stat_fields(Path(f"/proc/{pid}/stat"))[0] == "Z"
    except OSError:
        return True


def is_frozen(pid):
    threads = Path(f"/proc/{pid}/task").glob("*/stat")
    return all(stat_fields(thread)[0] == "T" for thread in threads)


@contextmanager
def rig_process(folder):
    (folder / "rig.toml").write_text(HEAD + process("DP1"))
    command = [*COMMAND, "run", "smoke", "--rig", "rig.toml", "--time-scale", "0.25"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}, **pipes
    ) as rig:
        try:
            while "P1" not in (line := rig.stdout.readline()):
                assert line, rig.stderr.read()
            yield rig, children(rig.pid)
        finally:
            rig.kill()


@pytest.mark.host
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_rig(tmp_path, ending):
    with rig_process(tmp_path) as (rig, nodes):
        assert len(nodes) == 2
        os.kill(nodes[0], signal.SIGSTOP)
        eventually(lambda: is_frozen(nodes[0]))  # Only what has stopped is hung up on.
        rig.send_signal(ending)
        assert "Traceback" not in rig.communicate()[1]
        eventually(lambda: all(map(is_gone, nodes)))
        assert ending == signal.SIGKILL or not list(tmp_path.glob("vitalrail-*"))


@pytest.mark.host
@pytest.mark.parametrize("starved", ["rig", "node"])
def test_overload_is_exit_code_3_and_no_verdict(tmp_path, starved):
    with rig_process(tmp_path) as (rig, nodes):
        pid = rig.pid if starved == "rig" else nodes[0]
        os.kill(pid, signal.SIGSTOP)
        time.sleep(1)
        os.kill(pid, signal.SIGCONT)
        printed, cause = rig.communicate()
        assert (rig.returncode, "FAIL" in printed) == (3, False)
        assert cause.startswith(
            f"the rig is overloaded: {'the rig' if starved == 'rig' else 'DP1.'}"
        )


@pytest.mark.host
def test_a_process_that_dies_unbidden_is_the_rigs_failure(tmp_path):
    with rig_process(tmp_path) as (rig, nodes):
        os.kill(nodes[0], signal.SIGKILL)
        assert rig.communicate()[1].endswith("stopped: killed by signal 9\n")
        assert rig.returncode == 3


@pytest.mark.host
def test_a_late_cycle_just_after_another_fault_is_still_the_rigs_doing(tmp_path):
    with started(tmp_path, process("DP1"), 0.2) as (run, railway):
        railway.do("drop", "DP1.A", link="can", share=0.01, for_s=1)
        run.observer.on_halt("DP1", "DP1.B", reasons.CYCLE_OVERRUN)
        with pytest.raises(RigError, match=r"overloaded.* why DP1\.B halted"):
            run.check_rig()
