"""Offset clocks, against the simulator's truth and against clocks made to measure."""

import csv
from random import Random

import pytest

from firmware.protocols import reasons
from firmware.protocols.radio import FULL_SUPERVISION, ON_SIGHT, STAND_BY
from hil_rigs import recorder_files
from hil_rigs.scenario.load import load_scenario
from host_tools.errors import InputError
from host_tools.logs.label import Reading
from host_tools.records import decode_record, read_records
from tests.host_tools.logs.journals import START, kinds, log, passages, recorder_file, saved
from tests.scenes import Scene, smoke


def watch_the_truth(scene):
    """When each record is really written, by channel and number."""
    truth = {}

    def watch(node):
        write = node.board.journal.write

        def timed(data, at):
            if len(data) == 16:
                truth[node.name, decode_record(bytes(data)).number] = scene.scheduler.now_us / 1e6
            write(data, at)

        node.board.journal.write = timed

    for pair in scene.railway.nodes.values():
        for node in pair:
            watch(node)
    return truth


def true_zone(scene, truth):
    first = read_records(scene.railway.nodes["zone"][0].board.journal.data)[1]
    return [f"zone.A={truth['zone.A', 1] - first.time_s:.3f}"]


def errors_s(folder, truth, **keys):
    """Of each life: what is claimed for it, and the median error of its events."""
    found = log(folder, csv=folder / "out.csv", **keys)
    errors = {}
    with (folder / "out.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    times_s = [float(row["time_s"]) for row in rows]
    assert times_s == sorted(times_s)
    for row in rows:
        if int(row["reason"]) > reasons.POWER_UP:
            error_s = float(row["time_s"]) - truth[row["channel"], int(row["number"])]
            errors.setdefault((row["channel"], int(row["life"])), []).append(error_s)
    return found, {
        (name, life): (found["by_channel"][name]["lives"][life - 1], sorted(some)[len(some) // 2])
        for (name, life), some in errors.items()
    }


def test_controllers_that_started_apart_are_found_from_their_events(tmp_path, monkeypatch):
    scene = Scene(smoke())
    truth = watch_the_truth(scene)
    for name, after_s in (("T1", 7), ("evaluator", 3)):
        for node in scene.railway.nodes[name]:
            node.start(after_s * 1_000_000 + 30_000 * node.board.side)
    scene.wait(32)
    monkeypatch.setattr(recorder_files, "_clock", lambda run, node: None)
    _, errors = errors_s(saved(scene, tmp_path), truth, correct=true_zone(scene, truth))
    assert len(errors) == 6
    for (name, _), (life, error_s) in errors.items():
        assert not life["assumed"]
        assert abs(error_s) <= life["within_s"] + 0.01 < 1.5, name
    assert errors["T1.A", 1][0]["offset_s"] == pytest.approx(7, abs=0.2)


@pytest.mark.long
@pytest.mark.parametrize("read", [True, False])
def test_the_demo_with_its_restart_lies_within_what_is_claimed(demo, tmp_path, monkeypatch, read):
    scene, truth = demo
    correct = []
    if not read:
        monkeypatch.setattr(recorder_files, "_clock", lambda run, node: None)
        correct = true_zone(scene, truth)
    found, errors = errors_s(saved(scene, tmp_path), truth, correct=correct)
    assert (len(errors), kinds(found)) == (12, [])
    for key, (life, error_s) in errors.items():
        if life["assumed"]:
            assert (read, key[1]) == (False, 2)
        else:
            assert abs(error_s) <= life["within_s"] + 0.02, key


@pytest.fixture(scope="module")
def demo():
    scene = Scene(load_scenario("demo"))
    truth = watch_the_truth(scene)
    scene.run_to_end()
    return scene, truth


def train_and_zone(folder, times_s, offset_s, drift=0):
    rng = Random(1)
    modes = [(t, (FULL_SUPERVISION, ON_SIGHT)[n % 2]) for n, t in enumerate(times_s)]
    shown = [(t, reasons.CAB_SHOWS, mode << 2, 0) for t, mode in [(0, STAND_BY), *modes]]
    heard = [
        (offset_s + t * (1 + drift) + rng.uniform(0.02, 0.23), reasons.TRAIN_MODE, 0, mode)
        for t, mode in modes
    ]
    recorder_file(folder, "T1.A", "atp", START, *shown)
    recorder_file(folder, "Z.A", "zone", START, *heard, subjects=["T1"])


def test_drift_is_measured_over_a_day(tmp_path):
    train_and_zone(tmp_path, sorted(Random(2).sample(range(5, 86_400), 30)), 549, 100e-6)
    life = log(tmp_path, correct=["Z=0"])["by_channel"]["T1.A"]["lives"][0]
    assert (life["how"], life["against"], life["events"]) == ("events", "Z.A", 30)
    assert life["drift_ppm"] == pytest.approx(100, abs=3)
    assert abs(life["offset_s"] - 549) < life["within_s"] < 0.6


def test_an_event_that_could_be_either_of_two_aligns_nothing(tmp_path):
    shown = [(t, reasons.CAB_SHOWS, m << 2, 0) for t, m in ((0, STAND_BY), (5, FULL_SUPERVISION))]
    recorder_file(tmp_path, "T1.A", "atp", START, *shown)
    heard = [(t, reasons.TRAIN_MODE, 0, m) for t, m in ((50, 0), (70, STAND_BY), (90, 0))]
    recorder_file(tmp_path, "Z.A", "zone", START, *heard, subjects=["T1"])
    life = log(tmp_path, correct=["Z=0"])["by_channel"]["T1.A"]["lives"][0]
    assert (life["how"], life["within_s"], life["assumed"]) == ("power-up", None, True)


def test_corrections_are_added_to_raw_time_as_in_the_xinma_report(tmp_path):
    for side in "AB":
        recorder_file(tmp_path, f"ATP.{side}", "evaluator", *passages(20), START, *passages(9)[1:])
    found = log(tmp_path, correct=["ATP.A=\N{MINUS SIGN}5.5", "ATP#2=+549 s"])["by_channel"]
    assert [(life["offset_s"], life["how"]) for life in found["ATP.B"]["lives"]] == [
        (-5.5, "channel"),
        (549, "given"),
    ]
    for wrong, cause in (("ATP", "NAME=SECONDS"), ("ATB=1", "ATP"), ("ATP#3=1", "no life 3")):
        with pytest.raises(InputError, match=cause):
            log(tmp_path, correct=[wrong])


def test_boards_fetched_at_different_times_meet_on_the_hosts_clock(tmp_path):
    for name, reads_s, at_s in (("E1.A", 400, 1e9 + 400), ("E2.A", 330, 1e9 + 425)):
        clock = Reading(reads_s=reads_s, at_s=at_s, within_s=0.5)
        recorder_file(tmp_path, name, "evaluator", *passages(20), clock=clock)
    found = log(tmp_path)["recorders"]
    assert [r["lives"][0]["offset_s"] for r in found] == [0, 95]
    assert found[0]["zero"] == "2001-09-09T01:46:40+00:00"
