"""The C core's part for RaSTA. On a board it is a module apart."""

import sys

from firmware.native import Block

if sys.implementation.name == "micropython":
    from firmware.native import _rasta_mpy as _core
else:
    from firmware.native._cffi import lib as _core  # type: ignore[no-redef]


def md4(data: bytes, start: bytes) -> bytes:
    """The digest, from four starting words that are each least significant byte first."""
    if len(start) != 16:
        raise ValueError("MD4 starts from 16 bytes")
    digest = Block(16)
    _core.vr_md4(data, len(data), start, digest.pointer)
    return bytes(digest.data)


def crc(data: bytes, option: str) -> bytes:
    """The CRC of check code b, c, d or e, in four bytes, least significant first."""
    code = Block(4)
    _core.vr_check_code(data, len(data), ord(option), code.pointer)
    return bytes(code.data)
