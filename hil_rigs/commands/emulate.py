"""`vitalrail emulate`."""

import signal
from contextlib import suppress

from hil_rigs.emulator.console import console_port, lone_board
from hil_rigs.emulator.memory import FlashMemory


def emulate_board() -> None:
    with lone_board(FlashMemory()) as (board, scheduler), console_port(board, scheduler) as port:
        print(f"An emulated board is on {port}", flush=True)
        print("Nothing is wired to it. Ctrl-C ends it, and its files with it.", flush=True)
        with suppress(KeyboardInterrupt):
            signal.pause()
