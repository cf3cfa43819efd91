"""The axle counter's reaction times, in simulated time, for each row of the Az LM's and Az LS's.

Each trial moves a wheel at another moment of the controllers' cycles. A time runs from the wheel's
centre crossing the head, to a relay, or to the arrival of both channels' telegrams at the zone.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from firmware.protocols.message import KIND_SHIFT
from firmware.protocols.trackside import CLEAR, Count
from hil_rigs.budgets.reference import plain_line, single_section
from hil_rigs.budgets.trial import FASTEST_WHEEL_M_S, Trial
from hil_rigs.judge.sections import BUDGET_US
from host_tools.errors import RigError
from host_tools.listener import Listener

OCCUPIED_BUDGET_MS = BUDGET_US // 1000
TIMEOUT_MS = 600

_LOOK_US = 1000


@dataclass(frozen=True)
class Row:
    case: str
    least_ms: float
    most_ms: float
    theirs_ms: int  # the Az LM's or Az LS's worst
    budget_ms: int

    @property
    def within_budget(self) -> bool:
        return self.most_ms <= self.budget_ms


class _Trial(Trial):
    def begin(self) -> None:
        self.random = Random(self.seed)
        self.heard = Listener(self.railway.site, lambda *_, **__: None)
        self.railway.bus.taps.append(self.heard.hear)
        self.start()

    def roll(self, point: str, within_s: float = 0.6) -> int:
        """Runs until just before the wheel comes, and returns when it will cross."""
        at_us = self.scheduler.now_us + 100_000 + self.random.randrange(round(within_s * 1e6))
        self.railway.plant.pass_dummy(self.railway.site.points[point], FASTEST_WHEEL_M_S, at_us)
        self.scheduler.run_until(at_us)
        return at_us

    def spoil(self, point: str, telegrams: int) -> None:
        """Its next counts are lost. One channel's are enough."""
        left = [telegrams]

        def tamper(identifier: int, data: bytes) -> list[tuple[int, int, bytes]]:
            left[0] -= identifier >> KIND_SHIFT == Count.KIND
            return [(0, identifier, data)] * (left[0] < 0 or identifier >> KIND_SHIFT != Count.KIND)

        self.railway.nodes[point][0].board.can.tamper = tamper

    def times_ms(self, from_us: int, *conditions: Callable[[], bool]) -> list[float]:
        """Until each first holds."""
        found: dict[int, float] = {}
        while len(found) < len(conditions):
            for number, holds in enumerate(conditions):
                if number not in found and holds():
                    found[number] = (self.scheduler.now_us - from_us) / 1000
            if self.scheduler.now_us - from_us > 20_000_000:
                raise RigError("the axle counter did not react")
            self.scheduler.run_until(self.scheduler.now_us + _LOOK_US)
        return [found[number] for number in range(len(conditions))]

    def shows(self, clear: bool) -> list[Callable[[], bool]]:
        """Whether S2's relay does, and whether its telegram does."""
        section = self.railway.site.sections["S2"]
        return [
            lambda: self.railway.energised(section.unit, section.slot) == clear,
            lambda: (self.heard.sections.get(section) == CLEAR) == clear,
        ]


def measure(seeds: int = 40) -> Iterator[Row]:
    yield from _multi_section(seeds)
    for points, far_ms, clear_ms in ((2, 1442, 4738), (3, 2060, 6798)):
        yield from _single_section(seeds // 2, points, far_ms, clear_ms)


def _row(case: str, times_ms: list[float], theirs_ms: int, budget_ms: int = 0) -> Row:
    return Row(case, min(times_ms), max(times_ms), theirs_ms, budget_ms or theirs_ms)


def _multi_section(seeds: int) -> Iterator[Row]:
    theirs_ms = {
        "occupied": (600, 670),
        "occupied, 1 telegram damaged": (800, 870),
        "occupied, 2 telegrams damaged": (1000, 1070),
        "clear": (800, 870),
        "clear, 1 telegram damaged": (1000, 1070),
        "clear, 2 telegrams damaged": (1200, 1270),
        f"link failure, time-out {TIMEOUT_MS}": (400 + TIMEOUT_MS, 540 + TIMEOUT_MS),
    }
    cases = list(theirs_ms)
    found: dict[str, list[list[float]]] = {case: [] for case in cases}
    scenario = plain_line(2, timeout_ms=TIMEOUT_MS)
    for seed in range(seeds):
        trial = _Trial(scenario, seed)
        trial.begin()
        trial.wait(1)
        trial.reset("S2")
        trial.wait(1.5)
        for damaged in (0, 0, 0, 0, 1, 2):
            for point, clear in (("DP1", False), ("DP2", True)):
                at_us = trial.roll(point)
                trial.spoil(point, damaged)
                found[cases[3 * clear + damaged]].append(trial.times_ms(at_us, *trial.shows(clear)))
        trial.wait(trial.random.random())
        trial.railway.nodes["DP1"][0].board.can.connected = False
        found[cases[-1]].append(trial.times_ms(trial.scheduler.now_us, *trial.shows(False)))
    for case in cases:
        for output, word in enumerate(("relay", "telegram")):
            times_ms = [times[output] for times in found[case]]
            budget_ms = OCCUPIED_BUDGET_MS if case == "occupied" else 0
            yield _row(f"{case}: {word}", times_ms, theirs_ms[case][output], budget_ms)


def _single_section(seeds: int, points: int, far_ms: int, clear_ms: int) -> Iterator[Row]:
    near: list[float] = []
    far: list[float] = []
    clear: list[float] = []
    scenario = single_section(points)
    for seed in range(seeds):
        trial = _Trial(scenario, seed)
        trial.begin()
        trial.wait(7)
        trial.reset("X", 2)
        trial.wait(4)

        def shows(clear: bool, trial: _Trial = trial) -> list[Callable[[], bool]]:
            names = [f"LX{n + 1}" for n in range(points)]
            return [lambda n=n: trial.railway.energised(n, 0) == clear for n in names]  # type: ignore[misc]

        for point in ("LX1", "LX1", "LX2", "LX2"):  # the sweep
            trial.roll(point)
            trial.wait(1.5)
        trial.times_ms(trial.scheduler.now_us, *shows(True))
        for _ in range(3):
            times_ms = trial.times_ms(trial.roll("LX1", 1.5), *shows(False))
            near.append(times_ms[0])
            far += times_ms[1:]
            trial.wait(1.5)  # They may have heard of the wheel, but not yet of its count.
            clear += trial.times_ms(trial.roll("LX2", 1.5), *shows(True))
    yield _row(f"{points} points, occupied at the entry", near, 200, OCCUPIED_BUDGET_MS)
    yield _row(f"{points} points, occupied at the others", far, far_ms)
    yield _row(f"{points} points, clear", clear, clear_ms)


if __name__ == "__main__":
    rows = list(measure())
    for row in rows:
        print(
            f"{row.case:<45} {row.least_ms:5.0f} to {row.most_ms:5.0f} ms; theirs {row.theirs_ms}"
        )
    sys.exit(not all(row.within_budget for row in rows))
