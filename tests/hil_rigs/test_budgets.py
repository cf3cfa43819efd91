from dataclasses import replace

import pytest

from hil_rigs.budgets import __main__ as bench
from hil_rigs.budgets.board import Cost
from hil_rigs.budgets.reference import reference_scenario

AT_THE_LIMIT = Cost("ATP", 9, 4_000_000, 4_000_000, 1, False, False, 96, 96)


@pytest.mark.parametrize(
    ("change", "code"),
    [({}, 0), ({"instructions": 4_000_001}, 1), ({"heap_kib": 96.1}, 1), ({"allocates": True}, 1)],
)
def test_any_budget_that_is_passed_fails_the_bench(monkeypatch, change, code):
    monkeypatch.setattr(bench, "measure", lambda: [replace(AT_THE_LIMIT, **change)])
    assert bench.main() == code


def test_the_reference_site_is_as_large_as_the_budgets_say():
    site = reference_scenario(8, True).site
    assert (len(site.points), len(site.sections), len(site.trains)) == (32, 33, 8)
