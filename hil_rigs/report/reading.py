"""Reads a run's folder, as far as it is sound."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hil_rigs import trace
from hil_rigs.report import schema
from host_tools.errors import InputError
from host_tools.files.text import printable

MOST_SAMPLES = 60_000  # More are thinned out evenly.
MOST_EVENTS = 100_000


@dataclass
class Train:
    roads: list[schema.Road] = field(default_factory=list)
    samples: list[tuple[int, schema.Sample]] = field(default_factory=list)  # each with its road
    limits: list[schema.Limit] = field(default_factory=list)


@dataclass
class Replay:
    folder: Path
    header: schema.Header
    trains: dict[str, Train] = field(default_factory=dict)
    health: list[schema.Health] = field(default_factory=list)
    events: list[schema.Event] = field(default_factory=list)
    result: schema.Result | None = None
    gaps: list[str] = field(default_factory=list)  # why the report is partial

    @property
    def end_s(self) -> float:
        times_s = [train.samples[-1][1].time_s for train in self.trains.values() if train.samples]
        times_s += [event.time_s for event in self.events[-1:]]
        return max([*times_s, self.result.simulated_s if self.result else 0])

    @property
    def violations(self) -> list[schema.Violation]:
        if self.result is not None:
            return self.result.violations
        return [
            schema.Violation(invariant=event.subject, time_s=event.time_s, detail=event.text)
            for event in self.events
            if event.kind == "violation"
        ]


def read_run(folder: Path) -> Replay:
    """Raises `InputError` if there is nothing to show. Its trace stands for its folder."""
    if folder.name in (trace.FILE, schema.FILE) and _is_file(folder):
        folder = folder.parent
    path = folder / schema.FILE
    if not _is_file(path):
        raise InputError(printable(f"{folder}: not the folder of a run: it has no {schema.FILE}"))
    lines = trace.read_lines(path, schema.FORMAT, schema.VERSION)
    replay = Replay(folder, _checked(_adapter(schema.Header), path, *next(lines)))
    _check_plan(replay.header.plan, path)
    for read, source in ((_read_records, lines), (_read_events, _trace_lines(folder))):
        try:
            read(replay, source)
        except InputError as error:
            cause = str(error).removeprefix(f"{folder}/")
            replay.gaps.append(printable(f"{cause}. Nothing of that file is shown from there on."))
    if replay.result is None:
        cause = "the record is not whole" if replay.gaps else "it was cut short, or its rig failed"
        replay.gaps.append(f"There is no verdict on this run: {cause}.")
    elif not replay.gaps and _sha256(folder / trace.FILE) != replay.result.trace_sha256:
        replay.gaps.append(f"{trace.FILE} is not the trace that was judged: its hash differs.")
    return replay


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror}")) from error


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _checked(adapter: TypeAdapter[Any], path: Path, number: int, entry: trace.Event) -> Any:
    try:
        return adapter.validate_python(entry)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "kind"
        cause = f"{path}:{number}: {place}: {first['msg'].lower()[:200]}"
        raise InputError(printable(cause)) from None


def _check_plan(plan: schema.Plan, path: Path) -> None:
    named = [span[0] for section in plan.sections for span in section.spans]
    named += [track for turnout in plan.turnouts for track, _ in turnout.roads.values()]
    named += [item.span[0] for item in plan.items]
    for track in named:
        if track not in plan.tracks:
            raise InputError(printable(f"{path}:1: the plan has no track {track!r}"))
    for turnout in plan.turnouts:
        if turnout.roads.keys() != {"toe", "normal", "reverse"}:
            raise InputError(printable(f"{path}:1: turnout {turnout.name!r} lacks a road"))


def _read_records(replay: Replay, lines: Iterator[tuple[int, trace.Event]]) -> None:
    path, adapter = replay.folder / schema.FILE, _adapter(schema.Record)
    samples = 0
    for number, entry in lines:
        record = _checked(adapter, path, number, entry)
        if isinstance(record, schema.Result):
            replay.result = record
        elif isinstance(record, schema.Health):
            replay.health.append(record)
        elif cause := _add(replay, record):
            raise InputError(f"{path}:{number}: {cause}")
        samples += isinstance(record, schema.Sample)
        if samples > MOST_SAMPLES:
            samples = _thin(replay)


def _add(replay: Replay, record: schema.Road | schema.Sample | schema.Limit) -> str | None:
    """Returns what is wrong with it."""
    if isinstance(record, schema.Road):
        if any(leg[0] not in replay.header.plan.tracks for leg in record.legs):
            return "a track that the plan lacks"
        replay.trains.setdefault(record.train, Train()).roads.append(record)
        return None
    train = replay.trains.get(record.train)
    if train is None:
        return "a train with no road"
    if isinstance(record, schema.Limit):
        train.limits.append(record)
    elif train.samples and record.time_s < train.samples[-1][1].time_s:
        return "time runs backward"
    else:
        train.samples.append((len(train.roads) - 1, record))
    return None


def _thin(replay: Replay) -> int:
    """Samples close to the one before go first, so the two ends of a stand are kept."""
    trains = replay.trains.values()
    gap_s = 0.5
    while (left := sum(len(t.samples) for t in trains)) > max(0.75 * MOST_SAMPLES, 3 * len(trains)):
        gap_s *= 1.5
        for train in trains:
            kept = train.samples[:1]
            for this, following in zip(train.samples[1:], train.samples[2:], strict=False):
                if following[1].time_s - kept[-1][1].time_s > gap_s:
                    kept.append(this)
            train.samples = kept + train.samples[1:][-1:]
    return left


def _trace_lines(folder: Path) -> Iterator[tuple[int, trace.Event]]:
    lines = trace.read_lines(folder / trace.FILE, trace.FORMAT, trace.VERSION)
    next(lines)
    yield from lines


def _read_events(replay: Replay, lines: Iterator[tuple[int, trace.Event]]) -> None:
    path, adapter = replay.folder / trace.FILE, _adapter(schema.Event)
    for number, entry in lines:
        if entry.get("kind") == "position":
            continue
        event = _checked(adapter, path, number, entry)
        if replay.events and event.time_s < replay.events[-1].time_s:
            raise InputError(f"{path}:{number}: time runs backward")
        if len(replay.events) == MOST_EVENTS:
            raise InputError(f"{path}:{number}: a report holds {MOST_EVENTS:,} events at most")
        replay.events.append(event)
