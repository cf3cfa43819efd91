"""python -m tests.fuzz [ROUNDS [SEED [NAME]]]: exits 1 on a fault, and saves its input."""

import sys
import tempfile
from pathlib import Path

from tests.fuzz import files, sanitized, typed, wires
from tests.fuzz.fuzzer import fuzz


def main(rounds="300", seed="1", name=""):
    found = 0
    for target in (*files.TARGETS, *typed.TARGETS, *wires.TARGETS):
        if not target.name.startswith(name):
            continue
        with tempfile.TemporaryDirectory() as folder:
            refused, faults = fuzz(target, Path(folder), int(rounds), seed)
        inputs = int(rounds) * target.weight
        print(f"{target.name:<20}{inputs:>8,} inputs{refused:>8,} refused", flush=True)
        for place, (cause, data) in faults.items():
            with tempfile.NamedTemporaryFile(prefix="fuzz-", delete=False) as kept:
                kept.write(data)
            print(f"  {place}: {cause!a}\n  its input is in {kept.name}")
        found += len(faults)
    if "C core".startswith(name):
        with tempfile.TemporaryDirectory() as folder:
            done = sanitized.run(Path(folder), 100 * int(rounds), int(seed))
        print(done.stdout, done.stderr, sep="", end="")
        found += done.returncode != 0
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
