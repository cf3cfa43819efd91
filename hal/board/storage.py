"""Records in the board's file system, and in one register that outlives a reset."""

import errno
import os

from machine import mem32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.board.chip import Copy

_MARK = 0x5AFE  # above the register's 9 bits of content
_ARMED = 0x100


class Retained:
    def __init__(self, address: int) -> None:
        self._address = address
        word = mem32[address] if mem32[address] >> 9 == _MARK else 0
        self.armed = word & _ARMED != 0  # the watchdog, in the life before this
        self.halt = word & 0xFF

    def keep(self, armed: bool, halt: int) -> None:
        self.armed = armed
        self.halt = halt
        mem32[self._address] = _MARK << 9 | (_ARMED if armed else 0) | halt


class Storage:
    def __init__(self, folder: str, retained: Retained) -> None:
        self._folder = folder
        self._retained = retained

    def read(self, name: str) -> bytes | None:
        if name == "halt":
            return bytes((self._retained.halt,)) if self._retained.halt else None
        for suffix in (".new", ""):
            try:
                with open(f"{self._folder}/{name}{suffix}", "rb") as file:
                    return file.read()
            except OSError as error:
                if error.errno != errno.ENOENT:
                    raise
        return None

    def write(self, name: str, data: bytes) -> None:
        if name == "halt":
            # The watchdog is about to bite, and must not do so during the erase of a sector.
            self._retained.keep(self._retained.armed, data[0] if data else 0)
            return
        path = f"{self._folder}/{name}"
        with open(path + ".part", "wb") as file:
            file.write(data)
        # On FAT a rename first deletes the file in its way. Meanwhile .new stands in for it.
        os.rename(path + ".part", path + ".new")
        os.rename(path + ".new", path)
        os.sync()  # Otherwise a pyboard writes its cache seconds later, stalling a cycle.


class Journal:
    """Flash is too slow for this, so it is whatever memory the chip keeps over a reset."""

    def __init__(self, memory: bytearray, copy: "Copy") -> None:
        self._memory = memory
        self._copy = copy

    def capacity(self) -> int:
        return len(self._memory)

    def read_into(self, data: bytearray, at: int) -> None:
        self._copy(data, 0, self._memory, at, len(data))

    def write(self, data: bytearray, at: int) -> None:
        self._copy(self._memory, at, data, 0, len(data))
