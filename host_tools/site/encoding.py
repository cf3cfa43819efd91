"""Writes a site image, as firmware/vital/image.py reads it."""

import struct
import zlib
from collections.abc import Mapping, Sequence

from firmware.vital import image

Row = tuple[int, ...]
Tables = Mapping[str, int | Sequence[Row]]  # An int is a table of one word.


def encode_image(role: int, address: int, key: int, tables: Tables) -> bytes:
    data = struct.pack(image.HEADER, image.MAGIC, image.VERSION, role, address, key)
    for name, table in tables.items():
        rows = [(table,)] if isinstance(table, int) else table
        data += struct.pack(f"<B{len(name)}sH", len(name), name.encode(), len(rows))
        data += b"".join(struct.pack(f"<H{len(row)}i", len(row), *row) for row in rows)
    return data + struct.pack("<I", zlib.crc32(data))
