"""The operator's commands. They are a scenario's events, typed on one line."""

import shlex
from contextlib import suppress
from typing import Any

from hil_rigs.operation import Operation
from hil_rigs.scenario.events import KEYS
from host_tools.files.document import suggestion

HINT = "reset SECTION | route TRAIN ROUTE | drive TRAIN DRIVER | kill NODE | help | quit"
_FLAGS = {"true": True, "false": False, "on": True, "off": False}
_NUMBERS: dict[str, type[float]] = {
    **dict.fromkeys(("for_s", "share", "delay_ms", "start", "end", "notch", "hold_km_h"), float),
    **dict.fromkeys(("number", "cars", "speed_km_h"), int),
}
_CHOICES = {"axle": "A|B", "key": "on|off"}  # The other optional keys are numbers.
_NEEDS = {"route": ("train", "route"), **{do: needed for do, (needed, _) in KEYS.items()}}


def _usage(do: str) -> str:
    optional = [f"[{key}={_CHOICES.get(key, 'N')}]" for key in KEYS.get(do, ((), ()))[1]]
    return " ".join([do, *(key.upper() for key in _NEEDS[do]), *optional])


def obey(railway: Operation, line: str) -> str:
    """Returns what to tell the operator. Raises `ValueError` with the cause."""
    do, *words = shlex.split(line) or [""]
    if do == "help":
        if words and words[0] in _NEEDS:
            return _usage(words[0])
        return f"help COMMAND, of: {', '.join(_NEEDS)}, quit"
    if do not in _NEEDS:
        raise ValueError(f"no command {do!r}{suggestion(do, _NEEDS)}")
    needed = _NEEDS[do]
    if len(words) < len(needed) or any("=" not in word for word in words[len(needed) :]):
        raise ValueError(f"write {_usage(do)}")
    keys: dict[str, Any] = dict(zip(needed, words, strict=False))
    keys |= dict(word.split("=", 1) for word in words[len(needed) :])
    for key in keys.keys() & _NUMBERS.keys():
        with suppress(ValueError):
            keys[key] = _NUMBERS[key](keys[key])
    for key in keys.keys() & {"key", "on"}:
        keys[key] = _FLAGS.get(keys[key], keys[key])
    if do == "route":
        railway.set_route(*words[:2])
    else:
        railway.do(do, **keys)
    return f"done: {line}"
