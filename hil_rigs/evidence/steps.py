"""What CI runs: the make targets of its script, and the cases that their pytest commands select."""

import argparse
import ast
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from hil_rigs.evidence.suite import Case
from host_tools.errors import InputError
from host_tools.files.text import read_text

SCRIPT = Path(".ci/run")

# Unindented, since one inside an `if` or a function may never run.
_MAKE = re.compile(r"^make +([^#&;|\n]+)[^|\n]*$", re.MULTILINE)
_PYTEST = re.compile(r"^(?:\S*/)?(?:python3? -m )?pytest\b(.*)", re.MULTILINE)
_FROM_A_PARENT_MAKE = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL")


@dataclass(frozen=True)
class Selection:
    """One pytest command."""

    markers: str
    keywords: str
    paths: list[str]

    def takes(self, case: Case) -> bool:
        inside = any(Path(case.node_id.partition("::")[0]).is_relative_to(p) for p in self.paths)
        words = " ".join(case.keywords).lower()
        return (
            (inside or not self.paths)
            and _holds(self.markers, set(case.markers))
            and _holds(self.keywords.lower(), words)
        )


@dataclass(frozen=True)
class Steps:
    targets: set[str]
    selections: list[Selection]


def read_steps(root: Path, pytest_options: list[str]) -> Steps:
    steps = Steps(set(), [])
    for line in _MAKE.findall(read_text(root / SCRIPT)):
        words = _split(line)
        steps.targets.update(word for word in words if "=" not in word)
        for arguments in _PYTEST.findall(_recipes(root, words)):
            steps.selections.append(_selection([*pytest_options, *_split(arguments)]))
    return steps


def _split(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError as error:
        raise InputError(f"{SCRIPT}: cannot read {line!r}: {error}") from error


def _recipes(root: Path, words: list[str]) -> str:
    """The commands that make would run."""
    env = {key: value for key, value in os.environ.items() if key not in _FROM_A_PARENT_MAKE}
    try:
        done = subprocess.run(
            ["make", "--dry-run", *words], cwd=root, env=env, capture_output=True, text=True
        )
    except OSError as error:
        raise InputError(f"cannot run make: {error.strerror}") from error
    if done.returncode:
        raise InputError(f"{SCRIPT}: make {shlex.join(words)}: {done.stderr.strip()}")
    return done.stdout


def _selection(arguments: list[str]) -> Selection:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("-m", default="")
    parser.add_argument("-k", default="")
    parser.add_argument(
        "--numprocesses", "-n", "--dist", "--import-mode", "--timeout", "--durations"
    )
    parser.add_argument("--quiet", "-q", "--strict-markers", action="store_true")
    options, paths = parser.parse_known_args(arguments)
    # Any other might leave tests out.
    if unknown := [word for word in paths if word.startswith(("-", "|")) or "::" in word]:
        raise InputError(f"{SCRIPT}: cannot tell which tests pytest runs with {unknown[0]}")
    return Selection(options.m, options.k, paths)


def _holds(expression: str, names: set[str] | str) -> bool:
    """As pytest's -m on a set of markers, or its -k on text."""

    def value(node: ast.expr) -> bool:
        match node:
            case ast.Name(name):
                return name in names
            case ast.UnaryOp(ast.Not(), operand):
                return not value(operand)
            case ast.BoolOp(operator, operands):
                return (all if isinstance(operator, ast.And) else any)(map(value, operands))
        raise SyntaxError

    try:
        return not expression.strip() or value(ast.parse(expression.strip(), mode="eval").body)
    except SyntaxError:
        raise InputError(f"{SCRIPT}: cannot tell which tests {expression!r} selects") from None
