"""`python -m hil_rigs.accidents [NAME...]`: exits with 1 if a replay or a sweep falls short."""

import argparse
import sys

from hil_rigs.accidents.reports import AS_HAPPENED, REPORTS, Replay
from hil_rigs.accidents.sweep import sweep
from hil_rigs.scenario.load import SHIPPED, shipped_scenarios, variant_names
from host_tools.errors import InputError
from host_tools.files.document import suggestion


def _compare(name: str) -> bool:
    replay = Replay(name)
    print(f"{name}, as it happened: {replay.result.verdict}")
    for violation in replay.result.violations:
        print(f"  {violation.invariant} at {violation.time_s:.1f} s: {violation.detail}")
    met = replay.result.verdict == "fail"
    for figure in REPORTS[name]:
        model = figure.measure(replay)
        meets = figure.within is None or figure.within[0] <= model <= figure.within[1]
        line = f"  {figure.what:36} report {figure.says:>10}   model {model:6.1f}"
        print(line + "   MISSED" * (not meets))
        met = met and meets
    return met


def _sweep(name: str, variant: str, corners: int) -> bool:
    swept = sweep(SHIPPED / f"{name}.toml", variant, corners)
    print(f"{name}, {variant}: {swept.runs} runs, {len(swept.failures)} failures")
    written = {(margin.subject, margin.what): margin.value for margin in swept.written}
    for key, (margin, case) in sorted(swept.worst.items()):
        usual = f"{written[key]:g} as written, " if key in written else ""
        print(f"  {' '.join(key)}: {usual}{margin.value:g} {margin.unit} at worst ({case})")
    for failure in swept.failures:
        print(f"  FAILED {failure}")
    return not swept.failures


def main(arguments: list[str] | None = None) -> int:
    variants = {name: variant_names(file) for name, file in shipped_scenarios().items()}
    known = [name for name, names in variants.items() if AS_HAPPENED in names]
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.accidents", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--corners", type=int, default=5, help="runs with every figure at an end")
    parser.add_argument("--no-sweep", action="store_true", help="only set model beside report")
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in known:
            parser.error(f"no accident is called {name!r}{suggestion(name, known)}")
    met = []
    try:
        for name in options.names or known:
            met.append(_compare(name))
            for variant in () if options.no_sweep else variants[name]:
                if variant != AS_HAPPENED:
                    met.append(_sweep(name, variant, options.corners))
            sys.stdout.flush()
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
