"""Keeps what is sound in a site file with wrong keys, so that the rest can still be checked.

Nothing is ever compiled from the result: its stand-in values only keep the track whole.
"""

from functools import cache
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from host_tools.files.fields import Table
from host_tools.files.lines import Where
from host_tools.site import schema

_OVERSIZE = 16  # A list this many times too long is not read further.
_JUNCTION = {"fouling_m": 1, "throw_s": 1, "speed_km_h": 5}
# Each is the value that gives other rules the least to say.
_STAND_INS: dict[str, Any] = {
    "name": "?",
    "gauge_mm": 1435,
    "signalling": {"margin_m": 5, "reach_m": 20_000, "radio_timeout_s": 3},
    "atp": {"profile": "etcs", "authority": "radio"},
    "axle_counter": {
        "timeout_ms": 5000,
        "clear_delay_ms": 0,
        "reset": "conditional",
        "reset_lead_ms": 0,
        "rest_level": 50_000,
        "wheel_level": 100,
        "can_bit_s": 1_000_000,
    },
    "track": {"speed_km_h": 5, "gradient_permille": 0},
    "turnout": _JUNCTION,
    "crossing": _JUNCTION,
    "slip": _JUNCTION,
}


class Salvage(NamedTuple):
    file: schema.SiteFile
    kept: dict[str | int, list[int]]  # by list: the places of the entries that are left
    stand_ins: set[Where]
    lost: list[tuple[str, str]]  # each a list, and an entry's name, its track's, or ""
    errors: list[ErrorDetails]


def salvage(data: dict[str, Any], errors: list[ErrorDetails]) -> Salvage:
    wrong = {error["loc"][0] for error in errors}
    # The entries of a list that is too long have not been read yet.
    errors = [error for error in errors if len(error["loc"]) == 1]
    found = Salvage(schema.SiteFile.model_construct(), {}, set(), [], errors)
    values: dict[str, Any] = {}
    for key, field in schema.SiteFile.model_fields.items():
        kind: Any = field.annotation
        if get_origin(kind) is list:
            values[key] = _entries(found, key, get_args(kind)[0], data.get(key, []))
        elif issubclass(kind, Table):
            table = data[key] if isinstance(data.get(key), dict) else _STAND_INS[key]
            values[key] = _entry(found, (key,), kind, table) or kind(**_STAND_INS[key])
        else:
            values[key] = _STAND_INS[key] if key in wrong else data[key]
    return found._replace(file=schema.SiteFile.model_construct(**values))


@cache
def _most(key: str) -> int:
    limits = schema.SiteFile.model_fields[key].metadata
    return next((limit.max_length for limit in limits if hasattr(limit, "max_length")), 1 << 20)


def _entries(found: Salvage, key: str, kind: type[Table], written: object) -> list[Table]:
    misspelt = not written and any(error["loc"] == (key,) for error in found.errors)
    if misspelt or not isinstance(written, list) or len(written) > _OVERSIZE * _most(key):
        found.lost.append((key, ""))
        return []
    entries = {}
    for index, table in enumerate(written):
        if entry := _entry(found, (key, index), kind, table):
            entries[index] = entry
        else:
            known_by = "track" if issubclass(kind, schema.Stretch) else "name"
            name = table.get(known_by) if isinstance(table, dict) else None
            readable = isinstance(name, str) and (key, index, known_by) not in found.stand_ins
            found.lost.append((key, str(name) if readable else ""))
    found.kept[key] = list(entries)
    return list(entries.values())


def _entry(found: Salvage, where: Where, kind: type[Table], table: Any) -> Table | None:
    try:
        return kind.model_validate(table)
    except ValidationError as failure:
        errors = failure.errors()
    found.errors.extend({**error, "loc": (*where, *error["loc"])} for error in errors)
    if not isinstance(table, dict):
        return None
    keys = {str(error["loc"][0]) for error in errors}
    stand_ins = {k: v for k, v in _STAND_INS.get(str(where[0]), {}).items() if k in keys}
    found.stand_ins.update((*where, key) for key in keys)
    # A section or a zone with a key missing would mean something else.
    if where[0] in ("section", "zone", "detection_point"):
        return None
    mended = {key: value for key, value in table.items() if key not in keys}
    try:
        return kind.model_validate(
            mended | {k: v for k, v in stand_ins.items() if k in kind.model_fields}
        )
    except ValidationError:
        return None
