"""The benches of wheel counting, on a small scale and untimed."""

import pytest
from rich.console import Console

from hil_rigs.budgets import axles, counting
from host_tools.errors import RigError
from host_tools.wheel_settings import wheel_settings


def test_no_miscount_goes_unnoticed_and_plain_running_is_undisturbed():
    tallies = list(axles.measure(30_000))
    assert sum(tally.axles for tally in tallies) >= 30_000
    assert [tally for tally in tallies if tally.miscounted] == []
    assert sum(tally.disturbed for tally in tallies if "km/h" in tally.case) <= 2


def test_a_detector_that_misses_wheels_fails_the_run(monkeypatch, capsys):
    def deaf(*levels, **options):
        return wheel_settings(*levels, **options)._replace(settle_pairs=400, burst_pairs=400)

    monkeypatch.setattr(axles, "wheel_settings", deaf)
    monkeypatch.setattr(axles, "CASES", axles.CASES[:1])
    assert axles.main(["100"]) == 1
    assert " 0 unnoticed" not in capsys.readouterr().out


def test_the_timed_counters_all_find_the_traffics_axles():
    levels, count = counting.traffic(1_000_000)
    assert count > 50
    assert counting.count_axles(levels) == counting.count_axles(levels, True) == count
    assert counting.count_by_edges(levels) == counting.count_by_edges(levels, 999) == count


def test_a_missing_sigrok_comes_with_its_install_line(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    figures = counting.measure(Console(quiet=True), 1_000_000)
    assert [next(figures)[0], next(figures)[0]] == [counting.READ, counting.EDGES]
    with pytest.raises(RigError, match="apt-get install sigrok-cli"):
        next(figures)
