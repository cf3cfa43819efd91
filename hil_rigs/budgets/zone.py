"""The zone on CPython: the CPU time of its cycle with 10 and with 100 trains."""

import math
import statistics

from rich.console import Console

from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.metro_line import metro_line, metro_train
from hil_rigs.budgets.trial import Trial, require
from hil_rigs.scenario.inline import entry, load_texts
from hil_rigs.scenario.load import Scenario

FEW, MANY = 10, 100
CYCLE = Budget(f"Zone on CPython, worst cycle with {MANY} trains", 20, "ms", 1, by_host_clock=True)
GROWTH = Budget(
    f"Zone on CPython, growth from {FEW} trains (n log n)",
    MANY * math.log10(MANY) / (FEW * math.log10(FEW)),
    "times",
    1,
    by_host_clock=True,
)
BUDGETS = (CYCLE, GROWTH)

_APART_M = 400
_TIMED_S = 8


def fleet(trains: int) -> Scenario:
    """Five trains to a section, under a zone of three units."""
    length_m = _APART_M * (trains + 5)
    more = entry("zone", name="ZC", units=3)
    more += entry("route", name="on", tracks=["line"], direction="rising", to=length_m)
    site = metro_line(length_m, 5 * _APART_M, trains, more)
    return load_texts(site, "".join(metro_train(n, _APART_M * n + 200) for n in range(trains)))


def cycles_ms(trains: int) -> list[float]:
    """Of one channel of the active unit, with its mail and comparison, while every train moves."""
    with Trial(fleet(trains)) as run:
        moving = run.railway.plant.trains.values()
        run.wait_for(lambda: all(t.speed_m_s for t in moving), "not every train set off", 90, 1)
        require(run.observer.roles["ZC-A"] == "active", "ZC-A is not in command")
        timed_ms = run.time_cycles("ZC-A")
        run.wait(_TIMED_S)
        run.require_no_violation()
    return timed_ms()


def measure(console: Console) -> Figures:
    found_ms = {trains: cycles_ms(trains) for trains in (FEW, MANY)}
    for trains, times_ms in found_ms.items():
        median_ms, worst_ms = statistics.median(times_ms), max(times_ms)
        console.print(f" {trains} trains: median {median_ms:.2f} ms, worst {worst_ms:.2f} ms")
    yield CYCLE, max(found_ms[MANY])
    yield GROWTH, statistics.median(found_ms[MANY]) / statistics.median(found_ms[FEW])
