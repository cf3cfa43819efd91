"""A QEMU process, which runs the board's program from one call to the rig to the next."""

import os
import select
import struct
import subprocess
from enum import IntFlag
from tempfile import TemporaryFile
from typing import NamedTuple

from hil_rigs.emulator.build import build_board
from host_tools.errors import RigError
from host_tools.micropython.tools import require

_QEMU = "qemu-system-arm"
# With -icount, QEMU's clock counts instructions, so everything that the board does repeats.
_OPTIONS = (
    "-machine mps2-an386 -nodefaults -nic none -display none -icount shift=0,sleep=off "
    "-semihosting-config enable=on,target=native -kernel"
)
_TICK_INSTRUCTIONS = 40  # of its 25 MHz timer
_SILENCE_MS = 30_000

# As in port/rig.c
_REQUEST = struct.Struct("<16siiII")
_ANSWER = struct.Struct("<iII")


class Event(IntFlag):
    RESET = 1
    CONSOLE = 2
    TIMER = 4
    CAN = 8
    STRAY = 16  # an interrupt that has no handler
    MEASURE = 32
    SCRIPT = 64


class Call(NamedTuple):
    name: str
    a: int
    b: int
    data: bytes
    instructions: int  # since the last call


Answer = int | tuple[int, bytes] | None  # None keeps the board waiting.


class Processor:
    def __init__(self) -> None:
        require(_QEMU, "qemu-system-arm")
        command = [_QEMU, *_OPTIONS.split(), str(build_board())]
        self._complaints = TemporaryFile()  # noqa: SIM115
        # It ends by itself if the rig dies and its input closes.
        self._process = process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
            process_group=0,
        )
        if process.stdin is None or process.stdout is None:
            raise RigError(f"{_QEMU} has no pipes")
        self._to, self._from = process.stdin.fileno(), process.stdout.fileno()
        self._poll = select.poll()
        self._poll.register(self._from, select.POLLIN)
        self._ticks = 0

    def next_call(self) -> Call:
        name, a, b, ticks, length = _REQUEST.unpack(self._read(_REQUEST.size))
        name = name.partition(b"\0")[0].decode()
        if name == "boot":
            self._ticks = 0
        instructions = (ticks - self._ticks) % (1 << 32) * _TICK_INSTRUCTIONS
        self._ticks = ticks
        return Call(name, a, b, self._read(length), instructions)

    def answer(self, value: int, events: int, data: bytes = b"") -> None:
        try:
            os.write(self._to, _ANSWER.pack(value, events, len(data)) + data)
        except BrokenPipeError as error:
            raise self._failure("stopped") from error

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:
            if not self._poll.poll(_SILENCE_MS):
                raise self._failure("hangs")
            if not (more := os.read(self._from, length - len(data))):
                raise self._failure("stopped")
            data += more
        return data

    def _failure(self, what: str) -> RigError:
        self._complaints.seek(0)
        last_words = self._complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
        return RigError(f"{_QEMU} {what}: {last_words or 'it gave no reason'}")

    @property
    def ended(self) -> bool:
        return self._process.poll() is not None

    def close(self) -> None:
        with self._process, self._complaints:
            self._process.kill()
