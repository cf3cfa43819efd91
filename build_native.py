"""Describes the C core to cffi."""

import re
from pathlib import Path

from cffi import FFI

NATIVE = Path("firmware/native")
HEADERS = ("codes.h", "frame.h", "link.h", "links.h", "wheel.h")

ffibuilder = FFI()
for header in HEADERS:
    ffibuilder.cdef(re.sub(r"(?m)^#.*$", "", (NATIVE / header).read_text()))
ffibuilder.set_source(
    "firmware.native._cffi",
    "".join(f'#include "{header}"\n' for header in HEADERS),
    sources=[(NATIVE / header).with_suffix(".c").as_posix() for header in HEADERS],
    depends=[(NATIVE / header).as_posix() for header in HEADERS],
    include_dirs=[NATIVE.as_posix()],
    extra_compile_args=["-O2", "-Wall", "-Wextra", "-Werror"],
)
