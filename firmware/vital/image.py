"""Reads a site image: one controller's checked data, as named tables of integers.

The format is in docs/site-images.md, and host_tools/site/images.py writes it.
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
LIMITER = 6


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
        self._data = data

    def table(self, name: str) -> tuple[tuple[int, ...], ...]:
        """Read afresh each time, so that a board holds only the tables that are kept."""
        data, wanted = self._data, name.encode()
        at = struct.calcsize(HEADER)
        while at < len(data) - 4:
            name_end = at + 1 + data[at]
            found = data[at + 1 : name_end] == wanted
            rows = []
            at = name_end + 2
            for _ in range(data[name_end] | data[name_end + 1] << 8):
                words = data[at] | data[at + 1] << 8
                if at + 4 * words + 6 > len(data):
                    raise trip(reasons.IMAGE_DAMAGED)
                if found:
                    rows.append(struct.unpack_from(f"<{words}i", data, at + 2))
                at += 2 + 4 * words
            if found:
                return tuple(rows)
        raise trip(reasons.IMAGE_DAMAGED)

    def setting(self, name: str) -> int:
        return self.table(name)[0][0]
