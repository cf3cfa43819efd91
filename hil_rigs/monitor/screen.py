"""Keeps a view on the terminal, and takes the operator's lines."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Event, Lock, Thread

from rich.console import Console
from rich.text import Text

from hil_rigs.monitor.keys import QUIT_WORDS, Keys
from hil_rigs.monitor.view import View
from host_tools.files.text import printable

_REDRAW_S = 0.25


class Quit(Exception):
    pass


class Screen:
    """Without a terminal it prints the answers to commands, and the view once at the end."""

    def __init__(self, view: View, hint: str, obey: Callable[[str], str]) -> None:
        self.console = Console(highlight=False)
        self.is_live = self.console.is_terminal and not self.console.is_dumb_terminal
        self._view = view
        self._obey = obey
        self._keys = Keys()
        self._answer = Text(hint, "dim")
        self._drawn = (0.0, "")
        self._picture = ""
        self._new_picture = Event()
        self._writing = Lock()

    @contextmanager
    def shown(self) -> Iterator[None]:
        with ExitStack() as stack, suppress(Quit, KeyboardInterrupt):
            stack.enter_context(self._keys.unbuffered())
            if self.is_live:
                stack.enter_context(self.console.screen())
                stack.callback(self._stop_writing)
                Thread(target=self._keep_writing, daemon=True).start()
            yield
        self._view.footer = []
        self.console.print(self._view)

    def say(self, words: str, style: str = "") -> None:
        self._answer = Text(printable(words), style)
        self._drawn = (0.0, "")
        if not self.is_live:
            self.console.print(self._answer, soft_wrap=True)

    def attend(self) -> None:
        """Call it often. Raises `Quit` when the operator has finished."""
        for line in self._keys.lines():
            if line.strip() in QUIT_WORDS:
                raise Quit
            try:
                self.say(self._obey(line))
            except ValueError as error:
                self.say(str(error), "red")
        now_s, typed = time.monotonic(), self._keys.typed
        if self.is_live and (now_s - self._drawn[0] > _REDRAW_S or typed != self._drawn[1]):
            self._drawn = (now_s, typed)
            self._draw(typed)

    def _draw(self, typed: str) -> None:
        console = self.console
        self._view.footer = [self._answer, Text.assemble("> ", typed, (" ", "reverse"))]
        with console.capture() as capture:
            console.print(self._view, height=console.height)
        rows = capture.get().split("\n")[: console.height]
        # Each row is cleared before it is drawn: clearing after a full one takes its last cell.
        self._picture = "\x1b[H" + "\r\n".join("\x1b[2K" + row for row in rows)
        self._new_picture.set()

    def _keep_writing(self) -> None:
        """In a thread of its own, because a slow terminal must not hold up a real-time rig."""
        while self._new_picture.wait():
            self._new_picture.clear()
            with self._writing, suppress(OSError):
                self.console.file.write(self._picture)
                self.console.file.flush()

    def _stop_writing(self) -> None:
        with self._writing:
            self._picture = ""
