"""CRC-24 of a Python function's bytecode, as it now lies in memory."""

import sys

if sys.implementation.name == "micropython":
    from firmware.native._mpy import vr_code_crc

    code_crc = vr_code_crc
else:
    from firmware.native import crc24, pointer

    def code_crc(function: object, crc: int) -> int:
        code = function.__code__.co_code  # type: ignore[attr-defined]
        return crc24(pointer(code), len(code), crc)
