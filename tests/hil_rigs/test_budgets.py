"""The bench's table and verdict, and that its measurements notice a firmware that is too slow."""

import math
import re
from dataclasses import replace

import pytest

from firmware.atp.brakes import Brakes
from firmware.axle_counter.evaluator import Evaluator
from firmware.axle_counter.section import Point
from hil_rigs.budgets import __main__ as bench
from hil_rigs.budgets import board, braking, capacity, channel_faults, occupation
from hil_rigs.budgets.reference import reference_scenario
from host_tools.errors import RigError

# The design's budgets in the table's order: words of the row, and the limit as it is shown.
DESIGN = [
    ("Wheel to occupied, on a quiet bus", "<= 100"),
    ("Wheel to occupied, at 32 points", "<= 100"),
    ("fault to safe, detection point", "<= 200"),
    ("fault to safe, evaluator", "<= 200"),
    ("fault to safe, single-section point", "<= 200"),
    ("fault to safe, ATP", "<= 200"),
    ("fault to safe, limiter", "<= 200"),
    ("fault to safe, zone", "<= 500"),
    ("emergency brake and traction cut", "<= 150"),
    ("cycle, detection point", "<= 2,500,000"),
    ("cycle, evaluator", "<= 1,500,000"),
    ("cycle, ATP by radio", "<= 4,000,000"),
    ("cycle, ATP by balises", "<= 4,000,000"),
    ("cycle, zone", "<= 10,000,000"),
    ("cycle, standby", "<= 10,000,000"),
    ("heap, detection point", "<= 96"),
    ("heap, evaluator", "<= 96"),
    ("heap, ATP by radio", "<= 96"),
    ("heap, ATP by balises", "<= 96"),
    ("heap, zone", "<= 192"),
    ("heap, standby", "<= 192"),
    ("allocate", "<= 0"),
    ("in one evaluator", ">= 128"),
    ("100 trains *", "<= 20"),
    ("(n log n) *", "<= 20"),
    ("demo *", ">= 30"),
    ("rush-hour *", ">= 3"),
    ("vectorised read *", ">= 0.5"),
    ("edge finder *", ">= 3"),
    ("graycode *", ">= 50"),
]


@pytest.fixture
def measured(monkeypatch):
    """Stands in for every part's work. A figure is at its limit, unless it is put here."""
    given = {}

    def figures(part):
        for budget in part.budgets:
            value = given.get(budget, budget.limit)
            if isinstance(value, RigError):
                raise value
            yield budget, value

    for name, part in bench.PARTS.items():
        monkeypatch.setitem(bench.PARTS, name, part._replace(measure=lambda _, p=part: figures(p)))
    return given


def rows(printed):
    return [line.strip() for line in printed.splitlines() if re.search("[<>]= ", line)]


def test_the_table_has_every_budget_of_the_design(measured, capsys):
    assert bench.main([]) == 0
    for row, (words, limit) in zip(rows(capsys.readouterr().out), DESIGN, strict=True):
        assert words in row and f" {limit} " in row and row.endswith(" ok")


@pytest.mark.parametrize(
    ("part", "by", "code"),
    [
        ("wheel", 1, 1),
        ("faults", 1, 1),
        ("brake", math.inf, 1),
        ("evaluator", -1, 1),
        ("zone", 1, 0),
        ("rush-hour", -1, 0),
        ("counting", -0.1, 0),
    ],
)
def test_every_miss_is_shown_but_only_one_that_repeats_fails(measured, capsys, part, by, code):
    budget = bench.PARTS[part].budgets[0]
    measured[budget] = budget.limit + by
    assert bench.main([]) == code
    (missed,) = (row for row in rows(capsys.readouterr().out) if row.endswith("MISSED"))
    assert missed.startswith(budget.what)


@pytest.mark.parametrize(
    ("change", "code"),
    [({}, 0), ({"instructions": 4_000_001}, 1), ({"heap_kib": 96.1}, 1), ({"allocates": True}, 1)],
)
def test_any_budget_that_is_passed_fails_the_bench(monkeypatch, change, code):
    atp_at_the_limit = board.Cost(board.ROLES[2], 9, 4_000_000, 1, False, 96)
    zone_at_the_limit = board.Cost(board.ROLES[4], 9, 10_000_000, 1, True, 192)
    costs = [replace(atp_at_the_limit, **change), zone_at_the_limit]
    monkeypatch.setattr(board, "costs", lambda: costs)
    assert bench.main(["board"]) == code


def test_a_missing_tool_is_named_and_the_other_parts_go_on(measured, capsys):
    measured[board.BUDGETS[0]] = RigError("qemu-system-arm is not installed")
    assert bench.main(["board", "demo"]) == 3
    printed = capsys.readouterr()
    *boards, demo = rows(printed.out)
    assert boards and all(row.endswith("not measured") for row in boards) and demo.endswith("ok")
    assert printed.err == "board: qemu-system-arm is not installed\n"


def test_parts_can_be_left_out_but_not_misspelt(measured, capsys):
    assert bench.main(["--without", "rush-hour"]) == 0
    printed = capsys.readouterr().out
    assert len(rows(printed)) == len(DESIGN) - 1 and "rush-hour" not in printed
    with pytest.raises(SystemExit, match="2"):
        bench.main(["rush"])
    assert "there is no part 'rush': choose from wheel, faults" in capsys.readouterr().err


def test_a_wheel_at_the_worst_moment_waits_a_cycle_of_its_point():
    assert all(49 < taken_ms < 50 + 30 + 3 for taken_ms in occupation.reactions_ms(1, wheels=3))


@pytest.mark.parametrize("patience_ms", [100, 180])
def test_a_frozen_evaluator_is_timed_for_its_period_and_its_patience(monkeypatch, patience_ms):
    monkeypatch.setattr(Evaluator, "PATIENCE_MS", patience_ms)
    found_ms = channel_faults.worst_ms(channel_faults.ROLES[1]._replace(phases=(0,)))
    assert found_ms["Freeze"] == pytest.approx(30 + patience_ms, abs=1)
    assert found_ms["Kill"] < 1


def test_an_atp_that_allows_1_km_h_too_much_misses_the_brakes_budget(monkeypatch):
    scenario, threshold = braking.full_power(), Brakes.threshold_mm_s
    assert braking.BUDGET.is_met(braking.lateness_ms(scenario, 0))
    monkeypatch.setattr(Brakes, "threshold_mm_s", lambda *given: threshold(*given) + 278)
    assert not braking.BUDGET.is_met(braking.lateness_ms(scenario, 0))


def test_an_evaluator_that_counts_only_one_way_falls_short_of_its_capacity(monkeypatch):
    assert capacity.count(4)[0] == 4
    update = Point.update

    def forward_only(point):
        update(point)
        point.moved = max(point.moved, 0)

    monkeypatch.setattr(Point, "update", forward_only)
    assert capacity.count(4)[0] < 4


def test_the_reference_site_is_as_large_as_the_budgets_say():
    site = reference_scenario(8, True).site
    assert (len(site.points), len(site.sections), len(site.trains)) == (32, 33, 8)
