"""Turns one run, or two, into a page that needs no other file."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from hil_rigs.report.health import units_of
from hil_rigs.report.margins import in_words, room, worst_of_each_kind
from hil_rigs.report.reading import Replay, Train
from host_tools.errors import InputError
from host_tools.files.text import printable

FILE = "report.html"
SIGNATURE = '<meta name="generator" content="vitalrail report">'

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("model", "drawing", "diagram", "speed", "graph", "events", "main")
_INVARIANTS = {
    "false-clear": "No section that holds an axle shows clear",
    "collision": "No two trains overlap or foul each other",
    "authority-overlap": "No two trains hold authority over the same track",
    "overrun": "No train passes the end of its authority",
    "overspeed": "No train exceeds a limit by more than its allowance",
    "overturn": "No train reaches its overturning speed",
    "points": "No points move under a train or inside an authority, or are run through",
    "one-active": "One unit at a time commands a zone",
    "safe-state": "A faulty controller permits nothing",
    "progress": "Trains arrive, and nothing is braked or disturbed without cause",
}


def write_report(runs: list[Replay], path: Path) -> None:
    try:
        path.write_text(render(runs), encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(printable(f"{path}: cannot save the report: {error.strerror}")) from error


def render(runs: list[Replay]) -> str:
    def asset(name: str) -> str:
        return (_ASSETS / name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"g": "{:g}".format, "in_words": in_words, "room": room}
    labelled = list(zip(runs, _labels(runs), strict=True))
    data = [_data(run, label) for run, label in labelled]
    # With no "<" in it, nothing in a name can end the script that holds it.
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    return environment.from_string(asset("page.html")).render(
        runs=[_summary(run, label) for run, label in labelled],
        end_s=max(run.end_s for run in runs),
        signature=Markup(SIGNATURE),
        style=Markup(asset("page.css")),
        data=Markup(text),
        script=Markup("\n".join(asset(f"{name}.js") for name in _SCRIPTS)),
    )


def _labels(runs: list[Replay]) -> list[str]:
    """By the first thing that tells them apart."""
    for form in ("{0.scenario}", "{0.variant}", "seed {0.seed}", "rig {0.rig}"):
        labels = [form.format(run.header) for run in runs]
        if len(set(labels)) == len(runs):
            return labels
    return ["first", "second"]


def _summary(run: Replay, label: str) -> dict[str, Any]:
    margins = run.result.margins if run.result else []
    broken = Counter(violation.invariant for violation in run.violations)
    # A brake that holds a train at a stand is no intervention, and its words name no speed.
    braked = [e for e in run.events if e.brake in ("service", "emergency") and " km/h" in e.text]
    return {
        "label": label,
        "header": run.header,
        "result": run.result,
        "verdict": run.result.verdict if run.result else "none",
        "gaps": run.gaps,
        "end_s": run.end_s,
        "violations": run.violations,
        "invariants": [
            (name, _INVARIANTS.get(name, ""), broken[name]) for name in {**_INVARIANTS, **broken}
        ],
        "faults": [event for event in run.events if event.kind == "fault"],
        "interventions": braked,
        "margins": worst_of_each_kind(margins),
        "all_margins": sorted(margins, key=room),
        "units": units_of(run),
    }


def _data(run: Replay, label: str) -> dict[str, Any]:
    return {
        "label": label,
        "endS": run.end_s,
        "standIns": list(run.header.stand_ins.items()),
        "plan": run.header.plan.model_dump(),
        "trains": [_train(name, train) for name, train in run.trains.items() if train.samples],
        "events": [
            [e.time_s, e.kind, e.subject, e.text, e.state or e.lie or e.brake or e.mode, e.at]
            for e in run.events
        ],
    }


def _train(name: str, train: Train) -> dict[str, Any]:
    return {
        "name": name,
        "roads": [road.legs for road in train.roads],
        "limits": [(limit.run_m, limit.limit_km_h, limit.overturns_km_h) for limit in train.limits],
        "samples": [
            [
                _short(figure)
                for figure in (
                    *(s.time_s, road, s.front_m, s.length_m, s.run_m, s.speed_km_h, s.end_m),
                    *(s.permitted_km_h, *(s.curves_km_h or ())),
                )
            ]
            for road, s in train.samples
        ],
    }


def _short(figure: float | None) -> float | None:
    return figure if figure is None or figure % 1 else int(figure)
