"""The simulator's speed on a shipped scenario, recorded as `vitalrail run` records it."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.trial import Trial
from hil_rigs.scenario.load import load_scenario

BUDGETS = {
    name: Budget(f"Simulator, {name}", least, "times real time", 1, True, by_host_clock=True)
    for name, least in (("demo", 30), ("rush-hour", 3))
}


def measure(name: str, console: Console) -> Figures:
    """By CPU time: it runs in one thread and never waits, so on a free core that is real time."""
    trial = Trial(load_scenario(name))
    with TemporaryDirectory() as folder:
        trial.save_in(Path(folder))
        with trial:
            began_s, began_cpu_s = time.perf_counter(), time.thread_time()
            trial.run_to_end()
            simulated_s = trial.finish().simulated_s
            wall_s, cpu_s = time.perf_counter() - began_s, time.thread_time() - began_cpu_s
    trial.require_no_violation()
    console.print(
        f" {2 * len(trial.railway.nodes)} channels for {simulated_s:.0f} s took {cpu_s:.1f} s of "
        f"CPU time, and {wall_s:.1f} s by the wall clock"
    )
    yield BUDGETS[name], simulated_s / cpu_s
