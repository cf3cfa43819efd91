"""What a campaign's records add up to."""

import hashlib
from collections import Counter
from typing import Any

from hil_rigs.campaign import branches
from hil_rigs.campaign.catalogue import CLOCK_DRIFT, CLOCK_WRAP, KINDS
from hil_rigs.campaign.journal import Journal
from hil_rigs.campaign.work import SAMPLE_EVERY


def summarise(journal: Journal, seeds: range) -> dict[str, Any]:
    records = [journal.records[seed] for seed in seeds]
    faults: Counter[str] = Counter()
    for record in records:
        faults.update(record["faults"])
    samples = [record["arcs"] for record in records if record["arcs"]]
    files = branches.reached(samples) if samples else {}
    traces = "".join(record["trace_sha256"] for record in records)
    return {
        "runs": len(records),
        "seed": seeds.start,
        "faults_injected": faults.total() - faults[CLOCK_WRAP],
        "violations": [
            {"seed": record["seed"], "scenario": str(journal.scenario_of(record["seed"]))}
            | record["violation"]
            for record in records
            if "violation" in record
        ],
        "recovered": sum(record["recovered"] for record in records),
        "simulated_s": round(sum(record["simulated_s"] for record in records)),
        "faults": {kind: faults[kind] for kind in (*KINDS, CLOCK_DRIFT, CLOCK_WRAP)},
        "branches": {
            "runs": len(samples),
            "reached": sum(file["reached"] for file in files.values()),
            "total": sum(file["total"] for file in files.values()),
            "files": files,
        },
        "traces_sha256": hashlib.sha256(traces.encode()).hexdigest(),
        "folder": str(journal.folder),
    }


def in_words(summary: dict[str, Any]) -> list[str]:
    faults, seen = summary["faults"], summary["branches"]
    missed = [kind for kind, count in faults.items() if not count]
    lines = [
        f"Runs: {summary['runs']} from seed {summary['seed']}, "
        f"{summary['simulated_s'] / 3600:.1f} h simulated. "
        f"In {summary['recovered']}, traffic had to flow again, and did.",
        f"Faults: {summary['faults_injected']}, of {len(faults) - len(missed)} of the "
        f"{len(faults)} kinds." + (f" Not reached: {', '.join(missed)}." if missed else ""),
        f"Firmware branches: {seen['reached']} of {seen['total']}, "
        f"measured on {seen['runs']} of the runs."
        if seen["runs"]
        else f"Firmware branches: measured on seeds 1, {SAMPLE_EVERY + 1} and so on, so not here.",
    ]
    for found in summary["violations"]:
        lines.append(f"Seed {found['seed']}: {found['invariant']}: {found['detail']}")
        lines.append(f"    vitalrail run {found['scenario']}")
    return [*lines, f"Violations: {len(summary['violations'])}. Records: {summary['folder']}/"]
