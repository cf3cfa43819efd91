"""The speed of wheel counting on the host, beside other ways through the same samples."""

import math
import re
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from rich.console import Console
from rich.table import Table

from firmware.axle_counter import wheels
from firmware.native import pointer
from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.plant.head import CONTACTS_M, PAIRS_A_SECOND, REACH_M, flange_reach_m
from host_tools.errors import RigError
from host_tools.micropython.tools import require
from host_tools.wheel_settings import wheel_settings

Words = NDArray[np.uint16]

PAIRS = 20_000_000
READ, EDGES, SIGROK = BUDGETS = tuple(
    Budget(f"Pulse counting, against {rival}", least, "times as fast", 2, True, by_host_clock=True)
    for rival, least in (
        ("a bare vectorised read", 0.5),
        ("a NumPy edge finder", 3),
        ("sigrok's graycode", 50),
    )
)

_REST_LEVEL, _WHEEL_LEVEL = 3000, 1000
_NOISE_LEVELS = 30  # a standard deviation
_HALF_WAY = (_REST_LEVEL + _WHEEL_LEVEL) // 2
_SETTINGS = wheel_settings(_REST_LEVEL, _WHEEL_LEVEL)
_ROUNDS = 9
_CHUNK_PAIRS = 1 << 16  # NumPy is quicker when its temporaries stay in the cache
# A busy line, with a train every 100 s: km/h, cars, a car's length in m, and wheels in mm.
_TRAINS = ((160, 12, 26, 920), (80, 40, 15, 920), (40, 6, 20, 840), (300, 16, 25, 860))


def traffic(pairs: int) -> tuple[Words, int]:
    """Levels as a head would record them, and the number of axles that went forward over it."""
    levels = np.random.default_rng(1).standard_normal((pairs, 2), np.float32)
    levels *= _NOISE_LEVELS
    levels += _REST_LEVEL
    axles, slot_pairs = 0, pairs // len(_TRAINS)
    for slot, (km_h, cars, car_m, wheel_mm) in enumerate(_TRAINS):
        pair_m = km_h / 3.6 / PAIRS_A_SECOND
        across = (np.arange(-REACH_M, REACH_M, pair_m)[:, None] - CONTACTS_M) / flange_reach_m(
            wheel_mm
        )
        dip = (_REST_LEVEL - _WHEEL_LEVEL) * np.maximum(1 - across * across, 0)
        for car in range(cars):
            for axle_m in (1.5, 4, car_m - 4, car_m - 1.5):
                at = int((car * car_m + axle_m) / pair_m)
                if at + len(dip) < slot_pairs:
                    levels[slot * slot_pairs + at :][: len(dip)] -= dip
                    axles += 1
    return levels.astype(np.uint16).reshape(-1), axles


def count_axles(levels: Words, portable: bool = False) -> int:
    counter = wheels.WheelCounter(_SETTINGS, 1024, portable)
    found = counter.count(pointer(levels.data), len(levels) // 2)
    return counter.events[: wheels.EVENT_WORDS * found : wheels.EVENT_WORDS].count(wheels.FORWARD)


def count_by_edges(levels: Words, chunk_pairs: int = PAIRS) -> int:
    """One threshold and no checks: the least that NumPy can do and still count."""
    steps = 0
    for at in range(0, len(levels) - 2, 2 * chunk_pairs):
        covered = (levels[at : at + 2 * chunk_pairs + 2] < _HALF_WAY).view("<u2")
        edges = np.flatnonzero(covered[1:] != covered[:-1])
        if len(edges):
            before, after = covered[edges].astype(int), covered[edges + 1].astype(int)
            steps += int(((before & 1) * (after >> 8) - (before >> 8) * (after & 1)).sum())
    return steps // 2  # into the overlap and out of it


def measure(console: Console, pairs: int = PAIRS) -> Figures:
    levels, axles = traffic(pairs)
    counters: list[Callable[[], int]] = [
        partial(count_axles, levels),
        partial(count_axles, levels, True),
        partial(count_by_edges, levels, pairs),
        partial(count_by_edges, levels, _CHUNK_PAIRS),
    ]
    if any(count() != axles for count in counters):
        raise RigError(f"the bench's {axles} axles were not all counted")
    # Which reduction NumPy vectorises best depends on its version, so the quickest is taken.
    reads: list[Callable[[], object]] = [
        levels.max,
        levels.view(np.uint32).max,
        partial(np.bitwise_or.reduce, levels),
    ]
    vector_s, portable_s, edges_s, chunked_s, *reads_s = _best_s([*counters, *reads], _ROUNDS)
    table = Table("Over recorded traffic", box=None)
    table.add_column("Million pairs a second", justify="right")

    def compared(what: str, taken_s: float) -> float:
        table.add_row(what, f"{pairs / taken_s / 1e6:,.0f}")
        return taken_s / vector_s

    compared("wheel counter", vector_s)
    compared("wheel counter, portable path", portable_s)
    yield READ, compared("bare vectorised read", min(reads_s))
    yield EDGES, compared("NumPy edge finder", edges_s)
    compared("the same, in cache-sized chunks", chunked_s)
    try:
        yield SIGROK, compared("sigrok graycode, whole process", _sigrok_s(levels, axles))
    finally:
        console.print(table)


def _best_s(works: list[Callable[[], object]], rounds: int) -> list[float]:
    """They take turns, so that a busy moment on the machine favours none."""
    best_s = [math.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            began_s = time.perf_counter()
            work()
            best_s[index] = min(best_s[index], time.perf_counter() - began_s)
    return best_s


def _sigrok_s(levels: Words, axles: int) -> float:
    """It is given logic levels, a byte a pair, with the thresholds' work already done."""
    require("sigrok-cli", "sigrok-cli")
    covered = (levels < _HALF_WAY).view(np.uint8)
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "contacts.bin")
        (covered[::2] | covered[1::2] << 1).tofile(path)
        source = f"binary:numchannels=2:samplerate={PAIRS_A_SECOND}"
        decoder = ["-P", "graycode:d0=0:d1=1", "-A", "graycode=count"]

        def decode() -> None:
            command = ["sigrok-cli", "-I", source, "-i", path.name, *decoder]
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
            # Debian 12's aborts while its Python shuts down, so it is judged by its last count.
            # That is of four edges an axle, each told only when the next one comes.
            counts = re.findall(r"(?m): (-?\d+)$", done.stdout)
            if not counts or abs(int(counts[-1]) - 4 * axles) > 1:
                raise RigError(f"sigrok did not count the bench's axles: {done.stderr.strip()}")

        return _best_s([decode], 3)[0]
