"""A versioned TOML file, checked against its schema, whose problems are reported by line."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from host_tools.errors import InputError
from host_tools.files.fields import Table
from host_tools.files.lines import KeyLines, Where, line_of_excess
from host_tools.files.text import printable, read_text

_MOST_PROBLEMS = 20
_LONGEST_KEY = 100
LONGEST_CAUSE = 1200
# For pydantic's kinds of error, where its own words are about Python and not about TOML
_PLAIN_WORDS = {
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "list_type": "should be a list",
    "string_type": "should be text in quotes",
    "int_type": "should be a whole number",
    "float_type": "should be a number",
    "bool_type": "should be true or false",
    "string_too_long": "should be at most {max_length} characters long",
}

T = TypeVar("T")
Schema = TypeVar("Schema", bound=Table)


@lru_cache(maxsize=256)
def _closest(name: str, names: tuple[str, ...]) -> str | None:
    same = [other for other in names if other.casefold() == name.strip().casefold()]
    return next(iter(same or difflib.get_close_matches(name, names, 1)), None)


def suggestion(name: str, known: Iterable[str]) -> str:
    names = tuple(known)
    close = _closest(name, names)
    if close is not None:
        return f"; did you mean {close!r}?"
    return f"; there is {', '.join(map(repr, names))}" if 0 < len(names) <= 12 else ""


class Mistake(InputError):
    """In one value or entry of a file."""

    def __init__(self, message: str, where: Where, cause: str, remedy: str) -> None:
        super().__init__(message)
        self.where, self.cause, self.remedy = where, cause, remedy


def key_of(where: Where) -> str:
    return clipped(".".join(part for part in where if isinstance(part, str)), _LONGEST_KEY)


def listed(problems: list[str]) -> str:
    more = len(problems) - _MOST_PROBLEMS
    return "\n".join(problems[:_MOST_PROBLEMS] + [f"and {more} more"] * (more > 0))


class Document:
    def __init__(self, path: Path, kind: str, version: int) -> None:
        self.path = path
        self._text = read_text(path)
        self._data = self._parse()
        expected = f"vitalrail-{kind}"
        found = self._data.pop("format", None)
        if found != expected:
            said = "" if found is None else f", not {_shown(found)}"
            self.fail(("format",), f'every {kind} file says format = "{expected}"{said}')
        found = self._data.pop("version", None)
        if type(found) is not int or found != version:
            said = "it is missing" if found is None else f"this is {_shown(found)}"
            self.fail(("version",), f"this release reads {kind} version {version}, and {said}")

    def _parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
            match = re.match(r"line (\d+), column (\d+)", place)
            line = int(match[1]) if match else self._text.rstrip().count("\n") + 1
            if match:
                cause += _odd_character(self._text.split("\n")[line - 1][int(match[2]) - 1 :][:1])
            raise InputError(self._at(line, f"not valid TOML: {cause}")) from error
        except (RecursionError, ValueError) as error:
            line = line_of_excess(self._text)
            raise InputError(self._at(line, "a value is nested too deeply or too long")) from error

    @cached_property
    def _lines(self) -> KeyLines:
        return KeyLines(self._text)

    def _at(self, line: int, cause: str) -> str:
        return printable(f"{self.path}:{line}: {clipped(cause, LONGEST_CAUSE)}")

    def _problem(self, where: Where, cause: str) -> str:
        key = key_of(where)
        return self._at(self.line_of(where), f"{key}: {cause}" if key else cause)

    def line_of(self, where: Where) -> int:
        return self._lines.line_of(where)

    def fail(self, where: Where, cause: str, remedy: str = "") -> NoReturn:
        raise Mistake(self._problem(where, cause), where, cause, remedy)

    def look_up(self, where: Where, name: str, known: Mapping[str, T], what: str) -> T:
        if name not in known:
            self.fail(where, f"no {what} is called {name!r}{suggestion(name, known)}")
        return known[name]

    def read(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self._data)
        except ValidationError as error:
            causes = self._explain(schema, error.errors())
            raise InputError(listed([self._problem(*each) for each in causes.items()])) from error

    def _explain(self, schema: type[Table], errors: list[ErrorDetails]) -> dict[Where, str]:
        causes: dict[Where, str] = {}
        meant: set[Where] = set()
        for error in errors:
            where = error["loc"]
            if error["type"] == "extra_forbidden":
                keys = _keys(schema, where[:-1])
                hint = suggestion(str(where[-1]), keys)
                if where[-1] in schema.model_fields and not hint.startswith("; did"):
                    hint = " here; if it is the file's own, put it above the first [table]"
                causes[where] = "unknown key" + hint
                meant.add((*where[:-1], _closest(str(where[-1]), keys) or ""))
            else:
                causes[where] = _cause(error)
        return {
            where: causes[where]
            for where in sorted(causes, key=self._lines.line_of)
            if where not in meant or not causes[where].startswith("missing")
        }


def _odd_character(found: str) -> str:
    """Word processors leave spaces and quotes that look like TOML's own."""
    if found.isascii():
        return ""
    return f", at U+{ord(found):04X} {unicodedata.name(found, '')}".rstrip()


def clipped(text: str, most: int) -> str:
    """Keeps both ends, since the cause often follows the text that it is about."""
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-most // 2 :]}"


def _shown(value: object) -> str:
    """A value in TOML's terms, and short."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 64:
        return "one this large"
    return clipped(repr(value) if isinstance(value, str) else str(value), 60)


def _cause(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing":
        return "missing, and it has no default"
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_short":
        return f"should list at least {context['min_length']}"
    if kind == "too_long":
        return f"should list at most {context['max_length']}"
    plain = _PLAIN_WORDS.get(kind, "").format_map(context)
    return f"{plain or error['msg'].removeprefix('Input ')}, not {_shown(error['input'])}"


@cache
def _json_schema(schema: type[Table]) -> dict[str, Any]:
    return schema.model_json_schema()


def _keys(schema: type[Table], where: Where) -> tuple[str, ...]:
    """The keys that the schema allows in the table at `where`."""
    whole = _json_schema(schema)
    node = whole
    for part in where:
        if isinstance(part, str) and part in node.get("properties", {}):
            node = node["properties"][part]
        else:
            node = node.get("items") or node.get("additionalProperties") or {}
        node = node.get("anyOf", [node])[0]
        if "$ref" in node:
            node = whole["$defs"][node["$ref"].rpartition("/")[2]]
    return tuple(node.get("properties", ()))
