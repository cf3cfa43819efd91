"""Reads a site image: one controller's checked data, as named tables of integers.

The format is in docs/sites.md, and host_tools/site/images.py writes it.
"""

import struct

from firmware.native import crc32, pointer
from firmware.protocols import reasons
from firmware.vital.trip import trip

MAGIC = b"VRSI"
VERSION = 1
HEADER = "<4sHHHI"  # magic, version, role, address, network key

DETECTION_POINT = 1
EVALUATOR = 2
ATP = 3
ZONE = 4
SINGLE_SECTION_POINT = 5


class Image:
    def __init__(self, data: bytes) -> None:
        end = len(data) - 4
        at = struct.calcsize(HEADER)
        if end < at:
            raise trip(reasons.IMAGE_DAMAGED)
        self.checksum: int = struct.unpack_from("<I", data, end)[0]
        magic, version, role, address, key = struct.unpack_from(HEADER, data)
        if crc32(pointer(data), end) != self.checksum or magic != MAGIC or version != VERSION:
            raise trip(reasons.IMAGE_DAMAGED)
        self.role: int = role
        self.address: int = address
        self.key: int = key
        self._tables: dict[str, tuple[tuple[int, ...], ...]] = {}
        while at < end:
            at = self._read_table(data, at)

    def _read_table(self, data: bytes, at: int) -> int:
        name_end = at + 1 + data[at]
        name = str(data[at + 1 : name_end], "ascii")
        rows = []
        at = name_end + 2
        for _ in range(struct.unpack_from("<H", data, name_end)[0]):
            words = struct.unpack_from("<H", data, at)[0]
            rows.append(struct.unpack_from(f"<{words}i", data, at + 2))
            at += 2 + 4 * words
        self._tables[name] = tuple(rows)
        return at

    def table(self, name: str) -> tuple[tuple[int, ...], ...]:
        if name not in self._tables:
            raise trip(reasons.IMAGE_DAMAGED)
        return self._tables[name]

    def setting(self, name: str) -> int:
        return self.table(name)[0][0]
