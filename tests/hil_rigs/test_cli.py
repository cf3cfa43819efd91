import hashlib
import json
import subprocess
import sys

import pytest

from hil_rigs.drill.__main__ import main as drill
from hil_rigs.scenario.load import SHIPPED
from host_tools.errors import InputError
from tests.hil_rigs.traces import read_trace
from tests.scenes import SIDING

SMOKE = (SHIPPED / "smoke.toml").read_text().replace("sites/siding", "site")


def write(folder, scenario=SMOKE, site=SIDING):
    (folder / "s.toml").write_text(scenario)
    (folder / "site.toml").write_text(site)


@pytest.mark.long
def test_the_demo_tells_its_story(vitalrail, tmp_path):
    done = vitalrail("run", "demo", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"], result["violations"]) == (0, "pass", [])
    assert result["trains"] == len(result["arrived_s"]) == 3
    assert result["simulated_s"] >= 180

    _, *events = read_trace(tmp_path / result["trace"])
    story = iter(f"{event['subject']}: {event['text']}" for event in events)
    for line in (
        "T3: route up-to-down requested",
        "T2: route down-main locked",
        "too fast for the lower limit ahead",
        "T3: route up-to-down locked",
        "evaluator.B: a bit of its memory flips",
        "D4: disturbed",
        "T3: authority to down-east 1k880: section not proved free",
        "D4: reset accepted",
        "D4: clear",
        "T3: arrives",
    ):
        assert any(line in told for told in story), line


def test_a_seed_repeats_its_trace_and_no_run_overwrites_another(vitalrail, tmp_path):
    runs = [
        json.loads(vitalrail("run", "smoke", "--json", "--seed", seed, PYTHONHASHSEED=salt).stdout)
        for seed, salt in (("7", "1"), ("7", "2"), ("8", "1"))
    ]
    assert runs[0]["trace_sha256"] == runs[1]["trace_sha256"] != runs[2]["trace_sha256"]
    assert len({run["trace"] for run in runs}) == 3
    saved = (tmp_path / runs[0]["trace"]).read_bytes()
    assert hashlib.sha256(saved).hexdigest() == runs[0]["trace_sha256"]


def test_a_failed_verdict_is_exit_code_1_and_names_stay_text(vitalrail, tmp_path):
    short = SMOKE.replace("duration_s = 25", "duration_s = 5")
    write(tmp_path, *(text.replace("T1", "[red]電車") for text in (short, SIDING)))
    done = vitalrail("run", "s.toml", "--out", "here")
    assert done.returncode == 1
    assert "progress at 5.00 s: [red]電車 did not reach siding 0k190" in done.stdout
    assert "FAIL" in done.stdout
    assert (tmp_path / "here/trace.jsonl").exists()
    assert vitalrail("run", "s.toml", PYTHONIOENCODING="ascii").returncode == 1


@pytest.mark.parametrize(
    ("scenario", "site", "arguments", "words"),
    [
        (SMOKE.replace("front", "frnt"), SIDING, ["s.toml"], "s.toml:10: train.frnt: unknown key"),
        (
            SMOKE,
            SIDING.replace("margin_m = 10\n", ""),
            ["s.toml"],
            "site.toml:11: signalling.margin_m",
        ),
        (SMOKE, SIDING, ["dmeo"], "did you mean 'demo'"),
        (SMOKE, SIDING, ["gone.toml"], "gone.toml: No such file"),
        (SMOKE, SIDING, ["smoke", "--out", "s.toml"], "cannot save the run"),
        (SMOKE, SIDING, ["smoke", "--seed", "x"], "--seed"),
    ],
    ids=["scenario", "site", "name", "file", "out", "seed"],
)
def test_bad_input_is_exit_code_2(vitalrail, tmp_path, scenario, site, arguments, words):
    write(tmp_path, scenario, site)
    done = vitalrail("run", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


@pytest.mark.parametrize("every", ["0", "third"])
def test_the_drill_refuses_a_step_that_is_no_count(every, capsys):
    with pytest.raises(SystemExit, match="2"):
        drill([every])
    assert every in capsys.readouterr().err


def test_the_command_starts_without_its_heavy_libraries():
    code = "import sys, hil_rigs.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "typer" in loaded
    assert not loaded & {"can", "cantools", "jinja2", "numpy", "plotly", "pydantic"}


def test_scenarios_lists_what_is_shipped(vitalrail):
    listed = json.loads(vitalrail("scenarios", "--json").stdout)["scenarios"]
    assert {"demo": ["default"], "smoke": ["default"]}.items() <= {
        entry["name"]: entry["variants"] for entry in listed
    }.items()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format":"vitalrail-trace","version":2}\n', ":1: this release reads"),
        ('{"format":"vitalrail-trace","version":1}\n{"time_s":', ":2: not a whole JSON object"),
    ],
)
def test_a_trace_that_cannot_be_read_says_why(tmp_path, text, words):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=words):
        read_trace(tmp_path / "t")
