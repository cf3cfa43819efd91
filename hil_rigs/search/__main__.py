"""Searches the zone's states, prints the counts and the bounds, and exits with 1 on a violation."""

import argparse
import gc
import sys
import time

from rich.console import Console

from hil_rigs.search.bounds import FULL, LARGER, Bounds, Plan, any_faults
from hil_rigs.search.explore import Result, search
from hil_rigs.search.faults import EVERY_FAULT
from hil_rigs.search.link import CYCLE_MS
from hil_rigs.search.railway import Railway
from hil_rigs.search.train import MOVE_CYCLES, MOVE_MM


def main(arguments: list[str] | None = None) -> int:
    plan = _plan(arguments)
    print(
        "Two trains, three units and one scissors crossover, to any depth.\n"
        f"Every {MOVE_CYCLES * CYCLE_MS} ms either route or both may be asked for, and each train "
        f"may wait or run {MOVE_MM // 1000} m.\n"
        "A loss or a partition may end at any step, or never.\n"
        f"The faults: {', '.join(fault.name for fault in EVERY_FAULT)}."
    )
    states = transitions = 0
    began_s = time.process_time()
    for meeting, searches in plan.items():
        gc.collect()  # the last railway's steps
        railway = Railway(meeting)
        print(f"\n{meeting.name.capitalize()} routes, {' and '.join(meeting.routes)}")
        for bounds in searches:
            print(f"  Bounds: {bounds}", flush=True)
            result = _search(railway, bounds)
            states, transitions = states + result.states, transitions + result.transitions
            if result.violations:
                print("\n".join(result.trace))
                return 1
        del railway
    took_s = time.process_time() - began_s
    print(f"\nNo violation in {states:,} states and {transitions:,} transitions ({took_s:.0f} s).")
    print("A state that lies within several bounds is counted in each.")
    return 0


def _plan(arguments: list[str] | None) -> Plan:
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.search", description=__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--larger", action="store_true", help="finer steps, and more pairs of faults")
    size.add_argument("--faults", type=int, metavar="COUNT", help="so many faults, of any kind")
    steps_ms = [CYCLE_MS * n for n in range(1, MOVE_CYCLES + 1) if MOVE_CYCLES % n == 0]
    parser.add_argument("--step-ms", type=int, choices=steps_ms, help="between those faults' times")
    options = parser.parse_args(arguments)
    if options.faults is None:
        if options.step_ms:
            parser.error("--step-ms needs --faults")
        return LARGER if options.larger else FULL
    if options.faults < 0:
        parser.error("--faults cannot be negative")
    return any_faults(options.faults, (options.step_ms or steps_ms[-1]) // CYCLE_MS)


def _search(railway: Railway, bounds: Bounds) -> Result:
    began_s = time.process_time()
    with Console(stderr=True).status("Searching") as status:
        result = search(railway, bounds, progress=lambda r: status.update(f"{r.states:,} states"))
    print(
        f"    {result.states:,} states, {result.transitions:,} transitions, "
        f"{time.process_time() - began_s:.0f} s; "
        f"both trains arrive under {', '.join(sorted(result.arrived_under)) or 'no unit'}",
        flush=True,
    )
    return result


if __name__ == "__main__":
    sys.exit(main())
