"""The kinds of value that site, scenario and rig files share."""

import re
import unicodedata
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

_CHAINAGE = re.compile(r"[Kk]?(\d{1,9})\s*\+\s*(\d{3}(?:\.\d+)?)|(\d{1,9})[Kk](\d{3}(?:\.\d+)?)")
JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


def metres(written: object) -> object:
    if not isinstance(written, str):
        return written
    match = _CHAINAGE.fullmatch(unicodedata.normalize("NFKC", written).strip())
    if match is None:
        raise ValueError(f'{written!r} is not a position: write 1949, "1k949" or "K1+949"')
    kilometres, rest = (part for part in match.groups() if part is not None)
    # Summed as decimals, so that every way of writing a position gives the same float.
    return float(1000 * int(kilometres) + Decimal(rest))


def chainage(position_m: float, decimals: int = 0) -> str:
    digits = f"{abs(position_m):0{4 + decimals + bool(decimals)}.{decimals}f}"
    whole, _, fraction = digits.partition(".")
    fraction = f".{fraction}".rstrip("0").rstrip(".")
    if round(position_m, decimals) < 0:
        return f"-{int(whole)}{fraction} m"
    return f"{whole[:-3]}k{whole[-3:]}{fraction}"


def _name(name: str) -> str:
    visible = all(c.isprintable() or c in JOINERS or unicodedata.category(c) == "Zs" for c in name)
    if not name.strip(JOINERS) or name != name.strip() or not visible:
        raise ValueError(f"{name!r} is not a name: it needs visible text with no space around it")
    return name


def _composed(text: str) -> str:
    """An accent reads the same whether it was typed with its letter or after it."""
    return unicodedata.normalize("NFC", text)


Text = Annotated[str, AfterValidator(_composed)]
Name = Annotated[str, Field(max_length=80), AfterValidator(_name), AfterValidator(_composed)]
Position = Annotated[float, BeforeValidator(metres), Field(ge=-1e7, le=1e7)]
Direction = Literal["rising", "falling"]
