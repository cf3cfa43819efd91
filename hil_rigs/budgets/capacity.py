"""One evaluator on CPython, with 128 detection points and a train in every other section."""

import statistics

from rich.console import Console

from firmware.axle_counter.evaluator import Evaluator
from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.reference import plain_line
from hil_rigs.budgets.trial import Trial
from host_tools.site.model import EVALUATOR

POINTS = 128
BUDGET = Budget("Points and sections counting in one evaluator", POINTS, "of each", at_least=True)

_SPEED_M_S = 40
_AXLES_APART_US = 60_000


def count(points: int) -> tuple[int, list[float]]:
    """How many points, and the sections that they lead into, were always right; and the cycles' ms.

    The trains are put on over the odd points, move on together over the even ones, and come back.
    """
    with Trial(plain_line(points, timeout_ms=1000, can_bit_s=1_000_000)) as trial:
        railway = trial.railway
        odd, even = range(1, points + 1, 2), range(2, points + 1, 2)
        wrong: set[int] = set()

        def check(over: range, clear: bool) -> None:
            """Of the sections that these points lead into."""
            slots = {n: railway.site.sections[f"S{n + 1}"].slot for n in over}
            wrong.update(n for n in over if railway.energised(EVALUATOR, slots[n]) != clear)

        def reset(over: range) -> None:
            for n in over:
                trial.reset(f"S{n + 1}")
            trial.wait(1.4)
            check(over, True)

        trial.wait(1.2)
        reset(odd)
        _pass_all_but_one_axle(trial, odd, 1)
        _pass_axles(trial, dict.fromkeys(odd, 1), 1)
        reset(even)
        cycles_ms = trial.time_cycles(EVALUATOR)
        for direction in (1, -1):
            _pass_all_but_one_axle(trial, even, direction)
            check(range(1, points + 1), False)
            _pass_axles(trial, dict.fromkeys(even, 1), direction)
            check(odd, direction > 0)
            check(even, direction < 0)
        return points - len(wrong), cycles_ms()


def _pass_all_but_one_axle(trial: Trial, over: range, direction: int) -> None:
    """Neighbouring trains differ in length, so that one point's count cannot pass for another's."""
    _pass_axles(trial, {n: 1 + train % 3 for train, n in enumerate(over)}, direction)


def _pass_axles(trial: Trial, axles_by_point: dict[int, int], direction: int) -> None:
    railway = trial.railway
    for n, axles in axles_by_point.items():
        for axle in range(1, axles + 1):
            at_us = trial.scheduler.now_us + axle * _AXLES_APART_US
            railway.plant.pass_dummy(railway.site.points[f"DP{n}"], direction * _SPEED_M_S, at_us)
    trial.wait(0.6)  # A section clears only once its quiet point has spoken too.


def measure(console: Console) -> Figures:
    right, cycles_ms = count(POINTS)
    console.print(
        f" CPU time of a cycle of {Evaluator.PERIOD_MS} ms: "
        f"median {statistics.median(cycles_ms):.2f} ms, worst {max(cycles_ms):.2f} ms"
    )
    yield BUDGET, right
