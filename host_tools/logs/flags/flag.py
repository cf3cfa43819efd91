"""A finding, and what every watch for them has in common."""

from dataclasses import dataclass

from host_tools.logs.sources import Recorder
from host_tools.logs.timeline import Entry
from host_tools.logs.trains import Train


@dataclass(frozen=True)
class Flag:
    kind: str
    subject: str
    run: str  # where it first shows
    time_s: float
    detail: str


class Watch:
    def __init__(self) -> None:
        self.run = ""  # the occasion in hand
        self.flags: list[Flag] = []
        self.notes: list[Flag] = []  # what was seen and is in order, or could not be judged

    def begin_run(self, run: str, recorders: list[Recorder]) -> None:
        """Before each occasion's first entry. The recorders' damage has been counted."""
        self.run = run

    def take(self, entry: Entry, train: Train | None) -> None:
        """`train` is the one that recorded it, and has already taken it in."""
        raise NotImplementedError

    def end_run(self) -> None:
        """After each occasion's last entry."""

    def end(self) -> None:
        """After the last occasion."""
