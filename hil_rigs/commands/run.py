"""`vitalrail run` and `vitalrail scenarios`."""

import json
import time
from dataclasses import asdict
from pathlib import Path

from rich.console import Console
from rich.text import Text

from hil_rigs import trace
from hil_rigs.folders import RUNS, new_folder
from hil_rigs.report import page
from hil_rigs.rigs.load import load_rig
from hil_rigs.run import Run
from hil_rigs.scenario.load import (
    DEFAULT_VARIANT,
    is_site_file,
    load_scenario,
    shipped_scenarios,
    variant_names,
)
from hil_rigs.timeline import Timeline
from hil_rigs.traffic.files import complete, save
from hil_rigs.traffic.generate import generate
from host_tools.checks import load_checked_site
from host_tools.errors import InputError
from host_tools.files.text import printable


def prepare(
    name: str, variant: str | None, seed: int | None, rig: str, time_scale: float | None
) -> Run:
    """Given a site, it makes up traffic, which is saved with the run."""
    if not is_site_file(name):
        scenario = load_scenario(name, variant, load_checked_site)
        run = Run(scenario, seed, load_rig(rig, scenario, time_scale))
        run.trace.origin = name
        return run
    if variant not in (None, DEFAULT_VARIANT):
        raise InputError(printable(f"{name}: is a site, and only a scenario has variants"))
    completed = complete(Path(name))
    made = generate(completed.site, 1 if seed is None else seed)
    run = Run(made, seed, load_rig(rig, made, time_scale))
    run.trace.origin = name
    run.on_folder = lambda folder: save(made, completed, folder / f"{made.name}.toml")
    return run


def title(run: Run) -> str:
    scenario = run.scenario
    about = f"{scenario.variant}, seed {run.seed}, rig {run.rig.name}"
    return printable(f"{scenario.name} ({about}) on {scenario.site.file.name}")


def run_scenario(run: Run, out: Path | None, can_format: str, as_json: bool) -> bool:
    """Returns whether it passed."""
    scenario = run.scenario
    console = Console(highlight=False, quiet=as_json)
    timeline = Timeline(console)
    if not as_json:
        run.trace.listeners.append(timeline.show)
    folder = out or new_folder(RUNS, scenario.name)
    run.save_in(folder, can_format)
    console.print(Text(title(run), "bold"))
    run.on_progress = lambda step: console.print(Text(printable(step), "dim"))
    try:
        with run:
            began_s = time.perf_counter()
            run.run_to_end()
            result = run.finish()
            wall_s = time.perf_counter() - began_s
    finally:
        timeline.flush()
    report = folder / page.FILE
    if as_json:
        about = {"scenario": scenario.name, "variant": scenario.variant, "seed": run.seed}
        saved = {
            "wall_s": round(wall_s, 3),
            "trace": str(folder / trace.FILE),
            "report": str(report),
        }
        print(json.dumps(about | {"rig": run.rig.name} | asdict(result) | saved))
    timeline.conclude(result, wall_s)
    saved_as = f"Trace and logs: {folder}/ (trace sha256 {result.trace_sha256[:16]})"
    console.print(Text(printable(saved_as)), soft_wrap=True)
    console.print(Text(printable(f"Report: {report}"), "bold"), soft_wrap=True)
    return result.verdict == "pass"


def list_scenarios(as_json: bool) -> None:
    found = [
        {"name": name, "variants": variant_names(file), "about": file.about}
        for name, file in shipped_scenarios().items()
    ]
    if as_json:
        print(json.dumps({"scenarios": found}))
        return
    for entry in found:
        print(f"{entry['name']}  ({', '.join(entry['variants'])})\n    {entry['about']}")
