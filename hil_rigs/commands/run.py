"""`vitalrail run` and `vitalrail scenarios`."""

import json
import time
from dataclasses import asdict
from pathlib import Path

from rich.console import Console
from rich.text import Text

from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario, shipped_scenarios, variant_names
from hil_rigs.timeline import Timeline
from host_tools.errors import InputError
from host_tools.files.text import printable

TRACE_FILE = "trace.jsonl"


def run_scenario(
    name: str, variant: str | None, seed: int | None, out: Path | None, as_json: bool
) -> bool:
    """Returns whether it passed."""
    scenario = load_scenario(name, variant)
    began_s = time.perf_counter()
    run = Run(scenario, seed)
    console = Console(highlight=False, quiet=as_json)
    timeline = Timeline(console)
    if not as_json:
        run.trace.listeners.append(timeline.show)
    title = f"{scenario.name} ({scenario.variant}, seed {run.seed}) on {scenario.site.file.name}"
    try:
        folder = _new_folder(scenario.name) if out is None else out
        folder.mkdir(parents=True, exist_ok=True)
        run.trace.file = (folder / TRACE_FILE).open("wb")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot save the run: {error.strerror}") from error
    with run.trace.file:
        console.print(Text(printable(title), "bold"))
        run.start()
        run.run_until(scenario.file.duration_s)
        result = run.finish()
    wall_s = time.perf_counter() - began_s
    if as_json:
        about = {"scenario": scenario.name, "variant": scenario.variant, "seed": run.seed}
        saved = {"wall_s": round(wall_s, 3), "trace": str(folder / TRACE_FILE)}
        print(json.dumps(about | asdict(result) | saved))
    timeline.conclude(result, wall_s)
    saved_as = f"Trace: {folder / TRACE_FILE} (sha256 {result.trace_sha256[:16]})"
    console.print(Text(printable(saved_as)), soft_wrap=True)
    return result.verdict == "pass"


def _new_folder(name: str) -> Path:
    """Never one that holds an earlier run."""
    Path("runs").mkdir(exist_ok=True)
    number = 1
    while True:
        folder = Path("runs", f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
        else:
            return folder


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
