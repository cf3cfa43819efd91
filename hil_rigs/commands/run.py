"""`vitalrail run` and `vitalrail scenarios`."""

import json
import time
from dataclasses import asdict
from pathlib import Path

from rich.console import Console
from rich.text import Text

from hil_rigs.rigs.load import load_rig
from hil_rigs.run import TRACE_FILE, Run, new_folder
from hil_rigs.scenario.load import load_scenario, shipped_scenarios, variant_names
from hil_rigs.timeline import Timeline
from host_tools.files.text import printable


def prepare(
    name: str, variant: str | None, seed: int | None, rig: str, time_scale: float | None
) -> Run:
    scenario = load_scenario(name, variant)
    return Run(scenario, seed, load_rig(rig, scenario, time_scale))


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
    folder = out or new_folder(Path("runs"), scenario.name)
    run.save_in(folder, can_format)
    console.print(Text(title(run), "bold"))
    run.on_progress = lambda step: console.print(Text(printable(step), "dim"))
    try:
        with run:
            began_s = time.perf_counter()
            run.run_until(scenario.file.duration_s)
            result = run.finish()
            wall_s = time.perf_counter() - began_s
    finally:
        timeline.flush()
    if as_json:
        about = {"scenario": scenario.name, "variant": scenario.variant, "seed": run.seed}
        saved = {"wall_s": round(wall_s, 3), "trace": str(folder / TRACE_FILE)}
        print(json.dumps(about | {"rig": run.rig.name} | asdict(result) | saved))
    timeline.conclude(result, wall_s)
    saved_as = f"Trace, CAN log and pins: {folder}/ (trace sha256 {result.trace_sha256[:16]})"
    console.print(Text(printable(saved_as)), soft_wrap=True)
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
