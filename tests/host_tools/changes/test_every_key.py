"""No key may change unnoticed. A key added to the schema is tried here without being listed."""

import json
import typing

import pytest
from pydantic import BaseModel

from host_tools.changes import changes
from host_tools.errors import InputError
from host_tools.site.schema import SiteFile


def kinds_in(annotation):
    yield annotation
    for inner in typing.get_args(annotation):
        yield from kinds_in(inner)


def keys_of(model, path=()):
    for key, field in model.model_fields.items():
        kinds = list(kinds_in(field.annotation))
        tables = [k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)]
        if tables:
            yield from keys_of(tables[0], (*path, key))
        else:
            yield ".".join((*path, key)), kinds


KEYS = dict(keys_of(SiteFile))
# Keys that cannot change alone and leave a site that loads
TOGETHER = {
    "track.start_joins": {"track.2.start_joins": "P.reverse", "track.5.start_joins": "P.normal"},
    "track.end_joins": {
        "track.6.end_joins": "S.b1",
        "track.8.end_joins": "X.b1",
    },
    "zone.evaluators": {"zone.1.evaluators": ["E2"], "zone.0.evaluators": ["E1", "E3"]},
    "detection_point.track": {
        "detection_point.7.track": "alone",
        "detection_point.8.track": "alone",
    },
    "detection_point.line": {"detection_point.7.line": "lane", "detection_point.8.line": "lane"},
    "section.starts_at": {"section.10.starts_at": ["D6"]},
    "section.ends_at": {"section.10.ends_at": ["D6"]},
    "section.evaluator": {"section.7.evaluator": "E3", "section.8.evaluator": "E2"},
    "route.stops.track": {"route.0.stops.0.track": "west", "route.0.stops.0.at": 2000},
    "atp.authority": {"atp.authority": "radio", "balise_group.1.signal": None},
}


def places(value, keys, path=()):
    """Each place where the site has that key, and its value."""
    if isinstance(value, list) and keys:
        for n, entry in enumerate(value):
            yield from places(entry, keys, (*path, str(n)))
    elif not keys:
        yield ".".join(path), value
    elif value is not None:
        yield from places(value[keys[0]], keys[1:], (*path, keys[0]))


def others(value, kinds):
    literals = [kind for kind in kinds if isinstance(kind, str | int)]
    if isinstance(value, list):
        yield from ([other] for other in [*literals, "D2", "alone", "west"])
        yield from ([*value[:-1], last + 0.25] for last in value[-1:] if isinstance(last, float))
    elif literals or bool in kinds:
        yield from literals or (True, False)
    elif isinstance(value, str):
        yield from ("alone", "west", "goods", "other")
    elif value is None:
        yield from (0.5, 1, 5, 7, 20, 100, "other")
    else:
        yield from (value + step for step in (1, -1, 0.05, -0.05))


def attempts(key, data, with_defaults):
    if key in TOGETHER:
        yield TOGETHER[key], data
        return
    for place, value in places(with_defaults, key.split(".")):
        if key.endswith(".name") and value:
            text = json.dumps(data).replace(f'"{value}"', '"other"')
            yield {}, json.loads(text.replace(f'"{value}.', '"other.'))
        yield from (({place: v}, data) for v in others(value, KEYS[key]) if v != value)


@pytest.mark.long
@pytest.mark.parametrize("key", KEYS)
def test_a_change_to_the_key_is_reported(site, edited, everything, key):
    for edits, base in attempts(key, everything, site.file.model_dump()):
        try:
            new = edited(edits, base)
        except InputError:
            continue
        if key.startswith("atp.") and new.atp == site.atp and key != "atp.authority":
            continue  # That is the value which the profile gave it.
        found = changes(site, new) + changes(new, site)
        assert changes(site, new) and changes(new, site), edits
        if key == "name" or not key.endswith("name"):
            neutral = all(change.effect == "neutral" for change in found)
            assert neutral == key.endswith(("name", "throw_s")), found
        return
    pytest.fail(f"give {key} a value in everything.toml, or a way to change in TOGETHER")
