"""The pytest plugin, as a user meets it: on the bench that `vitalrail init` writes."""

import xml.etree.ElementTree as ET

import pytest

from hil_rigs.commands.init import write_example
from host_tools.errors import InputError
from host_tools.site.images import site_sha256
from host_tools.site.load import load_site


@pytest.fixture
def bench(pytester):
    write_example(pytester.path)
    return pytester


def test_the_example_passes_with_its_hashes_in_junit_and_leaves_no_logs(bench):
    bench.runpytest_subprocess("--junitxml=report.xml", "-W", "error").assert_outcomes(passed=1)
    found = {
        p.get("name"): p.get("value") for p in ET.parse(bench.path / "report.xml").iter("property")
    }
    assert found["site_sha256"] == site_sha256(load_site(bench.path / "site.toml"))
    assert (len(found["firmware_sha256"]), found["rig"], found["seed"]) == (64, "sim", "1")
    assert not list(bench.path.glob("runs/*"))


def test_the_example_scenario_passes_and_init_overwrites_nothing(vitalrail, tmp_path):
    assert vitalrail("init").returncode == vitalrail("run", "scenario.toml").returncode == 0
    (tmp_path / "site.toml").write_text("mine")
    with pytest.raises(InputError, match="nothing was written"):
        write_example(tmp_path)
    assert (tmp_path / "site.toml").read_text() == "mine"


@pytest.mark.host
def test_the_example_passes_on_its_rig(bench):
    for time_scale in ("1", "0.3"):
        result = bench.runpytest_subprocess("--rig", "rig.toml", "--rig-time-scale", time_scale)
        if "overloaded" not in result.stdout.str():
            break
    result.assert_outcomes(passed=1)


def test_a_rig_that_is_missing_fails_and_is_never_skipped(bench):
    rig = bench.path / "rig.toml"
    rig.write_text(
        rig.read_text()
        .replace('"DP1"', '"DP1.A"\nplant = "gone"\ncross_link = "x"')
        .replace('"process"', '"board"')
    )
    for name, words in (
        ("rig.toml", "*rig error: gone: no such port*"),
        ("no.toml", "*No such file*"),
    ):
        result = bench.runpytest_subprocess(f"--rig={name}")
        result.assert_outcomes(failed=1)
        result.stdout.fnmatch_lines([words])


def test_the_health_check_the_deadline_and_the_logs(bench):
    bench.makepyfile(
        test_bench="""
        def reset_under_the_train(rig):
            railway = rig.start("scenario.toml")
            railway.wait(1)
            railway.do("reset", section="S1")
            railway.wait(2)

        def test_unnoticed(rig):
            reset_under_the_train(rig)

        def test_expected(rig):
            rig.expect_violation("false-clear")
            reset_under_the_train(rig)

        def test_expected_in_vain(rig):
            rig.expect_violation("collision")
            rig.start("smoke").wait(1)

        def test_too_slow(rig):
            railway = rig.start("smoke")
            railway.wait_until(lambda: railway.points("P1") == "reverse", within_s=1)

        def test_api(rig, request):
            assert request.node.get_closest_marker("timeout").args == (300,)
            railway = rig.start("smoke")
            assert 20 < railway.wait_until(lambda: railway.train("T1").arrived, within_s=25) < 25
            assert (railway.train("T1").track, railway.points("P1")) == ("siding", "reverse")
            assert (railway.section("S4"), railway.halted("zone")) == ("occupied", {})
        """
    )
    result = bench.runpytest_subprocess()
    result.assert_outcomes(passed=2, failed=3)
    result.stdout.fnmatch_lines(
        [
            "*the health check failed:",
            "false-clear at *S1 showed clear*",
            "*reset pressed",
            "Logs: *test_unnoticed-1",
            "collision was expected, and not violated",
            "*not within 1 s, at 1.00 s",
        ]
    )
    kept = {path.parent.name for path in bench.path.glob("runs/*/trace.jsonl")}
    assert kept == {"test_unnoticed-1", "test_expected_in_vain-1", "test_too_slow-1"}
