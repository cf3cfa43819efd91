"""A capture that can be gone through many times, in constant memory.

Text is parsed once, into a temporary file of numbers. A WAV file is already one.
"""

import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from host_tools.captures.csv_file import open_csv
from host_tools.captures.source import CaptureError, Levels, Reading, Rows, Source, Times
from host_tools.captures.text import pieces
from host_tools.captures.vcd_file import is_vcd, open_vcd
from host_tools.captures.wav_file import HEAD_BYTES, is_wav, open_wav

MOST_BYTES = 256 << 30
LONGEST_S = 1e10

OnProgress = Callable[[str, float], None]  # what is being done, and how much of it is


class Block(NamedTuple):
    times_s: Times
    dwells_s: Times  # how long each row holds
    levels: Levels


class Recording:
    """At most one row a tick, and none that repeats the one before, bar the last of a block."""

    def __init__(
        self, source: Source, tick_s: float, spool: BinaryIO | None, progress: OnProgress
    ) -> None:
        self.source = source
        self.tick_s = tick_s
        self.start_s = 0.0
        self.end_s = 0.0
        self.step_s = tick_s  # between samples, or between close edges
        self.rows = 0
        self.missing = np.zeros(len(source.signals), np.int64)  # levels, after a signal's first
        self._spool = spool
        self._progress = progress

    def load(self, done: Callable[[], float]) -> None:
        for block in self._blocks():
            self._progress("Reading", done())
            if self._spool:
                self._spool.write(len(block.times_s).to_bytes(4, "little"))
                self._spool.writelines(part.tobytes() for part in block)
        if not self.rows:
            raise CaptureError("holds no samples")

    def blocks(self, doing: str) -> Iterator[Block]:
        for block in self._unspool(self._spool) if self._spool else self._blocks():
            done = (block.times_s[0] - self.start_s) / max(self.end_s - self.start_s, self.tick_s)
            self._progress(doing, float(done))
            yield block

    def _unspool(self, spool: BinaryIO) -> Iterator[Block]:
        signals = len(self.source.signals)
        spool.seek(0)
        while count := int.from_bytes(spool.read(4), "little"):
            times_s, dwells_s = np.frombuffer(spool.read(16 * count)).reshape(2, count)
            levels = np.frombuffer(spool.read(4 * count * signals), np.float32)
            yield Block(times_s, dwells_s, levels.reshape(signals, count))

    def _blocks(self) -> Iterator[Block]:
        """A block waits for the next, whose first time ends its last row."""
        waiting = None
        for rows in self._filled():
            if waiting:
                yield _block(waiting, rows.times_s[0])
            waiting = self._thinned(rows)
        if waiting:
            self.end_s = float(waiting.times_s[-1])
            yield _block(waiting, self.end_s + self.step_s)

    def _filled(self) -> Iterator[Rows]:
        self.rows = 0
        self.missing[:] = 0
        held = np.full(len(self.missing), np.nan, np.float32)
        for rows in self.source.rows():
            if not self.rows:
                self.start_s = float(rows.times_s[0])
                steps_s = np.diff(rows.times_s)
                if steps_s.any():
                    self.step_s = max(self.tick_s, float(np.quantile(steps_s[steps_s > 0], 0.1)))
            if not max(abs(self.start_s), abs(rows.times_s[-1])) < LONGEST_S:
                raise CaptureError(
                    f"its times pass the limit of {LONGEST_S:.0e} s; give --time-unit"
                )
            self.rows += len(rows.times_s)
            for signal in np.flatnonzero(np.isnan(rows.levels).any(axis=1)):
                self.missing[signal] += _fill(rows.levels[signal], held[signal])
            held = rows.levels[:, -1].copy()
            yield Rows(
                rows.times_s, np.nan_to_num(rows.levels) if np.isnan(held).any() else rows.levels
            )

    def _thinned(self, rows: Rows) -> Rows:
        times_s, levels = rows
        if len(times_s) > 1 and np.diff(times_s).min() < 0.999 * self.tick_s:
            # What a converter at the core's rate would see: the last row before each tick.
            keep = np.diff(self.ticks(times_s), append=np.inf) > 0
            times_s, levels = times_s[keep], levels.compress(keep, axis=1)
        keep = np.ones(len(times_s), np.bool_)
        keep[1:-1] = (levels[:, 1:-1] != levels[:, :-2]).any(axis=0)
        return (
            Rows(times_s, levels)
            if keep.all()
            else Rows(times_s[keep], levels.compress(keep, axis=1))
        )

    def ticks(self, times_s: Times) -> Times:
        """The first tick at or after each time, give or take the rounding of a printed time."""
        return np.ceil((times_s - self.start_s) / self.tick_s - 0.01)


def _block(rows: Rows, until_s: float) -> Block:
    return Block(rows.times_s, np.diff(rows.times_s, append=until_s), rows.levels)


def _fill(levels: Levels, held: float) -> int:
    """Holds the last level through each gap, and counts the gaps' rows after the first level."""
    gaps = np.isnan(levels)
    lead = 0
    if np.isnan(held):
        if gaps.all():
            return 0
        lead = int(gaps.argmin())
        held = levels[lead]
    latest = np.maximum.accumulate(np.where(gaps, -1, np.arange(len(levels))))
    levels[:] = np.where(latest < 0, held, levels[latest])
    return int(gaps.sum()) - lead


@contextmanager
def open_recording(
    path: Path, reading: Reading, tick_s: float, progress: OnProgress
) -> Iterator[Recording]:
    """The format is told by the content."""
    with ExitStack() as stack:
        file, size = _open(path)
        stack.enter_context(file)
        spool = None
        if is_wav(file.read(HEAD_BYTES)):
            source = open_wav(file, reading)
        else:
            _, head = next(pieces(file), (1, ""))
            source = (open_vcd if is_vcd(head[:4096]) else open_csv)(file, reading)
            spool = stack.enter_context(tempfile.TemporaryFile())
        recording = Recording(source, tick_s, spool, progress)
        recording.load(lambda: file.tell() / size)
        yield recording


def _open(path: Path) -> tuple[BinaryIO, int]:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise CaptureError("is not an ordinary file")
        if status.st_size > MOST_BYTES:
            raise CaptureError(f"larger than the limit of {MOST_BYTES >> 30} GiB")
        if not status.st_size:
            raise CaptureError("is empty")
        return path.open("rb"), status.st_size
    except OSError as error:
        raise CaptureError(error.strerror or "cannot be read") from error
