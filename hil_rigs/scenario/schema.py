"""Scenario file, version 1. docs/scenarios.md describes each key."""

from typing import Annotated, Literal

from pydantic import Field

from firmware.protocols.signaller import RESTRICTIONS
from host_tools.files.fields import Direction, Name, Position, Table, Text

VERSION = 1
LONGEST_S = 86_400

Seconds = Annotated[float, Field(ge=0, le=LONGEST_S)]
Driver = Literal["good", "reckless", "coasting", "waiting"]
Link = Literal["cross", "can", "network", "line"]
Action = Literal[
    "drive",
    "handle",
    "press",
    "switch",
    "on-sight",
    "allow-shunting",
    "stop",
    "stop-all",
    "set-route",
    "cancel-route",
    "turn-back",
    "declare-absent",
    "move-points",
    "restrict",
    "lift",
    "confirm-restrictions",
    "train-fault",
    "part",
    "fail-points",
    "damage-store",
    "erase-store",
    "balise-fault",
    "reset",
    "order",
    "changeover",
    "fail-circuit",
    "sensor",
    "wheel",
    "corrupt-memory",
    "kill",
    "freeze",
    "restart",
    "unplug",
    "replug",
    "drop",
    "delay",
    "repeat",
    "reorder",
    "corrupt",
    "misroute",
    "partition",
    "babble",
    "bus-off",
]


class Variant(Table):
    name: Name
    about: str = ""
    stand_ins: dict[Name, Name] = {}  # by zone unit, train or train's limiter


class InVariants(Table):
    variants: list[Name] = []


class Trip(Table):
    """After the driver has changed ends."""

    depart_s: Seconds = 0
    routes: list[Name] = Field(min_length=1)
    calls_s: list[Seconds] = []


class Train(InVariants):
    name: Name
    track: Name
    front: Position
    direction: Direction
    driver: Driver
    depart_s: Seconds = 0
    routes: list[Name] = []
    calls_s: list[Seconds] = []
    dwell_s: Seconds = 0
    then: list[Trip] = Field([], max_length=1000)
    must_arrive: bool = True
    equipped: bool = True


class Passing(Table):
    train: Name
    track: Name
    at: Position


class Event(InVariants):
    at_s: Seconds = 0  # from the start, or from the passing
    passing: Passing | None = None
    do: Action
    node: Text | None = None
    link: Link | None = None
    for_s: Annotated[float, Field(ge=0.001, le=LONGEST_S)] | None = None
    share: Annotated[float, Field(gt=0, le=1)] | None = None
    delay_ms: Annotated[float, Field(ge=1, le=600_000)] | None = None
    other: Name | None = None
    train: Name | None = None
    driver: Driver | None = None
    notch: Annotated[float, Field(ge=-1, le=1)] | None = None
    hold_km_h: Annotated[float, Field(gt=0, le=500)] | None = None
    section: Name | None = None
    key: bool | None = None
    order: Literal["reset", "lift-restriction", "acknowledge", "cancel-sweep"] | None = None
    to: Literal["both", "counter", "circuit"] | None = None
    point: Name | None = None
    direction: Direction | None = None
    fault: Name | None = None
    button: Literal["acknowledge", "start", "shunt"] | None = None
    switch: Literal["isolation", "reverser", "slippery", "emergency"] | None = None
    on: bool | None = None
    axle: Literal["A", "B"] | None = None
    group: Name | None = None
    route: Name | None = None
    turnout: Name | None = None
    lie: Literal["normal", "reverse"] | None = None
    cars: Annotated[int, Field(ge=1)] | None = None
    number: Annotated[int, Field(ge=1, le=RESTRICTIONS)] | None = None
    track: Name | None = None
    start: Position | None = None
    end: Position | None = None
    speed_km_h: Annotated[int, Field(ge=0, le=500, multiple_of=5)] | None = None


class Clocks(Table):
    skew_ppm: float = Field(default=50, ge=0, le=10_000)
    jitter_ms: float = Field(default=0.5, ge=0, le=100)


class ScenarioFile(Table):
    about: str = ""
    source: str = ""  # the report that it replays
    illustrative: bool = False
    site: str = Field(min_length=1)
    duration_s: float = Field(gt=0, le=LONGEST_S)
    until_arrived: bool = False
    must_recover: bool = False
    seed: int = Field(1, ge=0)
    staff_reset_sections: bool = True
    staff_inspect_sections: bool = True
    clocks: Clocks = Clocks()
    variant: list[Variant] = Field(default=[], max_length=100)
    train: list[Train] = Field([], max_length=4000)
    event: list[Event] = Field(default=[], max_length=100_000)
