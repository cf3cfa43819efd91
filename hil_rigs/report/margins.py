"""Picks out the margins that matter most."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

from hil_rigs.judge.record import OVER_THE_LIMIT


class _Margin(Protocol):
    @property
    def what(self) -> str: ...
    @property
    def value(self) -> float: ...
    @property
    def unit(self) -> str: ...


Margin = TypeVar("Margin", bound=_Margin)


def room(margin: _Margin) -> float:
    """Less is worse."""
    return -margin.value if margin.what == OVER_THE_LIMIT else margin.value


def worst_of_each_kind(margins: Iterable[Margin]) -> list[Margin]:
    worst = {margin.what: margin for margin in sorted(margins, key=room, reverse=True)}
    return [worst[what] for what in sorted(worst)]


def in_words(margin: _Margin) -> str:
    if margin.what == OVER_THE_LIMIT and margin.value < 0:
        return f"{-margin.value:g} {margin.unit} under the limit"
    what = margin.what.replace("short of", "beyond") if margin.value < 0 else margin.what
    return f"{abs(margin.value):g} {margin.unit} {what}"
