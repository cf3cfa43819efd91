"""The emulated board's flash memory, as files. Each write lands at once, so a cut tears a file."""

import errno
import hashlib
import struct
from collections.abc import Callable
from itertools import count
from typing import Any

from hil_rigs.emulator.processor import Answer, Call

_IS_FOLDER = 0x4000
_IS_FILE = 0x8000


def _path(data: bytes) -> str:
    return "/".join(part for part in data.decode().split("/") if part not in ("", "."))


class FlashMemory:
    """`files` maps each path to its content, or to None for a folder."""

    def __init__(self, files: dict[str, bytes | None] | None = None) -> None:
        self.files = {} if files is None else files
        self.capacity_bytes = 1 << 20
        self.on_change: Callable[[], None] = lambda: None
        self._handles = count()
        self._open: dict[int, tuple[str, int]] = {}  # each file's path, and how far it is read
        self._hashes: dict[int, Any] = {}

    def put(self, path: str, data: bytes) -> None:
        """From the host, making its folders."""
        self.files |= {path[:at]: None for at, letter in enumerate(path) if letter == "/"}
        self.files[path] = data

    def _kind(self, path: str) -> int:
        if path and path not in self.files:
            return -errno.ENOENT
        return _IS_FOLDER if self.files.get(path) is None else _IS_FILE

    def _set(self, path: str, content: bytes | None) -> int:
        if self._kind(path.rpartition("/")[0]) != _IS_FOLDER:
            return -errno.ENOENT
        self.files[path] = content
        self.on_change()
        return 0

    def _entries(self, folder: str) -> list[str]:
        return sorted(path for path in self.files if path.rpartition("/")[0] == folder)

    def file_kind(self, call: Call) -> Answer:
        return self._kind(_path(call.data))

    def file_size(self, call: Call) -> Answer:
        return len(self.files.get(_path(call.data)) or b"")

    def file_open(self, call: Call) -> Answer:
        path, mode = _path(call.data), chr(call.a)
        kind = self._kind(path)
        if kind == _IS_FOLDER:
            return -errno.EISDIR
        if mode == "w" or (mode == "a" and kind < 0):
            kind = self._set(path, b"")
        if kind < 0:
            return kind
        handle = next(self._handles)
        self._open[handle] = (path, 0)
        return handle

    def file_read(self, call: Call) -> Answer:
        if call.a not in self._open:
            return -errno.EBADF
        path, at = self._open[call.a]
        data = (self.files.get(path) or b"")[at : at + call.b]
        self._open[call.a] = (path, at + len(data))
        return len(data), data

    def file_write(self, call: Call) -> Answer:
        if call.a not in self._open:
            return -errno.EBADF
        if (
            sum(len(data or b"") for data in self.files.values()) + len(call.data)
            > self.capacity_bytes
        ):
            return -errno.ENOSPC
        path = self._open[call.a][0]
        return self._set(path, (self.files.get(path) or b"") + call.data) or len(call.data)

    def file_close(self, call: Call) -> Answer:
        self._open.pop(call.a, None)
        return 0

    def file_remove(self, call: Call) -> Answer:
        path = _path(call.data)
        if path not in self.files:
            return -errno.ENOENT
        if self._entries(path):
            return -errno.EACCES
        del self.files[path]
        self.on_change()
        return 0

    def file_rename(self, call: Call) -> Answer:
        """In two steps where a file is in the way, as on FAT."""
        old, new = map(_path, call.data.split(b"\n"))
        if self._kind(old) != _IS_FILE or self._kind(new.rpartition("/")[0]) != _IS_FOLDER:
            return -errno.ENOENT
        if self.files.pop(new, None) is not None:
            self.on_change()
        return self._set(new, self.files.pop(old))

    def folder_make(self, call: Call) -> Answer:
        path = _path(call.data)
        return -errno.EEXIST if self._kind(path) > 0 else self._set(path, None)

    def folder_entry(self, call: Call) -> Answer:
        folder = _path(call.data)
        if self._kind(folder) != _IS_FOLDER:
            return -errno.ENOENT
        for path in self._entries(folder)[call.a :]:
            name = path.rpartition("/")[2].encode()[:255]
            size = len(self.files[path] or b"")
            return len(name), struct.pack("<ii", self._kind(path), size) + name
        return 0

    def hash_begin(self, call: Call) -> Answer:
        handle = next(self._handles)
        self._hashes[handle] = hashlib.sha256()
        return handle

    def hash_update(self, call: Call) -> Answer:
        self._hashes[call.a].update(call.data)
        return 0

    def hash_digest(self, call: Call) -> Answer:
        """Only once, as on a stock board."""
        return (0, self._hashes.pop(call.a).digest()) if call.a in self._hashes else -errno.EINVAL
