"""Saved runs for the report's tests."""

import json

from hil_rigs.run import Run
from tests.scenes import SIDING, scenario, train

# Line speed 60, then 30 on a curve that is entered at 0k600.
CURVED = (
    SIDING.replace(
        'start = 80\nend = 200\nstart_joins = "P1.n', 'start = 80\nend = 1200\nstart_joins = "P1.n'
    )
    .replace('"main"]\ndirection = "rising"\nto = 190', '"main"]\ndirection = "rising"\nto = 1190')
    .replace("reach_m = 500", "reach_m = 1500")
    + '[[curve]]\ntrack = "main"\nstart = 600\nend = 700\n'
    + "radius_m = 100\ncant_mm = 0\nspeed_km_h = 30\n"
)


def saved(folder, loaded):
    run = Run(loaded)
    run.save_in(folder)
    with run:
        run.run_to_end()
        run.finish()
    return run


def brief(name="T1", duration_s=6, site=SIDING, **keys):
    """It fails: its train has no time to arrive."""
    site = site.replace('"T1"', json.dumps(name))
    return scenario(site, train(name, "line", 58, "to-siding"), duration_s=duration_s, **keys)


def records(folder, kind, file="replay.jsonl"):
    entries = map(json.loads, (folder / file).read_text().splitlines())
    return [entry for entry in entries if entry.get("kind") == kind]


def write_lines(path, entries):
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries))


def crowd(folder, trains, duration_s, events):
    """Fills a saved run's folder with trains that never stand, as if it had been cut short."""
    header, first = (
        json.loads((folder / name).read_text().partition("\n")[0])
        for name in ("replay.jsonl", "trace.jsonl")
    )
    track, drawn = next(iter(header["plan"]["tracks"].items()))
    length_m = drawn["line"][-1][0]
    lines = [header]
    for name in (f"M{number}" for number in range(trains)):
        lines += [
            {"kind": "road", "train": name, "legs": [[track, 1, 0, length_m]]},
            {"kind": "limit", "train": name, "run_m": 0, "limit_km_h": 80},
        ]
    for step in range(2 * duration_s):
        run_m = round(step * length_m / duration_s / 4, 2)
        for number in range(trains):
            front_m = round(20 + run_m + number * length_m / trains / 3, 2)
            lines.append(
                {"kind": "sample", "train": f"M{number}", "time_s": step / 2, "front_m": front_m}
                | {"length_m": 20, "run_m": run_m, "speed_km_h": 41.3, "end_m": front_m + 10.1}
                | {"permitted_km_h": 55.5, "curves_km_h": [59.5, 61.1, 63.3]}
            )
    write_lines(folder / "replay.jsonl", lines)
    told = (
        {"time_s": n * duration_s / events, "kind": "route", "subject": f"M{n % trains}"}
        | {"text": f"route number-{n} locked"}
        for n in range(events)
    )
    write_lines(folder / "trace.jsonl", [first, *told])
