"""Runs one proof, and reads what Frama-C made of it: it exits 0 whatever it finds."""

import csv
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import firmware
from hil_rigs.proof.proofs import Edit, Proof
from host_tools.errors import RigError

NATIVE = Path(firmware.__file__).parent / "native"
INSTALL = "sudo apt-get install --no-install-recommends frama-c-base"

_LONGEST_S = 300
_OPTIONS = "-machdep gcc_x86_32 -eva-no-alloc-returns-null -eva-alloc-builtin fresh"
_QUIET = "-eva-no-show-progress -eva-msg-key=-initial-state,-final-states"
_DEFINITION = re.compile(r"^\w[\w *]*?(\w+)\([^;{]*\) \{", re.MULTILINE)
_HOST_ONLY = re.compile(r"#ifdef VR_VECTOR.*?#endif", re.DOTALL)


class Outcome(NamedTuple):
    functions: int  # of the proof's files, that were reached
    problems: list[str]


def prove(proof: Proof, *faults: Edit) -> Outcome:
    if not shutil.which("frama-c"):
        raise RigError(f"Frama-C is missing: {INSTALL}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in (*NATIVE.glob("*.[ch]"), *Path(__file__).parent.glob("*.[ch]")):
            shutil.copy(path, folder)
        for edit in (*proof.hints, *faults):
            _apply(edit, folder)
        output = _run(proof, folder)
        return read_outcome(proof, output, (folder / "report.csv").read_text())


def _apply(edit: Edit, folder: Path) -> None:
    text = (folder / edit.file).read_text()
    if text.count(edit.old) != 1:
        raise RigError(f"{edit.file} must hold {edit.old!r} once: update hil_rigs/proof/proofs.py")
    (folder / edit.file).write_text(text.replace(edit.old, edit.new))


def _run(proof: Proof, folder: Path) -> str:
    command = ["frama-c", proof.harness, "-eva", "-main", proof.entry]
    command += f"{_OPTIONS} {_QUIET} {proof.options}".split()
    command += [f"-eva-slevel-function={name}:{states}" for name, states in proof.apart.items()]
    command += ["-then", "-metrics", "-metrics-eva-cover", "-report-csv", "report.csv"]
    try:
        # Frama-C finds its files from $PWD, and not from where it is.
        done = subprocess.run(
            ["env", f"PWD={folder}", *command],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=_LONGEST_S,
        )
    except subprocess.TimeoutExpired:
        raise RigError(f"{proof.name}: Frama-C took over {_LONGEST_S} s") from None
    if done.returncode:
        raise RigError(f"{proof.name}: Frama-C failed\n{done.stdout[-2000:]}{done.stderr}")
    return done.stdout


def read_outcome(proof: Proof, output: str, report: str) -> Outcome:
    """Silence is no proof: the summary must be there, and each function must be named in it."""
    problems = [
        f"{row['file']}:{row['line']}: {row['property kind']}: {row['property']}: {row['status']}"
        for row in csv.DictReader(report.splitlines(), delimiter="\t")
        if not _is_settled(row)
    ]
    if not problems and not re.search(r"^ +0 alarms generated", output, re.MULTILINE):
        problems.append("Eva did not report that it has no alarms")
    if "NON TERMINATING" in output:
        problems.append("a function never returns")
    reached = set(re.findall(r"^ +(\w+): [1-9]\d* stmts out of", output, re.MULTILINE))
    defined = {name for file in proof.files for name in functions_of(file)}
    problems += [
        f"{name} is never reached" for name in sorted(defined - reached - {*proof.unreached})
    ]
    return Outcome(len(defined & reached), problems)


def _is_settled(row: dict[str, str]) -> bool:
    """Frama-C's own library is taken on trust, and a harness need not make every call."""
    unused = row["status"] == "Dead" and row["property kind"].startswith("precondition of Frama_C")
    return row["status"] == "Valid" or unused or row["directory"].startswith("FRAMAC_SHARE")


def functions_of(file: str) -> list[str]:
    return _DEFINITION.findall(_HOST_ONLY.sub("", (NATIVE / file).read_text()))
