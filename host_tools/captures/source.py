"""What every reader gives: named signals, and rows of levels that each hold until the next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from host_tools.errors import InputError
from host_tools.files.text import printable

Times = NDArray[np.float64]
Levels = NDArray[np.float32]

BLOCK_ROWS = 1 << 16
MOST_SIGNALS = 32
LARGEST_LEVEL = 1e30  # SCPI instruments write 9.9e37 for a level that they could not measure
_MOST_SHOWN = 60


class Rows(NamedTuple):
    times_s: Times
    levels: Levels  # one row a signal; NaN where the file gives no level


@dataclass
class Source:
    signals: list[str]
    rows: Callable[[], Iterator[Rows]]
    notes: list[str] = field(default_factory=list)
    full_scale: float = 0.0  # where the format has one


@dataclass(frozen=True)
class Reading:
    """What the user says about the file, in place of what it says itself."""

    contacts: tuple[str, str] | None = None
    time_column: str | None = None
    time_unit_s: float | None = None
    rate_hz: float | None = None


class CaptureError(InputError):
    """The command puts the file's name in front."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(f"{f':{line}' if line else ''}: {printable(cause)}")


def quoted(text: str) -> str:
    return f"'{text[:_MOST_SHOWN]}{'...' * (len(text) > _MOST_SHOWN)}'"


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(map(quoted, names[:MOST_SIGNALS]))
    return shown + ", ..." * (len(names) > MOST_SIGNALS)


def find_name(names: Sequence[str], wanted: str) -> int:
    """By name; else by name without its case, unit or scope; else by place, from 1."""
    short = [name.split("(")[0].split("[")[0].strip().casefold() for name in names]
    folded = wanted.casefold()
    for found in (
        [n for n, name in enumerate(names) if name == wanted],
        [n for n, name in enumerate(names) if folded in (name.casefold(), short[n])],
        [n for n, name in enumerate(names) if name.casefold().endswith(f".{folded}")],
        [n for n in range(len(names)) if wanted.removeprefix("#") == str(n + 1)],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            places = " or ".join(f"#{n + 1}" for n in found[:MOST_SIGNALS])
            raise CaptureError(f"{quoted(wanted)} names more than one signal; give {places}")
    raise CaptureError(f"has nothing named {quoted(wanted)}, only {listed(names)}")


def signals_to_read(names: Sequence[str], contacts: tuple[str, str] | None) -> list[int]:
    if len(names) < 2:
        held = f"only {listed(names)}" if names else "no signal"
        raise CaptureError(f"holds {held}, and a wheel sensor has two contacts")
    if contacts is None:
        if len(names) > MOST_SIGNALS:
            raise CaptureError(
                f"holds {len(names)} signals; choose two with --contacts: {listed(names)}"
            )
        return list(range(len(names)))
    first, second = (find_name(names, contact) for contact in contacts)
    if first == second:
        raise CaptureError(f"--contacts names {quoted(names[first])} twice")
    return [first, second]
