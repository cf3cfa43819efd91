"""What is mutated, which tests judge it, and the explanations of its survivors."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from host_tools.errors import InputError, RigError

Name = tuple[str, str, str]  # of a mutant: its file, its function, and the change


@dataclass(frozen=True)
class Project:
    source: Path
    tests: Path
    survivors: Path
    cache: Path
    areas: dict[str, list[str]]  # each one's files, from `source`
    source_texts: dict[Path, str] = field(default_factory=dict)  # as the run began

    def check_unchanged(self) -> None:
        """After an edit, the lines that ran are not the lines that are reported or cached."""
        for path, text in self.source_texts.items():
            if not path.exists() or path.read_text() != text:
                raise RigError(f"{path} changed during the run: run it again")

    def files(self, picks: list[str]) -> dict[str, str]:
        """The area of each file picked, whether by its area, its folder or its path."""
        every = {file: area for area, files in self.areas.items() for file in files}
        picked: dict[str, str] = {}
        for pick in picks:
            found = {f: area for f, area in every.items() if pick == area or self.within(f, pick)}
            if not found:
                raise InputError(f"{pick} is not one of {', '.join([*self.areas, *every])}")
            picked |= found
        return picked or every

    def within(self, file: str, pick: str) -> bool:
        return Path(file).is_relative_to(pick) or (self.source / file).is_relative_to(pick)

    def explanations(self, area: str) -> dict[Name, str]:
        path = self.survivors / f"{area}.toml"
        found = {}
        for file, functions in (_read(path) if path.exists() else {}).items():
            for function, changes in _table(functions, path, file).items():
                for change, reason in _table(changes, path, function).items():
                    if not isinstance(reason, str) or not reason.strip():
                        raise InputError(f"{path}: {function}: {change} has no reason")
                    found[file, function, change] = reason
        return found


def load_project(path: Path) -> Project:
    table = _read(path)
    try:
        source, tests, survivors, cache = (
            Path(table[key]) for key in ("source", "tests", "survivors", "cache")
        )
        paths = sorted(p for p in source.rglob("*") if p.suffix in (".py", ".c", ".h"))
        texts = {p: p.read_text() for p in paths}
        project = Project(source, tests, survivors, cache, table["areas"], texts)
    except KeyError as error:
        raise InputError(f"{path} lacks {error}") from None
    for file in project.files([]):
        if not (source / file).is_file():
            raise InputError(f"{source / file} is not here: run this from the checkout's root")
    return project


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None


def _table(value: object, path: Path, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f'{path}: {key} must stand under a heading ["file.py"."function"]')
    return value
