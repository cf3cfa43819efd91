"""Builds the C core as a MicroPython native module."""

import hashlib
import shutil
import sys
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from host_tools.errors import InputError
from host_tools.micropython import source
from host_tools.micropython.cache import cached
from host_tools.micropython.tools import require, run

MODULE = "_mpy.mpy"  # goes in a target's firmware/native/


class Target(NamedTuple):
    compiler: str
    debian_packages: str
    flags: str


_ARM = ("arm-none-eabi-gcc", "gcc-arm-none-eabi libnewlib-arm-none-eabi")
TARGETS = {
    "x64": Target("gcc", "gcc libc6-dev", "-m64"),
    "armv7emsp": Target(*_ARM, "-mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard"),
    "armv6m": Target(*_ARM, "-mthumb -mcpu=cortex-m0"),
}

_ENTRY = "mpy_entry.c"
_CONFIG = "config.h"
# The linker has no libc, so nothing may call into one: no stack protector, no fortified calls.
_FLAGS = (
    "-std=c99 -Os -Wall -Wextra -Werror -fpic -fno-common -fno-stack-protector -U_FORTIFY_SOURCE "
    f"-DNDEBUG -DNO_QSTR -DMICROPY_ENABLE_DYNRUNTIME -DMP_CONFIGFILE=<{_CONFIG}> -I."
)


def build_native(arch: str) -> Path:
    """The module for `arch`, built again only when its sources, flags or compiler change."""
    if arch not in TARGETS:
        raise InputError(f"unknown architecture {arch!r}: choose from {', '.join(TARGETS)}")
    target = TARGETS[arch]
    require(target.compiler, target.debian_packages)
    compiler = [target.compiler, *_FLAGS.split(), *target.flags.split()]
    version = run(f"run {target.compiler}", [target.compiler, "--version"])
    sources = read_sources()
    key = hashlib.sha256(repr((sources, compiler, version, source.SHA256)).encode()).hexdigest()
    folder = cached(f"native-{arch}-{key[:16]}", lambda to: _build(arch, compiler, sources, to))
    return folder / MODULE


def read_sources() -> dict[str, bytes]:
    # Not files("firmware.native"), which would import the cffi build.
    found = (files("firmware") / "native").iterdir()
    return dict(sorted((f.name, f.read_bytes()) for f in found if f.name.endswith((".c", ".h"))))


def _build(arch: str, compiler: list[str], sources: dict[str, bytes], folder: Path) -> None:
    tree = source.source_tree()
    linker = [sys.executable, "-B", str(tree / "tools/mpy_ld.py"), "--arch", arch]
    units = [_ENTRY, *(name for name in sources if name.endswith(".c") and name != _ENTRY)]
    objects = [name.removesuffix(".c") + ".o" for name in units]
    doing = f"build the C core for {arch}"
    with TemporaryDirectory() as scratch:
        # Built from a copy, so that what is compiled is exactly what was hashed.
        work = Path(scratch)
        for name, content in sources.items():
            (work / name).write_bytes(content)
        run(doing, [*linker, "--preprocess", "-o", _CONFIG, *units], work)
        run(doing, [*compiler, "-isystem", tree, "-c", *units], work)
        run(doing, [*linker, "--qstrs", _CONFIG, "-o", MODULE, *objects], work)
        shutil.copy(
            work / MODULE, folder
        )  # Not linked there, since it holds the path it was given.
