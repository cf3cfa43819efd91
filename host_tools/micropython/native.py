"""Builds the C core as MicroPython native modules."""

import hashlib
import shutil
import sys
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from host_tools.errors import InputError
from host_tools.micropython import source
from host_tools.micropython.cache import cached
from host_tools.micropython.tools import require, run

CORE = "_mpy"
# Each goes in a target's firmware/native/, if its code imports it. A module's C files are those
# whose names start with its prefix; the rest are the core's.
MODULES = {CORE: "", "_wheel_mpy": "wheel", "_train_mpy": "train", "_rasta_mpy": "rasta"}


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
_HOST_ONLY = "_vector.c"
_CONFIG = "config.h"
# The linker has no libc, so nothing may call into one: no stack protector, no fortified calls.
_FLAGS = (
    "-std=c99 -Os -Wall -Wextra -Werror -fpic -fno-common -fno-stack-protector -U_FORTIFY_SOURCE "
    f"-DNDEBUG -DNO_QSTR -DMICROPY_ENABLE_DYNRUNTIME -DMP_CONFIGFILE=<{_CONFIG}> -I."
)


def build_native(arch: str, module: str = CORE) -> Path:
    """The module for `arch`, built again only when its sources, flags or compiler change."""
    if arch not in TARGETS:
        raise InputError(f"unknown architecture {arch!r}: choose from {', '.join(TARGETS)}")
    target = TARGETS[arch]
    require(target.compiler, target.debian_packages)
    compiler = [target.compiler, *_FLAGS.split(), *target.flags.split()]
    version = run(f"run {target.compiler}", [target.compiler, "--version"])
    sources = read_sources()
    units = [_ENTRY, *units_of(module, sources)]
    recipe = (sources, units, compiler, version, source.SHA256)
    key = hashlib.sha256(repr(recipe).encode()).hexdigest()
    name = f"{module}.mpy"
    folder = cached(
        f"native{module}-{arch}-{key[:16]}",
        lambda to: _build(arch, compiler, sources, units, to / name),
    )
    return folder / name


def units_of(module: str, names: Iterable[str]) -> list[str]:
    def owner(name: str) -> str:
        return next(
            (m for m, prefix in MODULES.items() if prefix and name.startswith(prefix)), CORE
        )

    units = (name for name in names if name.endswith(".c") and not name.endswith(_HOST_ONLY))
    return [name for name in units if name != _ENTRY and owner(name) == module]


def read_sources() -> dict[str, bytes]:
    # Not files("firmware.native"), which would import the cffi build.
    found = (files("firmware") / "native").iterdir()
    return dict(sorted((f.name, f.read_bytes()) for f in found if f.name.endswith((".c", ".h"))))


def _build(
    arch: str, compiler: list[str], sources: dict[str, bytes], units: list[str], to: Path
) -> None:
    tree = source.source_tree()
    linker = [sys.executable, "-B", str(tree / "tools/mpy_ld.py"), "--arch", arch]
    objects = [name.removesuffix(".c") + ".o" for name in units]
    doing = f"build the C core for {arch}"
    with TemporaryDirectory() as scratch:
        # Built from a copy, so that what is compiled is exactly what was hashed.
        work = Path(scratch)
        for name, content in sources.items():
            (work / name).write_bytes(content)
        run(doing, [*linker, "--preprocess", "-o", _CONFIG, *units], work)
        run(doing, [*compiler, "-isystem", tree, "-c", *units], work)
        run(doing, [*linker, "--qstrs", _CONFIG, "-o", to.name, *objects], work)
        shutil.copy(work / to.name, to)  # Not linked there, since it holds the path it was given.
