"""The operator's typing, read without waiting."""

import codecs
import os
import re
import select
import sys
import termios
import tty
from collections.abc import Iterator
from contextlib import contextmanager

QUIT_WORDS = ("q", "quit", "exit")

_ESCAPES = re.compile(r"\x1b(\[[0-9;]*[A-Za-z~]|O.)?")
_LONGEST_LINE = 400


class Keys:
    def __init__(self) -> None:
        self.typed = ""
        self._open = sys.stdin is not None
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    @contextmanager
    def unbuffered(self) -> Iterator[None]:
        if not (self._open and sys.stdin.isatty()):
            yield
            return
        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSADRAIN, before)

    def lines(self) -> list[str]:
        """Those finished since the last call."""
        if not self._open or not select.select([sys.stdin], [], [], 0)[0]:
            return []
        data = os.read(sys.stdin.fileno(), 4096)
        self._open = bool(data)
        finished = []
        for key in _ESCAPES.sub("", self._decoder.decode(data or b"\n")):
            if key in "\r\n":
                finished.append(self.typed)
                self.typed = ""
            elif key in "\x7f\b":
                self.typed = self.typed[:-1]
            elif key == "\x15":
                self.typed = ""
            elif key == "\x04":
                finished.append("quit")
            elif key.isprintable():
                self.typed = (self.typed + key)[:_LONGEST_LINE]
        return [line for line in finished if line.strip()]
