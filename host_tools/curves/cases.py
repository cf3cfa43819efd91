"""The JSON file of braking cases. docs/atp.md describes each key."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from host_tools.errors import InputError
from host_tools.files.document import suggestion
from host_tools.files.text import printable, read_text

_MOST_PROBLEMS = 20


def _number(least: float, most: float) -> Any:
    return Field(strict=True, ge=least, le=most)


Speed = Annotated[float, _number(0, 170)]
Place = Annotated[float, _number(-1e8, 1e8)]
Rate = Annotated[float, _number(0, 5)]
Factor = Annotated[float, _number(0, 2.6)]
Share = Annotated[float, _number(0, 1)]
Seconds = Annotated[float, _number(0, 120)]
Flag = Annotated[bool, Field(strict=True)]


def _rising(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if any(before[0] >= after[0] for before, after in pairwise(rows)):
        raise ValueError("each step must start beyond the one before")
    return rows


def _from_zero(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if not rows or rows[0][0]:
        raise ValueError("the first step must start at 0")
    return _rising(rows)


Steps = Annotated[list[tuple[Speed, Rate]], Field(max_length=32), AfterValidator(_from_zero)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def require(self, why: str, *keys: str) -> None:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise ValueError(f"{why} needs {', '.join(missing)}")


class Train(Part):
    kind: Literal["gamma", "lambda"]
    length_m: Annotated[float, _number(1, 4095)]
    brake_position: Literal["passenger_p", "freight_p", "freight_g"] | None = None
    rotating_mass_pct: Annotated[float, _number(0, 100)] | None = None
    t_traction_cut_off_s: Seconds
    traction_cut_off_interface: Flag
    service_brake_interface: Flag
    a_brake_emergency: Steps | None = None
    kdry: list[Factor] | None = None
    kwet: list[Factor] | None = None
    a_brake_service: Steps | None = None
    t_brake_emergency_s: Seconds | None = None
    t_brake_service_s: Seconds | None = None
    brake_percentage: Annotated[float, _number(30, 250)] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind == "lambda":
            self.require("a lambda train", "brake_percentage", "brake_position")
            longest_m = 900 if self.brake_position == "passenger_p" else 1500
            if self.length_m > longest_m:
                raise ValueError(f"a lambda train in that position is at most {longest_m} m long")
            return self
        rates = ("a_brake_emergency", "kdry", "kwet", "a_brake_service")
        self.require("a gamma train", *rates, "t_brake_emergency_s", "t_brake_service_s")
        if len({len(getattr(self, key)) for key in rates[:3]}) > 1:
            raise ValueError("kdry and kwet need one value for each step of a_brake_emergency")
        return self


class National(Part):
    q_nvsbtsmperm: Flag
    q_nvinhsmicperm: Flag
    m_nvavadh: Share | None = None
    kv_int: Steps | None = None
    kr_int: Factor | None = None
    kt_int: Factor | None = None
    a_maxredadh: Rate | None = None


class Track(Part):
    gradients: Annotated[
        list[tuple[Place, Annotated[float, _number(-254, 254)]]],
        Field(max_length=1000),
        AfterValidator(_rising),
    ]
    reduced_adhesion: list[tuple[Place, Place]] = Field([], max_length=1000)

    @model_validator(mode="after")
    def _ends_follow_starts(self) -> Self:
        if any(end_m < start_m for start_m, end_m in self.reduced_adhesion):
            raise ValueError("an area of reduced_adhesion ends before it starts")
        return self


class Target(Part):
    kind: Literal["svl", "eoa", "eoa_svl", "speed"]
    location_m: Place
    speed_mps: Speed | None = None

    @model_validator(mode="after")
    def _has_its_speed(self) -> Self:
        if self.kind == "speed":
            self.require("a speed target", "speed_mps")
        elif self.speed_mps:
            raise ValueError(f"an {self.kind} target is a stop, so its speed_mps is 0")
        return self


class State(Part):
    a_est_mps2: Annotated[float, _number(-5, 5)]


class Row(Part):
    """Other keys, such as expected values, are passed over."""

    model_config = ConfigDict(extra="ignore")
    v_mps: Speed
    v_ura_mps: Annotated[float, _number(0, 20)] | None = None


class Case(Part):
    """Other keys, such as a source or a tolerance, are passed over."""

    model_config = ConfigDict(extra="ignore")
    id: str | int | None = None
    name: str | None = None
    train: Train
    national: National
    track: Track
    target: Target
    state: State
    rows: list[Row] = Field(max_length=100_000)

    @model_validator(mode="after")
    def _has_its_national_values(self) -> Self:
        keys = ("m_nvavadh",) if self.train.kind == "gamma" else ("kv_int", "kr_int", "kt_int")
        self.national.require(f"national, for a {self.train.kind} train,", *keys)
        if self.track.reduced_adhesion:
            self.national.require("national, with reduced adhesion,", "a_maxredadh")
        return self


class Cases(BaseModel):
    cases: list[Case]


_KEYS = {part.__name__.lower(): part.model_fields for part in Part.__subclasses__()}


def load_cases(path: Path) -> list[Case]:
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(printable(f"{path}:{error.lineno}: not valid JSON: {error.msg}")) from None
    except (RecursionError, ValueError):
        raise InputError(printable(f"{path}: a value is nested too deeply or too long")) from None
    if not isinstance(data, dict):
        raise InputError(printable(f'{path}: should hold one case, or {{"cases": [...]}}'))
    try:
        return Cases.model_validate(data).cases if "cases" in data else [Case.model_validate(data)]
    except ValidationError as error:
        problems = [_problem(each) for each in error.errors()[:_MOST_PROBLEMS]]
        raise InputError("\n".join(printable(f"{path}: {p}") for p in problems)) from None


def _problem(error: Any) -> str:
    where = error["loc"]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part:.60}" for part in where)
    cause = error["msg"].removeprefix("Input ").removeprefix("Value error, ")
    if error["type"] == "missing":
        cause = "missing, and it has no default"
    elif error["type"] == "extra_forbidden":
        cause = "unknown key" + suggestion(where[-1][:60], _KEYS[where[-2]])
    elif error["type"] == "model_type":
        cause = "should be an object"
    return f"{place[1:]}: {cause}" if place else cause
