"""Commands typed at a program that prints as it goes."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from hil_rigs.monitor.keys import QUIT_WORDS, Keys


class Prompt:
    def __init__(self, obey: Callable[[str], str], say: Callable[[str], None]) -> None:
        """`obey` returns its answer, or raises `ValueError` with it."""
        self.quit = False
        self._keys = Keys()
        self._obey = obey
        self._say = say

    def attend(self) -> None:
        for line in [] if _in_background() else self._keys.lines():
            if line.strip() in QUIT_WORDS:
                self.quit = True
                return
            try:
                answer = self._obey(line)
            except ValueError as error:
                answer = str(error)
            if answer:
                self._say(answer)


def _in_background() -> bool:
    """A background job that reads its terminal is stopped."""
    with suppress(OSError, ValueError):
        return sys.stdin is not None and os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp()
    return False
