"""The rig's end of a serial line: a pty that it made, or a real port."""

import os
import tty
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from hil_rigs.rigs.realtime import RealTime
from host_tools.errors import RigError

CHUNK_BYTES = 4096


class Line(Protocol):
    def fileno(self) -> int | None: ...
    def write(self, data: bytes | bytearray, length: int) -> None: ...
    def read_into(self, data: bytearray) -> int: ...
    def close(self) -> None: ...


class Pty:
    """A program opens `path` as it would a serial port. What finds no room is lost."""

    def __init__(self) -> None:
        try:
            # The far end is kept open too, so that the line outlives any one program.
            self._near, self._far = os.openpty()
        except OSError as error:
            raise RigError(f"cannot make a pty: {error.strerror}") from error
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def fileno(self) -> int:
        return self._near

    def write(self, data: bytes | bytearray, length: int) -> None:
        with suppress(BlockingIOError):
            os.write(self._near, data[:length])

    def read_into(self, data: bytearray) -> int:
        try:
            return os.readv(self._near, [data])
        except BlockingIOError:
            return 0

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


def watch(real_time: RealTime, line: Line, readable: Callable[[], object]) -> None:
    """Follows a real port through vanishing and coming back."""
    watched: int | None = None

    def follow() -> None:
        nonlocal watched
        if line.fileno() != watched:
            if watched is not None:
                real_time.forget(watched)
            watched = line.fileno()
            if watched is not None:
                real_time.watch(watched, readable)

    follow()
    if not isinstance(line, Pty):
        real_time.after_each_turn.append(follow)
