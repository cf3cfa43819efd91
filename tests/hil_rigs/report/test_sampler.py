"""What a run leaves for its report."""

import math

import pytest

from hil_rigs.report.health import units_of
from hil_rigs.report.reading import read_run
from hil_rigs.run import Run
from tests.hil_rigs.report.runs import CURVED, brief, records, saved
from tests.scenes import SIDING, scenario, smoke, train


def test_saving_leaves_the_trace_as_it_would_be(original):
    with Run(original[1].scenario) as unsaved:
        unsaved.run_to_end()
        assert unsaved.finish().trace_sha256 == original[1].result.trace_sha256


def test_samples_agree_with_the_trace(folder):
    samples = records(folder, "sample")
    times_s = [sample["time_s"] for sample in samples]
    assert times_s == sorted(times_s)
    assert (times_s[0], times_s[-1]) == (0, 6)
    for position in records(folder, "position", "trace.jsonl"):
        latest = [sample for sample in samples if sample["time_s"] <= position["time_s"]][-1]
        assert latest["front_m"] == pytest.approx(position["front_m"], abs=0.3)


def test_a_dead_channel_is_silent_and_its_peer_halts(folder):
    units = {unit.name: unit for unit in units_of(read_run(folder)).shown}
    a, b = units["DP3"].channels.values()
    assert [stretch.state for stretch in a] == ["running", "halted"]
    assert [stretch.state for stretch in b] == ["running", "silent"]
    assert 3 < a[1].from_s < 3.2
    assert 2.9 < b[1].from_s <= 3
    assert units["DP1"].is_sound


def test_a_run_that_is_broken_off_still_has_a_report(tmp_path):
    run = Run(brief())
    run.save_in(tmp_path)
    with pytest.raises(KeyboardInterrupt), run:
        run.run_until(1)
        raise KeyboardInterrupt
    assert "No verdict" in (tmp_path / "report.html").read_text()
    assert list((tmp_path / "recorders").iterdir())


@pytest.mark.long
def test_a_lower_limit_bounds_the_curves_while_the_cab_names_the_stop_beyond_it(tmp_path):
    saved(tmp_path, smoke(duration_s=14))
    curves = [each["curves_km_h"] for each in records(tmp_path, "sample") if each["run_m"] > 1]
    assert max(emergency for *_, emergency in curves) == 30 + 7.5


def test_a_train_with_no_atp_has_no_curves(tmp_path):
    saved(tmp_path, scenario(SIDING, train("T1", "line", 58, equipped=False), duration_s=2))
    samples = records(tmp_path, "sample")
    assert samples[-1]["speed_km_h"] > 5
    assert not any({"permitted_km_h", "curves_km_h"} & sample.keys() for sample in samples)


@pytest.fixture(scope="module")
def reckless(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reckless")
    driven = train("T1", "line", 58, "to-main", driver="reckless", must_arrive=False)
    saved(folder, scenario(CURVED, driven, duration_s=100))
    return folder


@pytest.mark.long
def test_a_limit_runs_from_the_front_entering_to_the_rear_leaving(reckless):
    line, curve, after = records(reckless, "limit")
    assert [each["limit_km_h"] for each in (line, curve, after)] == [60, 30, 60]
    assert curve["run_m"] == pytest.approx(600 - 58, abs=1.1)
    assert after["run_m"] == pytest.approx(700 + 20 - 58, abs=1.1)
    # Kunieda, with no cant: a tread of 1.488 m, a height of 1.5 m and a sway of 0.1 g
    sideways_m_s2 = 9.81 * 1.488 / 3 - 0.981 * (1 - 0.4 / 1.4 * 0.5 / 1.5)
    assert curve["overturns_km_h"] == pytest.approx(3.6 * math.sqrt(100 * sideways_m_s2), abs=0.1)


@pytest.mark.long
def test_the_curves_are_in_order_and_level_at_the_standards_margins(reckless):
    samples = [sample for sample in records(reckless, "sample") if "curves_km_h" in sample]
    for sample in samples:
        speeds = [sample["permitted_km_h"], *sample["curves_km_h"]]
        assert speeds == sorted(speeds), sample
    level = next(sample for sample in samples if sample["permitted_km_h"] == 60)
    assert level["curves_km_h"] == [64, 65.5, 67.5]  # SUBSET-026 A.3.1


@pytest.mark.long
def test_the_atp_brakes_where_the_drawn_curve_says(reckless):
    samples = {sample["time_s"]: sample for sample in records(reckless, "sample")}
    brakes = records(reckless, "brake", "trace.jsonl")
    orders = [event for event in brakes if event["text"].startswith("service brake at")]
    assert any("lower limit ahead" in order["text"] for order in orders)
    assert any("over the speed limit" in order["text"] for order in orders)
    for order in orders:
        sample = samples[order["time_s"]]
        assert sample["speed_km_h"] == pytest.approx(sample["curves_km_h"][1], abs=2.5), order
