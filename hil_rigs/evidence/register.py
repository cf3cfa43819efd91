"""The hazards and requirements, from a folder of TOML files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from host_tools.errors import InputError
from host_tools.files.document import Document
from host_tools.files.fields import Table
from host_tools.files.lines import Where

STATUSES = MET, IN_PART, OUT_OF_SCOPE = "met", "in part", "out of scope"


def _identifier(text: str) -> str:
    if not re.fullmatch(r"[A-Z]+-[0-9]+", text):
        raise ValueError(f"{text!r} is not an identifier: write capitals and a number, as in ATP-1")
    return text


def _words(text: str) -> str:
    if not text.strip():
        raise ValueError("should not be blank")
    return text


Identifier = Annotated[str, AfterValidator(_identifier)]
Words = Annotated[str, AfterValidator(_words)]


class Hazard(Table):
    id: Identifier
    text: Words


class Requirement(Table):
    id: Identifier
    text: Words
    basis: Words | None = None
    hazards: list[str] = Field(min_length=1)
    tests: list[str] = Field(default_factory=list)  # pytest node ids, or "make TARGET"
    in_part: Words | None = None  # what is not met, and why
    out_of_scope: Words | None = None

    @property
    def status(self) -> str:
        return OUT_OF_SCOPE if self.out_of_scope else IN_PART if self.in_part else MET


class ChapterFile(Table):
    title: Words
    about: Words
    hazard: list[Hazard] = Field(default_factory=list)
    requirement: list[Requirement] = Field(default_factory=list)


@dataclass(frozen=True)
class Chapter:
    document: Document
    file: ChapterFile

    def place(self, *where: str | int) -> str:
        return f"{self.document.path}:{self.document.line_of(where)}"


@dataclass(frozen=True)
class Register:
    chapters: list[Chapter]  # in the order of their files' names

    @property
    def hazards(self) -> list[Hazard]:
        return [hazard for chapter in self.chapters for hazard in chapter.file.hazard]

    @property
    def requirements(self) -> list[Requirement]:
        return [each for chapter in self.chapters for each in chapter.file.requirement]

    def guarding(self, hazard: Hazard) -> list[Requirement]:
        """One that is out of scope guards nothing."""
        return [r for r in self.requirements if hazard.id in r.hazards and not r.out_of_scope]


def load_register(folder: Path) -> Register:
    documents = [Document(path, "requirements", 1) for path in sorted(folder.glob("*.toml"))]
    register = Register([Chapter(each, each.read(ChapterFile)) for each in documents])
    if not register.requirements:
        raise InputError(f"{folder}: it holds no requirements; run this in the project's root")
    hazards = {hazard.id: hazard for hazard in register.hazards}
    taken: dict[str, str] = {}
    for chapter in register.chapters:
        for where, entry in _entries(chapter.file):
            if entry.id in taken:
                chapter.document.fail((*where, "id"), f"{entry.id} is also at {taken[entry.id]}")
            taken[entry.id] = chapter.place(*where, "id")
            if isinstance(entry, Requirement):
                _check(chapter.document, where, entry, hazards)
    return register


def _entries(file: ChapterFile) -> Iterator[tuple[Where, Hazard | Requirement]]:
    yield from ((("hazard", n), each) for n, each in enumerate(file.hazard))
    yield from ((("requirement", n), each) for n, each in enumerate(file.requirement))


def _check(
    document: Document, where: Where, requirement: Requirement, hazards: dict[str, Hazard]
) -> None:
    for name in requirement.hazards:
        document.look_up((*where, "hazards"), name, hazards, "hazard")
    if requirement.out_of_scope and (requirement.in_part or requirement.tests):
        document.fail((*where, "out_of_scope"), "it cannot also have tests, or be met in part")
