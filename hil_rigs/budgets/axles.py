"""Counts simulated axles, and exits with 1 if a wrong count went unnoticed."""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.table import Table

from firmware.axle_counter import wheels
from firmware.native import pointer
from hil_rigs.plant.head import PAIRS_A_SECOND
from hil_rigs.plant.passages import REST_PHASE, SPACING_MM, WHEEL_PHASE, Passages, Signals, Trials
from host_tools.wheel_settings import wheel_settings

_MOST_EVENTS_A_TRIAL = 64


class Case(NamedTuple):
    name: str
    share: float  # of the axles; slow ones get few, since each takes so many samples
    batch: int  # trials over one head
    make: Callable[[Passages, int], Trials]


def _steady(least_km_h: float, most_km_h: float, share: float, batch: int) -> Case:
    make = partial(Passages.steady, least_km_h=least_km_h, most_km_h=most_km_h)
    return Case(f"{least_km_h} to {most_km_h} km/h", share, batch, make)


CASES = (
    _steady(250, 500, 0.44, 256),
    _steady(100, 250, 0.33, 128),
    _steady(30, 100, 0.12, 48),
    _steady(5, 30, 0.0085, 12),
    _steady(0.5, 5, 0.0005, 2),
    Case("stop on the head", 0.0005, 1, Passages.stops),
    Case("rocking", 0.0005, 1, Passages.rocking),
    Case("track brake", 0.01, 16, Passages.braked_bogies),
    Case("burst to 0.5 ms", 0.04, 64, partial(Passages.bursts, least_ms=0.1, most_ms=0.5)),
    Case("burst to 5 ms", 0.04, 64, partial(Passages.bursts, least_ms=0.5, most_ms=5)),
    Case("one weak contact", 0.005, 64, Passages.weak_contact),
    Case("one offset contact", 0.005, 32, Passages.offset_contact),
)


@dataclass
class Tally:
    """A trial is one wheel or one bogie, and is judged alone: no other trial's doubt excuses it."""

    case: str
    with_phase: bool
    axles: int = 0
    trials: int = 0
    disturbed: int = 0
    miscounted: int = 0  # and not disturbed
    speed_error: float = 0  # the worst, as a share


def measure(axles: int, seed: int = 1) -> Iterator[Tally]:
    passages = Passages(seed)
    for case in CASES:
        for with_phase in (False, True):
            tally = Tally(case.name, with_phase)
            while tally.axles < math.ceil(axles * case.share / 2):
                trials = case.make(passages, case.batch)
                _judge(tally, trials, passages.sense(trials, with_phase))
            yield tally


def _judge(tally: Tally, trials: Trials, signals: Signals) -> None:
    count, pairs = len(trials.net_axles), len(signals.levels) // 2
    settings = wheel_settings(
        signals.rest_level,
        signals.wheel_level,
        phases=None if signals.phases is None else (REST_PHASE, WHEEL_PHASE),
    )
    counter = wheels.WheelCounter(settings, _MOST_EVENTS_A_TRIAL + 4 * count)
    phases = None if signals.phases is None else pointer(signals.phases.data)
    found = counter.count(pointer(signals.levels.data), pairs, phases)
    kinds, ends, leads = np.asarray(counter.events).reshape(-1, wheels.EVENT_WORDS)[:found].T
    trial = ends // (pairs // count)
    steps = (kinds == wheels.FORWARD).astype(int) - (kinds == wheels.REVERSE)
    disturbed = np.bincount(trial[np.isin(kinds, (wheels.DOUBT, wheels.FAILED))], None, count) > 0
    wrong = np.bincount(trial, steps, count) != trials.net_axles
    tally.axles += count * trials.axles_each
    tally.trials += count
    tally.disturbed += int(disturbed.sum())
    tally.miscounted += int((wrong & ~disturbed).sum())
    if trials.speeds_m_s is not None and steps.any():
        speeds_m_s = 2 * SPACING_MM / 1000 * PAIRS_A_SECOND / leads[steps != 0]
        errors = np.abs(speeds_m_s / trials.speeds_m_s[trial[steps != 0]] - 1)
        tally.speed_error = max(tally.speed_error, float(errors.max()))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.budgets.axles", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=10_000_000, help="axles, at least")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    if options.count < 1 or options.seed < 0:
        parser.error("the count must be above 0, and the seed not below it")
    console = Console(width=120)
    table = Table("Case", "Phase", box=None)
    for heading in ("Axles", "Unnoticed miscounts", "Disturbed", "Of trials", "Worst speed error"):
        table.add_column(heading, justify="right")
    axles = miscounted = 0
    with console.status("Counting") as status:
        for tally in measure(options.count, options.seed):
            axles += tally.axles
            miscounted += tally.miscounted
            status.update(f"Counted {axles:,} axles")
            table.add_row(
                tally.case,
                "yes" if tally.with_phase else "no",
                f"{tally.axles:,}",
                f"{tally.miscounted:,}",
                f"{tally.disturbed:,}",
                f"{tally.disturbed / tally.trials:.4%}",
                f"{tally.speed_error:.1%}" if tally.speed_error else "",
            )
    console.print(table)
    console.print(f"{axles:,} axles, {miscounted:,} unnoticed miscounts")
    return 1 if miscounted else 0


if __name__ == "__main__":
    sys.exit(main())
