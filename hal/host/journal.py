"""The journal, as a file."""

import os
from collections import Counter
from pathlib import Path

CAPACITY_BYTES = 1 << 16


class Journal:
    """Each write reaches the system at once, so it outlives the process."""

    def __init__(self, path: Path) -> None:
        self.counters: Counter[str] = Counter()
        self._path = path

    def capacity(self) -> int:
        return CAPACITY_BYTES

    def read_into(self, data: bytearray, at: int) -> None:
        found = b""
        try:
            with self._path.open("rb") as file:
                found = os.pread(file.fileno(), len(data), at)
        except FileNotFoundError:
            pass
        except OSError:
            self.counters["failed reads"] += 1
        data[:] = found.ljust(len(data), b"\0")

    def write(self, data: bytearray, at: int) -> None:
        try:
            descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666)
            try:
                os.pwrite(descriptor, data, at)
            finally:
                os.close(descriptor)
        except OSError:
            self.counters["failed writes"] += 1
