"""The firmware's own source files."""

import hashlib
from functools import cache
from pathlib import Path

import firmware

ROOT = Path(firmware.__file__).parent


@cache
def firmware_sha256() -> str:
    """Of its Python and C, so it is the same for every target."""
    digest = hashlib.sha256()
    for path in sorted(path for path in ROOT.rglob("*") if path.suffix in (".py", ".c", ".h")):
        content = hashlib.sha256(path.read_bytes()).hexdigest()
        digest.update(f"{content}  {path.relative_to(ROOT).as_posix()}\n".encode())
    return digest.hexdigest()


def software_record() -> bytes:
    """Two channels work together only if this is the same in their storage."""
    return bytes.fromhex(firmware_sha256())
