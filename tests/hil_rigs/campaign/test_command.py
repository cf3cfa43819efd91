import json
import signal
import subprocess
import sys
import time

import pytest

from hil_rigs.campaign import planted
from hil_rigs.campaign.journal import FILE, Journal
from host_tools.errors import InputError
from tests.scenes import SIDING

RECORD = {
    "seed": 3,
    "faults": {"kill": 1},
    "recovered": True,
    "simulated_s": 40.0,
    "trace_sha256": "ab",
    "arcs": {},
}


def lines_in(folder):
    path = folder / FILE
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


def wait_for(happened, process):
    while not happened():
        assert process.poll() is None
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    """Starts a module, and ends it afterwards."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()


def test_a_journal_drops_a_line_that_was_cut_short(tmp_path):
    Journal(tmp_path, {"code": "1"}).add(dict(RECORD))
    with (tmp_path / FILE).open("a") as file:
        file.write('{"seed":4,"fau')
    Journal(tmp_path, {"code": "1"}).add(RECORD | {"seed": 5})
    assert Journal(tmp_path, {"code": "1"}).records == {3: RECORD, 5: RECORD | {"seed": 5}}


def test_a_journal_of_other_code_is_refused_and_left_alone(tmp_path):
    Journal(tmp_path, {"code": "1"}).add(dict(RECORD))
    before = (tmp_path / FILE).read_bytes()
    with pytest.raises(InputError, match="not a campaign of this code and site"):
        Journal(tmp_path, {"code": "2"})
    assert (tmp_path / FILE).read_bytes() == before


@pytest.mark.parametrize("line", [b"[]", b"\xff", b'{"seed":1}'])
def test_a_spoiled_record_is_named_by_its_line(tmp_path, line):
    Journal(tmp_path, {}).add(dict(RECORD))
    with (tmp_path / FILE).open("ab") as file:
        file.write(line + b"\n")
    with pytest.raises(InputError, match=f"{FILE}:3: "):
        Journal(tmp_path, {})


def test_a_failure_does_not_replace_a_users_file(tmp_path):
    (tmp_path / "seed-3.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        Journal(tmp_path, {}).add(RECORD | {"files": {"site": "a", "scenario": "b"}})
    assert (tmp_path / "seed-3.toml").read_text() == "mine"


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--site", "none.toml"], "none.toml"),
        (["--scheduler", "tcp://127.0.0.1:1", "--jobs", 1], "--jobs is for local cores"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_made(vitalrail, tmp_path, arguments, cause):
    done = vitalrail("campaign", "--runs", 1, *arguments)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr


@pytest.mark.long
def test_it_resumes_after_an_interruption_on_a_users_site(vitalrail, start, tmp_path):
    (tmp_path / "site.toml").write_text(SIDING)
    arguments = ("campaign", "--site", "site.toml", "--runs", 3, "--out", "out", "--json")
    first = start("hil_rigs.cli", *arguments, "--jobs", 2)
    wait_for(lambda: lines_in(tmp_path / "out") > 0, first)
    first.send_signal(signal.SIGTERM)
    assert first.wait() != 0
    kept = (tmp_path / "out" / FILE).read_bytes()
    done = vitalrail(*arguments)
    summary = json.loads(done.stdout)
    assert "Resuming" in done.stderr and "3 of 3 runs" in done.stderr
    assert (tmp_path / "out" / FILE).read_bytes().startswith(kept)
    assert (summary["runs"], summary["violations"], lines_in(tmp_path / "out")) == (3, [], 3)
    assert summary["faults_injected"] >= 2
    assert 0 < summary["branches"]["reached"] < summary["branches"]["total"]


@pytest.mark.long
def test_a_planted_bug_shrinks_to_a_scenario_that_repeats_it(vitalrail, tmp_path):
    planted.plant(planted.BUGS["states-not-compared"], tmp_path)
    done = vitalrail("campaign", "--runs", 1, "--seed", 7, "--json")
    (found,) = json.loads(done.stdout)["violations"]
    assert (done.returncode, found["invariant"]) == (1, "safe-state")
    text = (tmp_path / found["scenario"]).read_text()
    assert text.count("[[train]]") == text.count("[[event]]") == 1
    again = json.loads(vitalrail("run", found["scenario"], "--json").stdout)["violations"]
    assert again == [{key: found[key] for key in ("invariant", "time_s", "detail")}]
    (tmp_path / "firmware").rename(tmp_path / "planted")
    assert vitalrail("run", found["scenario"]).returncode == 0


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_results(vitalrail, start, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    (tmp_path / "site.toml").write_text(SIDING)
    arguments = ("campaign", "--site", "site.toml", "--runs", 4, "--seed", 2, "--json")
    # A cluster with no workers is a real scheduler, on a port of its own.
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        address, scheduler = cluster.scheduler_address, cluster.scheduler
        options = ("--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard")
        options += ("--dashboard-address", "127.0.0.1:0")
        workers = [
            start("distributed.cli.dask_worker", address, *options, "--name", n) for n in "ab"
        ]
        wait_for(lambda: len(scheduler.workers) == 2, workers[0])
        campaign = start("hil_rigs.cli", *arguments, "--out", "dask", "--scheduler", address)
        (doomed,) = (each for each in scheduler.workers.values() if each.name == "a")
        wait_for(lambda: lines_in(tmp_path / "dask") > 0 and doomed.processing, campaign)
        workers[0].kill()
        spread = json.loads(campaign.communicate()[0])
    local = json.loads(vitalrail(*arguments, "--out", "local").stdout)
    assert spread["runs"] == 4
    assert spread | {"folder": "local"} == local
