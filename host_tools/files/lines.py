"""Finds the line of every key in valid TOML, which `tomllib` does not keep."""

import re
import tomllib
from collections.abc import Iterator
from functools import lru_cache

Where = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\n]*'''
    r"""|[\[\]{}=,\n]|[^\s\[\]{}=,"'\#]+""",
    re.DOTALL,
)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match.group()
        if not token.startswith("#"):
            yield token, line
        line += token.count("\n")
    yield "\n", line


def line_of_excess(text: str) -> int:
    """Where a value is nested too deeply, or a number is too long, for `tomllib` to read."""
    depth = 0
    for token, line in _tokens(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if depth > 100 or (len(token) > 500 and token[0] not in "\"'"):
            return line
    return 1


@lru_cache(maxsize=256)
def _key(written: str) -> Where:
    table = tomllib.loads(f"{written} = 0")
    parts: list[str] = []
    while isinstance(table, dict):
        ((part, table),) = table.items()
        parts.append(part)
    return tuple(parts)


class KeyLines:
    def __init__(self, text: str) -> None:
        self._lines: dict[Where, int] = {}
        self._last_index: dict[Where, int] = {}
        self._tokens = _tokens(text)
        table: Where = ()
        for token, line in self._tokens:
            if token == "[":
                table = self._header(line)
            elif token != "\n":
                self._pair(table, token, line)

    def line_of(self, where: Where) -> int:
        """For a key that is missing, the line of the table it belongs in."""
        while where and where not in self._lines:
            where = where[:-1]
        return self._lines.get(where, 1)

    def _up_to(self, end: str) -> str:
        written = ""
        for token, _ in self._tokens:
            if token == end:
                break
            written += token
        return written

    def _header(self, line: int) -> Where:
        written = self._up_to("]")
        key = _key(written.removeprefix("["))
        where: Where = ()
        for depth, part in enumerate(key, 1):
            where += (part,)
            self._lines.setdefault(where, line)
            if depth == len(key) and written.startswith("["):
                self._up_to("]")
                self._last_index[where] = self._last_index.get(where, -1) + 1
            if where in self._last_index:
                where += (self._last_index[where],)
        self._lines[where] = line
        return where

    def _pair(self, table: Where, first: str, line: int) -> str:
        where = table
        for part in _key(first + self._up_to("=")):
            where += (part,)
            self._lines.setdefault(where, line)
        return self._value(where, next(self._tokens)[0])

    def _value(self, where: Where, first: str) -> str:
        """Reads a value, and returns the token that ended it."""
        if first in ("[", "{"):
            index = 0
            for token, line in self._tokens:
                if token not in ("\n", ",", "]", "}") and first == "[":
                    self._lines[(*where, index)] = line
                    token = self._value((*where, index), token)
                    index += 1
                elif token not in ("\n", ",", "]", "}"):
                    token = self._pair(where, token, line)
                if token in ("]", "}"):
                    break
        return next(token for token, _ in self._tokens if token in ("\n", ",", "]", "}"))
