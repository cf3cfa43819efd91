"""The emulated board's console on a pty, for `vitalrail flash` and mpremote."""

import os
import select
import threading
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from random import Random

from hal.sim.board import Board
from hal.sim.can import CanBus, CanPort
from hal.sim.datagram import DatagramPort, Network
from hal.sim.scheduler import Scheduler
from hal.sim.serial import serial_line
from hil_rigs.emulator.board import BAUD, EmulatedBoard
from hil_rigs.emulator.memory import FlashMemory

_TURN_US = 2000


@contextmanager
def lone_board(memory: FlashMemory) -> Iterator[tuple[EmulatedBoard, Scheduler]]:
    """One that is switched on, with nothing wired to it."""
    scheduler, rng = Scheduler(), Random(0)
    network = DatagramPort(Network(scheduler, 0, 0, rng), 0)
    can = CanPort(CanBus(scheduler, 500_000))
    ports = Board(scheduler, rng, 0, serial_line(scheduler, BAUD)[0], can, network)
    board = EmulatedBoard(scheduler, ports, serial_line(scheduler, BAUD)[0], memory)
    try:
        board.power_on()
        yield board, scheduler
    finally:
        board.close()


@contextmanager
def console_port(board: EmulatedBoard, scheduler: Scheduler) -> Iterator[str]:
    """Gives the port's path. Meanwhile a thread runs the scheduler, no faster than real time."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    done = threading.Event()
    failures: list[BaseException] = []

    def show(text: bytes) -> None:
        with suppress(BlockingIOError):  # Like USB, it loses what nobody reads.
            os.write(ours, text)

    def run() -> None:
        try:
            while not done.is_set():
                began_s = time.monotonic()
                scheduler.run_until(scheduler.now_us + _TURN_US)
                rest_s = max(began_s + _TURN_US / 1e6 - time.monotonic(), 0)
                if select.select([ours], [], [], rest_s)[0]:
                    board.type(os.read(ours, 256))
        except BaseException as error:
            failures.append(error)

    before, board.on_console = board.on_console, show
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        done.set()
        thread.join()
        board.on_console = before
        os.close(ours)
        os.close(theirs)
        if failures:
            raise failures[0]
