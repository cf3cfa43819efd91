"""Building the C core: freestanding, for MicroPython, and what is said when a piece is missing."""

import hashlib
import io
import re
import runpy
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import firmware.native
from host_tools.errors import InputError, RigError
from host_tools.micropython import native, source
from host_tools.micropython.cache import cache_folder, cached

NATIVE = Path(firmware.native.__file__).parent


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("VITALRAIL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("level", ["-Os", "-O2"])
def test_the_core_is_freestanding(tmp_path, level):
    units = [path for path in NATIVE.glob("*.c") if not re.search("mpy|_vector", path.name)]
    flags = "-std=c99 -Wall -Wextra -Werror -ffreestanding -fno-stack-protector -nostdlib -r"
    subprocess.run(["cc", level, *flags.split(), *units, "-o", tmp_path / "core.o"], check=True)
    listing = subprocess.check_output(["nm", "-P", tmp_path / "core.o"], text=True)
    # Code and constants only: nothing undefined (U), nothing writable (B, C, D).
    assert {line.split()[1].upper() for line in listing.splitlines()} == {"T", "R"}


def test_a_missing_core_is_an_error_not_a_fallback(monkeypatch):
    monkeypatch.setitem(sys.modules, "firmware.native._cffi", None)
    with pytest.raises(ImportError, match=r"C core is not built: run `make"):
        runpy.run_path(firmware.native.__file__)


def test_a_missing_compiler_comes_with_its_install_line(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RigError, match="apt-get install gcc-arm-none-eabi"):
        native.build_native("armv6m")


def test_an_unknown_architecture_lists_the_known_ones():
    with pytest.raises(InputError, match="x64, armv7emsp, armv6m"):
        native.build_native("z80")


@pytest.mark.micropython
def test_a_build_is_kept_until_a_source_changes_and_a_warning_fails_it(monkeypatch):
    built = native.build_native("x64").stat()
    assert native.build_native("x64").stat().st_ino == built.st_ino
    sources = native.read_sources()
    sources["codes.h"] += b"static int idle;\n"
    monkeypatch.setattr(native, "read_sources", lambda: sources)
    with pytest.raises(RigError, match="unused-variable"):
        native.build_native("x64")


def test_where_the_cache_is(monkeypatch, cache):
    monkeypatch.setenv("HOME", "/home/ada")
    monkeypatch.setenv("XDG_CACHE_HOME", "/xdg")
    assert cache_folder() == cache
    monkeypatch.delenv("VITALRAIL_CACHE")
    assert cache_folder() == Path("/xdg/vitalrail")
    monkeypatch.delenv("XDG_CACHE_HOME")
    assert cache_folder() == Path("/home/ada/.cache/vitalrail")


def test_a_cache_entry_that_fails_half_way_leaves_nothing(cache):
    def fail(folder):
        (folder / "half").touch()
        raise OSError("disk full")

    with pytest.raises(RigError, match="disk full"):
        cached("entry", fail)
    assert list(cache.iterdir()) == []


def test_the_loser_of_a_race_takes_the_winners_entry(cache):
    def overtaken(folder):
        cached("entry", lambda other: (other / "winner").touch())
        (folder / "loser").touch()

    assert cached("entry", overtaken) == cache / "entry"
    assert sorted(path.name for path in cache.rglob("*")) == ["entry", "winner"]


def test_source_with_another_hash_is_refused(monkeypatch, cache):
    monkeypatch.setattr(source, "download", lambda: b"something else")
    with pytest.raises(RigError, match="SHA-256"):
        source.source_tree()
    assert list(cache.iterdir()) == []


def test_only_plain_files_inside_the_tree_are_unpacked(monkeypatch, tmp_path):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name in ("setup.py", "micropython/py/obj.h", "micropython/../outside"):
            tar.addfile(tarfile.TarInfo(f"sdist/{name}"))
        link = tarfile.TarInfo("sdist/micropython/link")
        link.type, link.linkname = tarfile.SYMTYPE, "py/obj.h"
        tar.addfile(link)
    monkeypatch.setattr(source, "SHA256", hashlib.sha256(archive.getvalue()).hexdigest())
    source.unpack(archive.getvalue(), tmp_path / "tree")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["obj.h", "py", "tree"]
