"""Describes the C core to cffi."""

import re
from pathlib import Path

from cffi import FFI

NATIVE = Path("firmware/native")
HEADERS = (
    "codes.h",
    "frame.h",
    "link.h",
    "links.h",
    "wheel.h",
    "train_maths.h",
    "train_balise.h",
    "rasta_codes.h",
)
UNITS = (*(header.replace(".h", ".c") for header in HEADERS), "wheel_vector.c")

ffibuilder = FFI()
for header in HEADERS:
    ffibuilder.cdef(re.sub(r"(?m)^#.*$", "", (NATIVE / header).read_text()))
ffibuilder.set_source(
    "firmware.native._cffi",
    "".join(f'#include "{header}"\n' for header in HEADERS),
    sources=[(NATIVE / unit).as_posix() for unit in UNITS],
    depends=[header.as_posix() for header in sorted(NATIVE.glob("*.h"))],
    define_macros=[("VR_VECTOR", "1")],
    include_dirs=[NATIVE.as_posix()],
    extra_compile_args=["-O2", "-Wall", "-Wextra", "-Werror"],
)
