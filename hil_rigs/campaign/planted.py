"""Shows that a campaign finds safety bugs: `python -m hil_rigs.campaign.planted`.

Each bug is planted in a scratch copy of the firmware, which runs seeds until one breaks a safety
invariant. That seed must then pass on the true firmware.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hil_rigs.campaign.case import make_case
from hil_rigs.campaign.trial import try_case
from host_tools.firmware_files import ROOT


class Bug(NamedTuple):
    file: str
    right: str
    wrong: str


BUGS = {
    "states-not-compared": Bug("vital/channel.py", "self.peer.digest != self._digest", "False"),
    "watchdog-forgets-halt": Bug(
        "vital/channel.py", "if hal.watchdog.caused_reset():", "if False:"
    ),
    "silent-point-trusted": Bug(
        "axle_counter/section.py",
        "self.trouble = reasons.POINT_SILENT\n            return",
        "self.trouble = 0\n            return",
    ),
    "clear-with-two-axles-in": Bug(
        "axle_counter/section.py", "if axles or wheel:", "if axles > 2 or wheel:"
    ),
    "train-ahead-ignored": Bug("zone/authority.py", "if other_mm < danger_mm:", "if False:"),
    "points-not-proved": Bug(
        "zone/authority.py", "return reasons.POINTS_NOT_SET\n", "return reasons.NONE\n"
    ),
    "work-zone-ignored": Bug("zone/authority.py", "speed == CLOSED", "False"),
    "rival-unit-ignored": Bug("zone/fence.py", "if self.rival >= 0:", "if False:"),
    "radio-silence-ignored": Bug(
        "atp/radio.py", "not link.alive and self._has_lapsed(now_ms)", "False"
    ),
    "tail-taken-for-front": Bug(
        "zone/tracking.py",
        "train.least_front_mm - train.length_mm - train.hidden_mm",
        "train.least_front_mm - train.hidden_mm",
    ),
    "no-brake-for-the-end": Bug(
        "atp/supervision.py", "excess = OVER_EMERGENCY  # With no", "excess = WITHIN  # With no"
    ),
    "no-curve-to-lower-limits": Bug(
        "atp/supervision.py", "self._slower_count = count", "self._slower_count = 0"
    ),
}
_SEARCH = "from hil_rigs.campaign.planted import search; search({})"


def plant(bug: Bug, folder: Path) -> None:
    """Python takes a package from its working folder first, so the copy hides the true one."""
    shutil.copytree(ROOT, folder / "firmware", ignore=shutil.ignore_patterns("__pycache__"))
    path = folder / "firmware" / bug.file
    source = path.read_text("utf-8")
    if source.count(bug.right) != 1:
        raise LookupError(f"{bug.file} no longer has {bug.right!r} just once")
    path.write_text(source.replace(bug.right, bug.wrong), "utf-8")


def search(seeds: range) -> None:
    """In the scratch copy. A railway that merely stops does not count."""
    for seed in seeds:
        for violation in try_case(make_case(seed)).violations:
            if violation["invariant"] != "progress":
                print(json.dumps({"seed": seed} | violation))
                return


def hunt(bug: Bug, seeds: range) -> tuple[bool, str]:
    with TemporaryDirectory() as folder:
        plant(bug, Path(folder))
        command = [sys.executable, "-c", _SEARCH.format(seeds)]
        said = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    if not said:
        return False, f"not found in {len(seeds)} runs"
    found = json.loads(said)
    if try_case(make_case(found["seed"])).violations:
        return False, f"seed {found['seed']} fails without the bug too"
    return True, f"run {seeds.index(found['seed']) + 1}, {found['invariant']}: {found['detail']}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bug", action="append", choices=BUGS, help="default: all")
    parser.add_argument("--runs", type=int, default=500, help="the most for each")
    arguments = parser.parse_args()
    missed = 0
    for name in arguments.bug or BUGS:
        found, words = hunt(BUGS[name], range(1, arguments.runs + 1))
        missed += not found
        print(f"{name}: {words}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
