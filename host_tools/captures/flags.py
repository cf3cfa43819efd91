"""The flags of `vitalrail count`, from text to checked values."""

from collections.abc import Callable
from typing import TypeVar

from host_tools.captures import units
from host_tools.captures.calibration import Given
from host_tools.captures.core import SETTLE_S
from host_tools.captures.source import LARGEST_LEVEL, Reading, quoted
from host_tools.errors import InputError

_Value = TypeVar("_Value")
_DIPS = {"dips": True, "low": True, "peaks": False, "high": False}


def reading(
    contacts: str | None, time_column: str | None, time_unit: str | None, rate: str | None
) -> Reading:
    if time_unit and rate:
        raise InputError("give --time-unit or --rate, not both")
    return Reading(
        _one("--contacts", contacts, _two_names, "two names or places, such as CH1,CH2"),
        time_column,
        _one("--time-unit", time_unit, _time_unit_s, "s, ms, us, ns, or a time such as 10ns"),
        _one("--rate", rate, units.rate_hz, "samples a second, such as 50000 or 1MHz"),
    )


def given(
    polarity: str | None, rest: str | None, wheel: str | None, threshold: str | None
) -> tuple[Given, Given]:
    first, second = map(
        Given,
        _each("--polarity", polarity, _DIPS.get, "dips or peaks"),
        _each("--rest", rest, _level, "a level"),
        _each("--wheel", wheel, _level, "a level"),
        _each("--threshold", threshold, _level, "a level"),
    )
    return first, second


def settle_s(settle: str | None) -> float:
    return _one("--settle", settle, _settle_s, "a time from 1ns to 1s, such as 60us") or SETTLE_S


def _one(
    flag: str, text: str | None, read: Callable[[str], _Value | None], wanted: str
) -> _Value | None:
    if text is None:
        return None
    if (value := read(text.strip())) is None:
        raise InputError(f"{flag} must be {wanted}, not {quoted(text)}")
    return value


def _each(
    flag: str, text: str | None, read: Callable[[str], _Value | None], wanted: str
) -> list[_Value | None]:
    parts = [None] if text is None else text.split(",", 1)
    return [_one(flag, parts[n], read, f"{wanted}, or one for each contact") for n in (0, -1)]


def _two_names(text: str) -> tuple[str, str] | None:
    names = [name.strip() for name in text.split(",")]
    return (names[0], names[1]) if len(names) == 2 and all(names) else None


def _time_unit_s(text: str) -> float | None:
    unit_s = units.time_unit_s(text) or units.duration_s(text)
    return unit_s if unit_s and 1e-15 <= unit_s <= 3600 else None


def _settle_s(text: str) -> float | None:
    time_s = units.duration_s(text)
    return time_s if time_s and 1e-9 <= time_s <= 1 else None


def _level(text: str) -> float | None:
    try:
        level = float(text)
    except ValueError:
        return None
    return level if abs(level) < LARGEST_LEVEL else None
