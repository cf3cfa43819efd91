"""A versioned TOML file, checked against its schema, whose problems are reported by line."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from host_tools.errors import InputError
from host_tools.files.fields import Table
from host_tools.files.lines import KeyLines, Where
from host_tools.files.text import printable, read_text

_MOST_PROBLEMS = 20
_PLAIN_WORDS = {
    "Input should be": "should be",
    "a valid dictionary or instance of": "a table:",
    "a valid ": "a ",
    "a integer": "a whole number",
}

T = TypeVar("T")
Schema = TypeVar("Schema", bound=Table)


def suggestion(name: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(name, names, 1)
    if close:
        return f"; did you mean {close[0]!r}?"
    return f"; there is {', '.join(map(repr, names))}" if 0 < len(names) <= 12 else ""


class Document:
    def __init__(self, path: Path, kind: str, version: int) -> None:
        self.path = path
        self._text = read_text(path)
        self._data = self._parse()
        expected = f"vitalrail-{kind}"
        found = self._data.pop("format", None)
        if found != expected:
            said = "" if found is None else f", not {found!r}"
            self.fail(("format",), f'a {kind} file says format = "{expected}"{said}')
        found = self._data.pop("version", None)
        if type(found) is not int or found != version:
            said = "it is missing" if found is None else f"this is {found!r}"
            self.fail(("version",), f"this release reads {kind} version {version}, and {said}")

    def _parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
            match = re.match(r"line (\d+)", place)
            line = match[1] if match else self._text.rstrip().count("\n") + 1
            raise InputError(f"{self.path}:{line}: not valid TOML: {printable(cause)}") from error
        except (RecursionError, ValueError) as error:
            raise InputError(f"{self.path}:1: a value is nested too deeply or too long") from error

    @cached_property
    def _lines(self) -> KeyLines:
        return KeyLines(self._text)

    def _problem(self, where: Where, cause: str) -> str:
        key = ".".join(part for part in where if isinstance(part, str))
        return printable(f"{self.path}:{self._lines.line_of(where)}: {key}: {cause}")

    def fail(self, where: Where, cause: str) -> NoReturn:
        raise InputError(self._problem(where, cause))

    def look_up(self, where: Where, name: str, known: Mapping[str, T], what: str) -> T:
        if name not in known:
            self.fail(where, f"no {what} is called {name!r}{suggestion(name, known)}")
        return known[name]

    def read(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self._data)
        except ValidationError as error:
            problems = self._explain(schema, error.errors())
            if len(problems) > _MOST_PROBLEMS:
                problems[_MOST_PROBLEMS:] = [f"and {len(problems) - _MOST_PROBLEMS} more"]
            raise InputError("\n".join(problems)) from error

    def _explain(self, schema: type[Table], errors: list[ErrorDetails]) -> list[str]:
        causes: dict[Where, str] = {}
        meant: set[Where] = set()
        for error in errors:
            where = error["loc"]
            if error["type"] == "extra_forbidden":
                keys = _keys(schema, where[:-1])
                causes[where] = "unknown key" + suggestion(str(where[-1]), keys)
                close = difflib.get_close_matches(str(where[-1]), keys, 1)
                meant.update((*where[:-1], key) for key in close)
            else:
                causes[where] = _cause(error)
        return [
            self._problem(where, causes[where])
            for where in sorted(causes, key=self._lines.line_of)
            if where not in meant or not causes[where].startswith("missing")
        ]


def _cause(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "missing, and it has no default"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    message = error["msg"]
    for phrase, plain in _PLAIN_WORDS.items():
        message = message.replace(phrase, plain)
    value = error["input"]
    return message if isinstance(value, dict | list) else f"{message}, not {repr(value)[:60]}"


def _keys(schema: type[Table], where: Where) -> list[str]:
    """The keys that the schema allows in the table at `where`."""
    whole = schema.model_json_schema()
    node = whole
    for part in where:
        if isinstance(part, str) and part in node.get("properties", {}):
            node = node["properties"][part]
        else:
            node = node.get("items") or node.get("additionalProperties") or {}
        node = node.get("anyOf", [node])[0]
        if "$ref" in node:
            node = whole["$defs"][node["$ref"].rpartition("/")[2]]
    return list(node.get("properties", ()))
