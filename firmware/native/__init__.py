"""The C core: a cffi extension on CPython, a native module on MicroPython.

There is no Python fallback: without its C core the firmware does not start. The functions are
described in the headers beside this file, and take `pointer(buffer)` in place of a buffer.
"""

import sys

if sys.implementation.name == "micropython":
    from firmware.native import _mpy as _core

    pointer = pointer_into = _core.pointer
else:
    try:
        from firmware.native._cffi import ffi as _ffi
        from firmware.native._cffi import lib as _core  # type: ignore[no-redef]
    except ImportError as error:
        raise ImportError(
            "vitalrail's C core is not built: run `make setup` in a checkout, or install the "
            "package with pip on a machine that has a C compiler"
        ) from error

    pointer = _ffi.from_buffer

    def pointer_into(view: memoryview) -> "Pointer":  # type: ignore[misc]
        """For one that is kept. CPython's collector can crash on a view that is still lent out."""
        whole = _ffi.from_buffer(view.obj)
        held: Pointer = _ffi.gc(_ffi.cast("char *", _ffi.from_buffer(view)), lambda _: whole)
        return held


TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native._mpy import Pointer as Pointer

copy = _core.vr_copy
crc24 = _core.vr_crc24
crc32 = _core.vr_crc32
deframe = _core.vr_deframe
equal = _core.vr_equal
frame = _core.vr_frame
get_bits = _core.vr_get_bits
link_send = _core.vr_link_send
link_write = _core.vr_link_write
links_begin_cycle = _core.vr_links_begin_cycle
links_expire = _core.vr_links_expire
links_open_mail = _core.vr_links_open_mail
links_post = _core.vr_links_post
put_bits = _core.vr_put_bits
root = _core.vr_root
safety_code = _core.vr_safety_code


class Block:
    """Bytes that both Python and the C core work on."""

    def __init__(self, size: int) -> None:
        self.data = bytearray(size)
        self.pointer = pointer(self.data)
