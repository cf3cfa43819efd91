"""JSON whose values know their place, so that a wrong one can be named."""

import json
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NoReturn

from host_tools.layouts.layout import FURTHEST_M
from host_tools.layouts.refusal import DEEPEST, LONGEST_NAME, MOST_PARTS, Refusal, shown


@dataclass(frozen=True)
class Value:
    """A key that is absent reads as null."""

    data: Any
    place: str = ""

    def fail(self, wanted: str) -> NoReturn:
        kinds = {dict: "an object", list: "a list", type(None): "missing"}
        found = kinds.get(type(self.data)) or shown(self.data)
        raise Refusal(f"{self.place}: should be {wanted}, and is {found}")

    def __bool__(self) -> bool:
        return self.data is not None

    def __getitem__(self, key: str) -> "Value":
        if not isinstance(self.data, dict):
            self.fail("an object")
        return Value(self.data.get(key), f"{self.place}.{key[:80]}".lstrip("."))

    def entries(self) -> list["Value"]:
        if self and not isinstance(self.data, list):
            self.fail("a list")
        return [Value(data, f"{self.place}[{n}]") for n, data in enumerate(self.data or ())]

    def members(self) -> dict[str, "Value"]:
        if self and not isinstance(self.data, dict):
            self.fail("an object")
        return {key: self[key] for key in sorted(self.data or ())}

    def text(self) -> str:
        if type(self.data) not in (str, int):
            self.fail("text")
        if len(str(self.data)) > LONGEST_NAME:
            self.fail(f"at most {LONGEST_NAME} characters long")
        return str(self.data)

    def choice(self, allowed: Collection[str]) -> str:
        if not isinstance(self.data, str) or self.data not in allowed:
            self.fail(" or ".join(allowed))
        return str(self.data)

    def number(self, least: float = -1e30, most: float = 1e30) -> float:
        if type(self.data) not in (int, float) or not abs(self.data) <= 1e30:
            self.fail("a number")
        if not least <= self.data <= most:
            self.fail(f"at least {least:,.0f}" if self.data < least else f"at most {most:,.0f}")
        return float(self.data)

    def metres(self, least: float = -FURTHEST_M) -> float:
        return round(self.number(least, FURTHEST_M), 3)


def parse_json(text: str) -> Value:
    too_deep = Refusal(f"nested more than {DEEPEST} deep")
    if text.lstrip().startswith("[" * DEEPEST):
        raise too_deep
    if text.count("{") + text.count("[") > MOST_PARTS:
        raise Refusal(f"more than the limit of {MOST_PARTS:,} objects and lists")
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.removesuffix(' at')}, at column {error.colno}"
        raise Refusal(cause, error.lineno) from error
    except RecursionError as error:
        raise too_deep from error
    except ValueError as error:
        raise Refusal("a number has thousands of digits") from error
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(DEEPEST):
        inside = (part.values() if isinstance(part, dict) else part for part in level)
        level = [part for parts in inside for part in parts if type(part) in (dict, list)]
    if level:
        raise too_deep
    return Value(data)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = members.get("id")
        which = f"the object {shown(owner)}" if isinstance(owner, str) else "an object"
        raise Refusal(f"{which} has the key {shown(key)} twice")
    return members
