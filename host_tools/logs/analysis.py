"""One reading of some recorders: align them, merge them, and show each entry to every watch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from host_tools.errors import InputError
from host_tools.files.document import suggestion
from host_tools.files.text import printable
from host_tools.logs.align import align
from host_tools.logs.flags.faults import Faults
from host_tools.logs.flags.flag import Flag, Watch
from host_tools.logs.flags.interventions import Interventions
from host_tools.logs.flags.isolation import Isolation
from host_tools.logs.flags.occupancy import Measure, Occupancy
from host_tools.logs.flags.speeds import Speeds
from host_tools.logs.lives import Life, read_lives, starts_working
from host_tools.logs.sources import Recorder
from host_tools.logs.timeline import Entry, merge, with_repeats
from host_tools.logs.trains import Train

Corrections = dict[tuple[str, int], float]  # by controller or channel, and life from 1


@dataclass
class Occasion:
    name: str
    recorders: dict[Recorder, list[Life]]
    zero_s: float = 0  # since 1970, if a board's clock was read


class Row(NamedTuple):
    run: str
    entry: Entry
    repeat: bool
    train: Train | None
    left: tuple[float, tuple[float, float] | None] | None  # a passage's time, and its speeds


@dataclass
class Findings:
    flags: list[Flag] = field(default_factory=list)
    notes: list[Flag] = field(default_factory=list)


def aligned(found: dict[str, list[Recorder]], corrections: Corrections) -> list[Occasion]:
    occasions, used = [], set()
    for name, recorders in found.items():
        occasion = Occasion(name, {recorder: read_lives(recorder) for recorder in recorders})
        given_s = {}
        for life in _lives(occasion):
            label = life.recorder.label
            for key in ((label.controller, life.index + 1), (label.channel, life.index + 1)):
                if key in corrections:
                    given_s[life] = corrections[key]
                    used.add(key)
        occasion.zero_s = align(list(occasion.recorders.values()), given_s)
        for life in _lives(occasion):
            life.own.clear()
            life.shared.clear()
        occasions.append(occasion)
    names = {r.label.controller for recorders in found.values() for r in recorders}
    names |= {r.label.channel for recorders in found.values() for r in recorders}
    for name, number in sorted(corrections.keys() - used):
        cause = f"no recorder is called {name!r}{suggestion(name, names)}"
        raise InputError(
            printable(f"--correct: {f'{name} has no life {number}' if name in names else cause}")
        )
    return occasions


def _lives(occasion: Occasion) -> Iterator[Life]:
    return (life for lives in occasion.recorders.values() for life in lives)


def analyse(
    occasions: list[Occasion],
    measures: dict[str, Measure],
    depots: list[str],
    on_row: Callable[[Row], None] = lambda row: None,
) -> Findings:
    occupancy = Occupancy(measures)
    watches: list[Watch] = [Isolation(depots), Interventions(), Faults(), Speeds(), occupancy]
    for occasion in occasions:
        for watch in watches:
            watch.begin_run(occasion.name, list(occasion.recorders))
        for entry, repeat, train in _followed(occasion):
            for watch in () if repeat else watches:
                watch.take(entry, train)
            on_row(Row(occasion.name, entry, repeat, train, None if repeat else occupancy.left))
        for watch in watches:
            watch.end_run()
    findings = Findings()
    for watch in watches:
        watch.end()
        findings.flags += watch.flags
        findings.notes += watch.notes
    return findings


def _followed(occasion: Occasion) -> Iterator[tuple[Entry, bool, Train | None]]:
    recorders = list(occasion.recorders.values())
    starts = {life for lives in recorders for life in lives if starts_working(life, lives)}
    trains: dict[str, Train] = {}
    for entry, repeat in with_repeats(merge(recorders)):
        train = None
        if name := entry.label.train:
            train = trains.get(name) or trains.setdefault(name, Train(name))
            if not repeat:
                train.take(entry, starts)
        yield entry, repeat, train
