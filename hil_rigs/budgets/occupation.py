"""From a wheel's centre crossing the head to the fall of the clear relay, at the worst moment.

The wheel comes into reach just after its point has read its samples, so it waits a whole cycle.
The evaluator's clock runs a little slow, so that from wheel to wheel it slides through its phases.
"""

from rich.console import Console

from firmware.axle_counter.detection_point import DetectionPoint
from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.reference import plain_line
from hil_rigs.budgets.trial import FASTEST_WHEEL_M_S, Trial
from hil_rigs.judge.sections import BUDGET_US
from hil_rigs.plant.head import CONTACTS_M, flange_reach_m
from host_tools.site.model import EVALUATOR

_BY_POINTS = {
    points: Budget(f"Wheel to occupied, {case}", BUDGET_US / 1000, "ms", 1)
    for points, case in ((1, "on a quiet bus"), (32, "at 32 points at once"))
}
BUDGETS = tuple(_BY_POINTS.values())

_PERIOD_US = 1000 * DetectionPoint.PERIOD_MS
_FELT_US = round(1e6 * (CONTACTS_M[1] + flange_reach_m(860)) / FASTEST_WHEEL_M_S)
# 14 cycles of 50 ms between wheels step through the evaluator's 30 ms in thirds. Its slow clock
# fills in the 10 ms between those, over all the wheels.
_WHEELS = 30
_APART_CYCLES = 14
_SLOW_PPM = 1e6 * 10_000 / (_WHEELS * _APART_CYCLES * _PERIOD_US)


def reactions_ms(points: int, wheels: int = _WHEELS) -> list[float]:
    """At the last point, whose frames wait for all the others'. Their cycles are in step."""
    with Trial(plain_line(points)) as trial:
        railway, scheduler = trial.railway, trial.scheduler
        section = railway.site.sections[f"S{points + 1}"]
        for name in railway.site.points:
            for node in railway.nodes[name]:
                node.start(0)
        for node in railway.nodes[EVALUATOR]:
            node.board.clock.set_skew(trial.scenario.file.clocks.skew_ppm - _SLOW_PPM)
        jitter_us = round(1000 * trial.scenario.file.clocks.jitter_ms)
        reads_us = _watch_reads(trial, f"DP{points}")

        def clear() -> bool:
            return railway.energised(EVALUATOR, section.slot)

        def roll(speed_m_s: float, at_us: int) -> None:
            for point in railway.site.points.values():
                railway.plant.pass_dummy(point, speed_m_s, at_us)

        trial.wait(1)
        trial.reset(section.name)
        trial.wait(1.5)
        found_ms = []
        for _ in range(wheels):
            trial.wait_for(clear, "the section did not clear", 2)
            read_us = reads_us[-1]
            at_us = read_us + 2 * _PERIOD_US + jitter_us + _FELT_US
            roll(FASTEST_WHEEL_M_S, at_us)
            roll(-FASTEST_WHEEL_M_S, at_us + 3 * _PERIOD_US)
            scheduler.run_until(at_us)
            trial.wait_for(lambda: not clear(), "the wheel was not seen", 2, every_s=0.0001)
            found_ms.append((scheduler.now_us - at_us) / 1000)
            scheduler.run_until(read_us + _APART_CYCLES * _PERIOD_US + _PERIOD_US // 10)
        return found_ms


def _watch_reads(trial: Trial, point: str) -> list[int]:
    """The list grows by each time that either channel reads its samples."""
    reads_us = []
    head = trial.railway.plant.heads[trial.railway.site.points[point]]

    def waveform(first_pair: int, pairs: int) -> memoryview:
        reads_us.append(trial.scheduler.now_us)
        return head.waveform(first_pair, pairs)

    for node in trial.railway.nodes[point]:
        node.board.samples.waveform = waveform
    return reads_us


def measure(console: Console) -> Figures:
    for points, budget in _BY_POINTS.items():
        yield budget, max(reactions_ms(points))
