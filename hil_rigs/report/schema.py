"""`replay.jsonl`: what a report needs beyond the trace. A header, then records in time order."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

FILE = "replay.jsonl"
FORMAT = "vitalrail-replay"
VERSION = 1

Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
Span = tuple[str, Number, Number]  # a track, and two offsets on it


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Track(Model):
    start_m: Number  # its chainage
    line: list[tuple[Number, Number, Number]] = Field(min_length=2)  # offset, x and y
    buffers: list[Number]


class Section(Model):
    name: str
    spans: list[Span] = Field(min_length=1)  # the longest first
    over_others: bool


class Turnout(Model):
    name: str
    roads: dict[str, tuple[str, int]]  # by port: the track, and the direction that leads away


class Item(Model):
    kind: str  # point, balise, signal, limit or curve
    text: str
    span: Span


class Plan(Model):
    tracks: dict[str, Track]
    sections: list[Section]
    turnouts: list[Turnout]
    items: list[Item]


class Header(Model):
    scenario: str
    variant: str
    about: str
    variant_about: str
    source: str
    illustrative: bool
    stand_ins: dict[str, str]
    seed: int
    rig: str
    repeatable: bool  # to the byte: no part of its rig goes by the wall clock
    command: str
    firmware: str
    firmware_sha256: str
    site: str
    site_sha256: str
    controllers: dict[str, str]  # the kind of each
    plan: Plan


class Road(Model):
    """The tracks under a train and its authority, end to end. Its samples measure along them."""

    kind: Literal["road"] = "road"
    train: str
    legs: list[tuple[str, int, Number, Number]] = Field(min_length=1)  # direction, start and end


class Sample(Model):
    """None is given while nothing changes."""

    kind: Literal["sample"] = "sample"
    train: str
    time_s: Seconds
    front_m: Number
    length_m: Number
    run_m: Number
    speed_km_h: Number
    end_m: Number | None = None  # of its authority
    permitted_km_h: Number | None = None
    curves_km_h: tuple[Number, Number, Number] | None = None  # warning, service and emergency


class Limit(Model):
    """From this distance run, the lowest under any part of a train."""

    kind: Literal["limit"] = "limit"
    train: str
    run_m: Number
    limit_km_h: Number
    overturns_km_h: Number | None = None


class Health(Model):
    kind: Literal["health"] = "health"
    channel: str
    time_s: Seconds
    state: Literal["running", "silent", "halted"]


class Violation(Model):
    invariant: str
    time_s: Seconds
    detail: str


class Reaction(Model):
    what: str
    time_ms: Number
    budget_ms: Number


class Margin(Model):
    what: str
    subject: str
    value: Number
    unit: str


class Result(Model):
    kind: Literal["result"] = "result"
    verdict: Literal["pass", "fail"]
    violations: list[Violation]
    trains: int
    arrived_s: dict[str, Seconds]
    reactions: list[Reaction]
    margins: list[Margin] = []
    counters: dict[str, dict[str, int]]
    worst_lag_ms: Number
    simulated_s: Seconds
    trace_sha256: str


Record = Annotated[Road | Sample | Limit | Health | Result, Field(discriminator="kind")]


class Event(Model):
    """A line of the trace, as far as a report reads it."""

    time_s: Seconds
    kind: str
    subject: str
    text: str
    state: str | None = None
    at: str | None = None
    lie: str | None = None
    brake: str | None = None
    role: str | None = None
    mode: str | None = None
