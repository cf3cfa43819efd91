"""A train runs round a ring for a simulated day, or for the hours given, and nothing may change.

At 117 km/h with 48 axles, a day takes the odometer round its 537 km five times, and each detection
point's total round its 65,536 axles once. Clocks start just below their wraps.
"""

import gc
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

from firmware.vital.channel import Channel
from hil_rigs.budgets.reference import SIDING, siding_settings
from hil_rigs.run import Run
from hil_rigs.scenario.inline import entry, load_texts
from hil_rigs.scenario.load import Scenario

_HALF_M = 900
_KM_H = 120
_SETTLED_S = 180  # by when every section has been reset, and the train has its speed
_OTHERS = (type, ModuleType, FunctionType, BuiltinFunctionType)


@dataclass(frozen=True)
class Reading:
    time_s: float
    run_km: float
    firmware_bytes: int  # of all channels
    blocks: int  # of the whole process, rig included
    upsets: int  # since it settled: halts, brakes, alarms and disturbances
    violations: list[str]


def ring(duration_s: float) -> Scenario:
    text = siding_settings().replace("reach_m = 500", "reach_m = 1000")
    kind = SIDING[SIDING.index("[[train_type]]") :].replace("cars = 1", "cars = 12")
    text += kind.replace("top_speed_km_h = 80", f"top_speed_km_h = {_KM_H}")
    for this, other in ("AB", "BA"):
        ends = {"start_joins": f"J{other}.b", "end_joins": f"J{this}.a"}
        line = {"speed_km_h": _KM_H, "gradient_permille": 0}
        text += entry("track", name=this, start=0, end=_HALF_M, **ends, **line)
        text += entry("joint", name=f"J{this}")
        text += entry("detection_point", name=f"DP{this}", track=this, at=_HALF_M / 2)
        text += entry("section", name=this, starts_at=[f"DP{this}"], ends_at=[f"DP{other}"])
        text += entry("balise_group", name=this, track=this, at=100, accuracy_m=1)
        text += entry(
            "route", name=this, tracks=[this, other], direction="rising", to=_HALF_M - 100
        )
    laps = int(duration_s * _KM_H / 3.6 / (2 * _HALF_M)) + 2
    place = {"track": "A", "front": 400, "direction": "rising", "must_arrive": False}
    return load_texts(
        text, entry("train", name="T1", **place, driver="good", routes=["A", "B"] * laps)
    )


def firmware_bytes(run: Run) -> int:
    """All that the channels hold, short of their ports."""
    found: list[Any] = [node.board.program for pair in run.railway.nodes.values() for node in pair]
    seen = {id(each) for each in found}
    for each in found:
        for held in gc.get_referents(each):
            foreign = type(held).__module__.startswith(("hal.", "hil_rigs.", "_cffi"))
            if not (foreign or isinstance(held, _OTHERS) or id(held) in seen):
                seen.add(id(held))
                found.append(held)
    # CPython gives an integer an object of its own or not, by its value. A board never does.
    return sum(sys.getsizeof(each) for each in found if not isinstance(each, int))


def soak(
    run: Run, duration_s: float, readings: int, from_s: float = _SETTLED_S
) -> Iterator[Reading]:
    kinds: Counter[str] = Counter()
    run.run_until(from_s)
    run.trace.listeners.append(lambda e: kinds.update([e.get("state") or e["kind"]]))
    for n in range(1, readings + 1):
        run.run_until(time_s := from_s + (duration_s - from_s) * n / readings)
        gc.collect()
        programs = (node.board.program for pair in run.railway.nodes.values() for node in pair)
        stopped = sum(not isinstance(each, Channel) or each.reason != 0 for each in programs)
        yield Reading(
            time_s,
            run.railway.plant.trains["T1"].run_m / 1000,
            firmware_bytes(run),
            sys.getallocatedblocks(),
            stopped + sum(kinds[kind] for kind in ("halt", "brake", "alarm", "disturbed")),
            [violation.detail for violation in run.judge.record.violations],
        )


def faults(readings: list[Reading]) -> list[str]:
    first, last = readings[0], readings[-1]
    found = list(last.violations)
    if last.upsets:
        found.append(f"{last.upsets} halts, brakes, alarms or disturbances")
    km_h = 3600 * (last.run_km - first.run_km) / (last.time_s - first.time_s)
    if km_h < 0.8 * _KM_H:
        found.append(f"the train made only {km_h:.0f} km/h")
    # What a zone holds varies a little with where the train is, so the two halves are compared.
    early, late = readings[: len(readings) // 2], readings[len(readings) // 2 :]
    if min(r.firmware_bytes for r in late) > max(r.firmware_bytes for r in early):
        found.append("the firmware's memory grew")
    return found


def main(hours: float) -> int:
    readings = []
    print("  hours      km  firmware bytes  process blocks  upsets")
    with Run(ring(3600 * hours)) as run:
        for r in soak(run, 3600 * hours, 24):
            readings.append(r)
            memory = f"{r.firmware_bytes:16}{r.blocks:16}"
            print(f"{r.time_s / 3600:7.2f}{r.run_km:8.0f}{memory}{r.upsets:8}", flush=True)
    found = faults(readings)
    print("\n".join(found) or "No growth in the firmware's memory, and no trip.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 24))
