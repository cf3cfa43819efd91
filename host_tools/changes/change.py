"""One difference between two versions of a site."""

from dataclasses import dataclass
from typing import Literal

from host_tools.files.lines import Where

Effect = Literal["relaxes", "review", "tightens", "neutral"]
EFFECTS: tuple[Effect, ...] = ("relaxes", "review", "tightens", "neutral")  # gravest first


@dataclass(frozen=True)
class Change:
    """`review` is for a change that cannot be called safer or less safe from the data alone."""

    effect: Effect
    subject: str
    detail: str
    where: Where = ()  # in the new file


def shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    return "none" if value is None else str(value)
