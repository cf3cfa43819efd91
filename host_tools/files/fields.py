"""The kinds of value that site, scenario and rig files share."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

_CHAINAGE = re.compile(r"[Kk]?(\d+)\s*\+\s*(\d{3}(?:\.\d+)?)|(\d+)[Kk](\d{3}(?:\.\d+)?)")


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


def metres(written: object) -> object:
    if not isinstance(written, str):
        return written
    match = _CHAINAGE.fullmatch(written.strip())
    if match is None:
        raise ValueError(f'{written!r} is not a position: write 1949, "1k949" or "K1+949"')
    kilometres, rest = (part for part in match.groups() if part is not None)
    return 1000 * float(kilometres) + float(rest)


def chainage(position_m: float) -> str:
    whole = round(position_m)
    return f"{whole // 1000}k{whole % 1000:03d}" if whole >= 0 else f"{whole} m"


def _name(name: str) -> str:
    if not name.strip() or name != name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} is not a name: it needs visible text with no space around it")
    return name


Name = Annotated[str, Field(max_length=80), AfterValidator(_name)]
Position = Annotated[float, BeforeValidator(metres), Field(ge=-1e7, le=1e7)]
Direction = Literal["rising", "falling"]
