"""Parses a site image, going by docs/site-images.md."""

import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from host_tools.readback.figures import Figure, Findings, Row, compare

Expected = Mapping[str, Sequence[Sequence[Figure]]]  # tables, row by row

_HEADER_BYTES = 14


class UnreadableError(Exception):
    """Its text follows the controller's name."""


@dataclass(frozen=True)
class Image:
    role: int
    address: int
    key: int
    tables: dict[str, tuple[Row, ...]]

    def rows(self, name: str, count: int | None = None, words: int = 0) -> tuple[Row, ...]:
        """A table of that many rows, each of at least that many words."""
        if name not in self.tables:
            raise UnreadableError(f"has no table {name!r}")
        rows = self.tables[name]
        if count is not None and len(rows) != count:
            raise UnreadableError(f"has {len(rows)} rows of {name!r}, but the source gives {count}")
        if words and any(len(row) < words for row in rows):
            raise UnreadableError(f"has a row of {name!r} that is cut short")
        return rows

    def row(self, name: str) -> Row:
        return self.rows(name, 1)[0]

    def grid(self, name: str, widths: Sequence[int]) -> tuple[Row, ...]:
        """A table whose rows have just these lengths."""
        rows = self.rows(name, len(widths))
        for row, width in zip(rows, widths, strict=True):
            if len(row) != width:
                raise UnreadableError(
                    f"has {len(row)} words in a row of {name!r}, but the source gives {width}"
                )
        return rows

    def compare(self, expected: Expected) -> Findings:
        for name, table in expected.items():
            try:
                rows = self.grid(name, [len(figures) for figures in table])
            except UnreadableError as error:
                yield table[0][0].where if table and table[0] else ("name",), str(error)
                continue
            for row, figures in zip(rows, table, strict=True):
                yield from compare(row, figures)


def parse(data: bytes) -> Image:
    body = data[:-4]
    if len(body) < _HEADER_BYTES or body[:4] != b"VRSI":
        raise UnreadableError("has a file that is not a site image")
    if zlib.crc32(body) != int.from_bytes(data[-4:], "little"):
        raise UnreadableError("has a damaged image: its checksum is wrong")
    version, role, address, key = struct.unpack_from("<3HI", body, 4)
    if version != 1:
        raise UnreadableError(f"has an image of version {version}, and only version 1 is known")
    try:
        return Image(role, address, key, _tables(body))
    except struct.error:
        raise UnreadableError("has a damaged image: a table runs past its end") from None


def _tables(body: bytes) -> dict[str, tuple[Row, ...]]:
    tables: dict[str, tuple[Row, ...]] = {}
    at = _HEADER_BYTES
    while at < len(body):
        letters, count = struct.unpack_from(f"<{body[at]}sH", body, at + 1)
        at += 3 + len(letters)
        rows = []
        for _ in range(count):
            (words,) = struct.unpack_from("<H", body, at)
            rows.append(struct.unpack_from(f"<{words}i", body, at + 2))
            at += 2 + 4 * words
        name = letters.decode("latin-1")
        if name in tables:
            raise UnreadableError(f"has a damaged image: it holds {name!r} twice")
        tables[name] = tuple(rows)
    return tables
