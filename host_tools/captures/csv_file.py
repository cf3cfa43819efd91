"""Reads CSV with NumPy, and goes row by row only through a piece that NumPy cannot vouch for."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from host_tools.captures import csv_layout
from host_tools.captures.csv_layout import Column, Layout
from host_tools.captures.csv_timing import Timing, find_timing
from host_tools.captures.source import (
    LARGEST_LEVEL,
    CaptureError,
    Reading,
    Rows,
    Source,
    Times,
    quoted,
    signals_to_read,
)
from host_tools.captures.text import pieces


def open_csv(file: BinaryIO, reading: Reading) -> Source:
    layout = csv_layout.find_layout(pieces(file))
    timing, columns = find_timing(layout, reading)
    signals = [columns[n] for n in signals_to_read([c.name for c in columns], reading.contacts)]
    notes = [timing.note] if timing.note else []
    return Source(
        [signal.name for signal in signals],
        lambda: _Table(layout, timing, signals, notes).rows(file),
        notes,
    )


class _Table:
    def __init__(
        self, layout: Layout, timing: Timing, signals: list[Column], notes: list[str]
    ) -> None:
        self._layout = layout
        self._timing = timing
        self._time = timing.column
        self._signals = signals
        self._notes = notes
        self._places = [c.place for c in ([self._time] if self._time else []) + signals]
        self._latest = -math.inf
        self._epoch_s: float | None = None

    def rows(self, file: BinaryIO) -> Iterator[Rows]:
        count = 0
        for line, piece in pieces(file):
            if (skipped := self._layout.first_line - line) > 0:
                piece = "".join(piece.split("\n", skipped)[skipped:])
                line += skipped
            if not piece.strip():
                continue
            table = self._at_once(piece)
            if table is None:
                table = self._row_by_row(line, piece)
            if not len(table):
                continue
            if self._time:
                moments = table[:, 0]
                self._latest = moments[-1]
            else:
                moments = np.arange(count, count + len(table), dtype=np.float64)
            count += len(table)
            levels = table[:, -len(self._signals) :].T
            yield Rows(
                self._timing.start_s + moments * self._timing.unit_s,
                np.where(np.abs(levels) < LARGEST_LEVEL, levels, np.nan).astype(np.float32, "C"),
            )

    def _at_once(self, piece: str) -> Times | None:
        separator = self._layout.separator
        if separator != ",":
            piece = piece.replace(",", ".")
        lines = piece.split("\n")
        try:
            table = np.loadtxt(
                lines,
                delimiter=None if separator == " " else separator,
                comments=None,
                quotechar='"',
                usecols=self._places,
                ndmin=2,
            )
        except ValueError:
            return None
        # NumPy overlooks extra cells, and they may be a decimal comma or two rows run together.
        if separator != " ":
            first = next(filter(None, lines))
            width = csv_layout.filled_width(csv_layout.cells_of(first, separator))
            even = piece.count(separator) == len(table) * first.count(separator)
            if width > self._layout.width or not even:
                return None
        if self._time:
            times = table[:, 0]
            sound = (np.abs(times) < LARGEST_LEVEL).all()
            if not (sound and (np.diff(times, prepend=self._latest) >= 0).all()):
                return None
        return table

    def _row_by_row(self, first: int, piece: str) -> Times:
        rows = []
        lines = piece.split("\n")
        for number, line in enumerate(lines, first):
            if csv_layout.is_remark(line):
                continue
            cells = csv_layout.cells_of(line, self._layout.separator)
            if len(cells) <= max(self._places) and number == first + len(lines) - 1:
                self._notes.append(f"Line {number}, the last, is cut short and is left out.")
                break
            width = (
                len(cells) if len(cells) <= self._layout.width else csv_layout.filled_width(cells)
            )
            if len(cells) <= max(self._places) or width > self._layout.width:
                raise CaptureError(
                    f"{quoted(line)} has {width} cells, and the table has {self._layout.width}",
                    number,
                )
            row = [self._moment(cells[self._time.place], number)] if self._time else []
            rows.append(row + [_level(cells, signal, number) for signal in self._signals])
        return np.array(rows, dtype=np.float64)

    def _moment(self, cell: str, line: int) -> float:
        if not (self._time and self._time.is_clock):
            moment = csv_layout.number_in(cell)
        elif clock := csv_layout.clock_in(cell):
            self._epoch_s = clock[0] if self._epoch_s is None else self._epoch_s
            moment = clock[0] - self._epoch_s + clock[1]
        else:
            moment = None
        if moment is None or not abs(moment) < LARGEST_LEVEL:
            raise CaptureError(f"{quoted(cell)} is not a time", line)
        if moment < self._latest:
            raise CaptureError(f"time goes back, from {self._latest:.12g} to {moment:.12g}", line)
        self._latest = moment
        return moment


def _level(cells: list[str], signal: Column, line: int) -> float:
    cell = cells[signal.place]
    level = csv_layout.number_in(cell)
    if level is None:
        raise CaptureError(f"{quoted(cell)} under {quoted(signal.name)} is not a number", line)
    return level
