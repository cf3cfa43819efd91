"""Which test cases there are, as pytest itself collects them. None is run."""

import json
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from host_tools.errors import InputError

_SHOWN_LINES = 20


@dataclass(frozen=True)
class Case:
    node_id: str
    markers: list[str]
    keywords: list[str]


@dataclass(frozen=True)
class Suite:
    options: list[str]  # that the project adds to every pytest command
    cases: list[Case]

    def named(self, node_id: str) -> list[Case]:
        """A test's name alone means all of its cases."""
        return [c for c in self.cases if node_id in (c.node_id, c.node_id.partition("[")[0])]


def collect(root: Path, node_ids: Iterable[str]) -> Suite:
    """Only from the files that these name, which is much quicker than from them all."""
    files = {node_id.partition("::")[0] for node_id in node_ids}
    paths = [
        f"./{file}" for file in sorted(files) if file.endswith(".py") and (root / file).is_file()
    ]
    if not paths:
        return Suite([], [])
    with TemporaryDirectory() as folder:
        listing = Path(folder, "cases.json")
        command = [sys.executable, "-m", "pytest", "--collect-only", "-qq"]
        command += ["-p", "no:cacheprovider", "-p", "hil_rigs.evidence.collector"]
        command += ["--rootdir=.", f"--list-cases-in={listing}", *paths]
        done = subprocess.run(command, cwd=root, capture_output=True, text=True, errors="replace")
        # 5 is that every case was deselected.
        if done.returncode not in (0, 5) or not listing.is_file():
            said = (done.stdout + done.stderr).strip().splitlines()[-_SHOWN_LINES:]
            raise InputError("\n".join(["pytest could not collect the tests:", *said]))
        found = json.loads(listing.read_text())
    return Suite(found["options"], [Case(name, *rest) for name, rest in found["cases"].items()])
