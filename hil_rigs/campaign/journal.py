"""A campaign's folder: a line for each run that is done, and the files of those that failed."""

import json
from codecs import BOM_UTF8
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hil_rigs.campaign.work import Record
from hil_rigs.judge.record import Violation
from host_tools.errors import InputError
from host_tools.files.text import printable

FILE = "campaign.jsonl"
_HEAD = {"format": "vitalrail-campaign", "version": 1}


class _Line(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    seed: int
    faults: dict[str, Annotated[int, Field(ge=1)]]
    recovered: bool
    simulated_s: float
    trace_sha256: str
    arcs: dict[str, list[tuple[int, int]]]
    violation: Violation | None = None


class Journal:
    """It takes up what an earlier campaign of the same code and site left in the folder."""

    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        self.folder = folder
        self.records: dict[int, Record] = {}
        self._path = folder / FILE
        head = json.dumps(_HEAD | identity).encode() + b"\n"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            data = self._path.read_bytes() if self._path.exists() else b""
            if head.startswith(data):
                self._path.write_bytes(head)
            else:
                self._resume(data, head)
        except OSError as error:
            raise InputError(printable(f"{error.filename}: {error.strerror}")) from error

    def _resume(self, data: bytes, head: bytes) -> None:
        """It may have been through an editor, and its last line may have been cut short."""
        first, *lines = data.removeprefix(BOM_UTF8).splitlines(keepends=True) or [b""]
        if _parsed(first) != json.loads(head):
            cause = "is not a campaign of this code and site; give another --out"
            raise InputError(printable(f"{self._path}: {cause}"))
        unended = not data.endswith((b"\n", b"\r"))
        torn = lines.pop() if unended and lines and _parsed(lines[-1]) is None else b""
        for number, line in enumerate(lines, 2):
            if not line.strip():
                continue
            try:
                seed = _Line.model_validate_json(line).seed
            except ValidationError as error:
                cause = "is not a run's record; delete the line to have that run done again"
                raise InputError(printable(f"{self._path}:{number}: {cause}")) from error
            self.records[seed] = json.loads(line)
        if unended:
            with self._path.open("ab") as file:
                file.truncate(len(data) - len(torn))
                file.write(b"" if torn else b"\n")

    def scenario_of(self, seed: int) -> Path:
        return self.folder / f"seed-{seed}.toml"

    def add(self, record: Record) -> None:
        seed, files = record["seed"], record.pop("files", None)
        if files:
            _write(self.folder / f"seed-{seed}-site.toml", files["site"])
            _write(self.scenario_of(seed), files["scenario"])
        with self._path.open("ab") as file:
            file.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")
        self.records[seed] = record


def _parsed(line: bytes) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _write(path: Path, text: str) -> None:
    if path.exists() and path.read_bytes() not in (b"", text.encode()):
        raise InputError(printable(f"{path}: already exists; move it, or give another --out"))
    path.write_bytes(text.encode())
