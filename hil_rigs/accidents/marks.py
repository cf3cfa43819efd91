"""Where each figure of a scenario or site comes from, as its trailing comment says.

radius_m = 304  # reported, 2.8.1
car_length_m = 20  # derived: 140 m in all
traction_m_s2 = 0.7  # assumed, 0.6 to 0.85: not given

A `fitted` figure has a range as an assumed one does.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.text import printable, read_text

_CHAINAGE = r"-?(?:\d+k|K\d+\+)\d{3}(?:\.\d+)?"
_NUMBER = r"-?\d[\d_]*(?:\.\d+)?"
_TOKEN = re.compile(
    rf'(?P<figure>"{_CHAINAGE}"|(?<![\w-]){_NUMBER}(?![\w-]))|"[^"]*"|(?P<comment>#.*)'
)
_END = rf"{_CHAINAGE}|{_NUMBER}|\[[^\]]*\]"
_FIXED = re.compile(r"# (reported, \S.*|derived[:,] \S.*)")
_RANGED = re.compile(rf"# (assumed|fitted), ({_END}) to ({_END}): \S.*")


@dataclass(frozen=True)
class Figure:
    """One that is assumed or fitted. Its value and its ends are TOML."""

    path: Path
    line: int
    key: str
    mark: str
    value: str
    ends: tuple[str, str]
    comment: str

    def __str__(self) -> str:
        return f"{self.path.name}:{self.line} {self.key}"


def ranged_figures(path: Path) -> list[Figure]:
    """Raises `InputError` if any figure of the file lacks a sound mark."""
    return list(_figures(path))


def _figures(path: Path) -> Iterator[Figure]:
    for number, line in enumerate(read_text(path).splitlines(), 1):
        tokens = list(_TOKEN.finditer(line))
        figures = [token[0] for token in tokens if token["figure"]]
        key = line.partition("=")[0].strip()
        if not figures or key == "version":
            continue
        comment = tokens[-1]["comment"] or ""
        if _FIXED.fullmatch(comment):
            continue
        ranged = _RANGED.fullmatch(comment)
        if ranged is None:
            cause = "needs '# reported, SECTION', '# derived: WHY' or '# assumed, A to B: WHY'"
            raise InputError(printable(f"{path}:{number}: {key}: {cause}"))
        mark, low, high = ranged.groups()
        listed = re.search(r"\[[^\]]*\]", line[: tokens[-1].start()])
        if len(figures) > 1 and not (listed and low[0] == high[0] == "["):
            raise InputError(printable(f"{path}:{number}: {key}: one range for several figures"))
        value = listed[0] if listed and low[0] == "[" else figures[0]
        yield Figure(path, number, key, mark, value, (_toml(low), _toml(high)), comment)


def _toml(end: str) -> str:
    return f'"{end}"' if re.fullmatch(_CHAINAGE, end) else end


def with_values(path: Path, values: Mapping[Figure, str]) -> str:
    """The file's text, with those of these figures that are in it changed."""
    lines = read_text(path).splitlines()
    for figure, value in values.items():
        if figure.path == path:
            code = lines[figure.line - 1].removesuffix(figure.comment)
            before, _, after = code.rpartition(figure.value)
            lines[figure.line - 1] = before + value + after
    return "\n".join(lines) + "\n"
