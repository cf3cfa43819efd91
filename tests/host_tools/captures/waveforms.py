"""Wheels as edges or as sampled depths, built from times that the tests choose."""

import io
import json
import struct
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import typer

from hil_rigs.cli import app

RATE_HZ = 10_000
LEAD_S = 0.004  # over the default 100 mm, 90 km/h
SPEED_KM_H = 90


def edges(ways="ffr", lead_s=LEAD_S, both_s=0.006, gap_s=0.05):
    """Rows of time and whether each contact is covered. A wheel is `f` or `r`."""
    rows, time_s = [(0.0, 0, 0)], 0.0
    for way in ways:
        first = (1, 0) if way == "f" else (0, 1)
        steps = [(gap_s, first), (lead_s, (1, 1)), (both_s, first[::-1]), (lead_s, (0, 0))]
        for wait_s, state in steps:
            time_s += wait_s
            rows.append((round(time_s, 9), *state))
    return rows


def sampled(rows, rate_hz=RATE_HZ, tail_s=0.03):
    """Times, and a column for each contact."""
    table = np.array(rows, float)
    times_s = np.arange(round((table[-1, 0] + tail_s) * rate_hz)) / rate_hz
    return times_s, table[np.searchsorted(table[:, 0], times_s + 1e-10) - 1, 1:]


def rounded(depths, samples=31):
    """With flanks that slope, as an inductive sensor's do."""
    window = np.hanning(samples) / np.hanning(samples).sum()
    return np.column_stack([np.convolve(column, window, "same") for column in depths.T])


def table(head, form, *columns):
    return head + "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def edges_csv(rows):
    return table("time,a,b\n", "{:.9f},{},{}", *zip(*rows, strict=True))


def wav(data, bits, code=1, channels=2, rate_hz=RATE_HZ, extensible=False, size=None):
    frame = channels * bits // 8
    form = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else code, channels, rate_hz, rate_hz * frame, frame, bits
    )
    if extensible:
        form += struct.pack("<HHIH", 22, bits, 3, code)
        form += bytes.fromhex("000000001000800000aa00389b71")
    body = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"LIST\3\0\0\0odd\0"
    body += b"data" + struct.pack("<I", len(data) if size is None else size) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


_COMMAND = typer.main.get_command(app)


def run(path, *flags):
    """In this process, which is many times quicker than starting one."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        _COMMAND.main(["count", str(path), *map(str, flags)], standalone_mode=False)
    return out.getvalue()


def counted(path, *flags):
    return json.loads(run(path, "--json", *flags))


def totals(result):
    return result["forward"], result["reverse"], result["disturbed"]


def speeds(result):
    return [wheel["speed_km_h"] for wheel in result["wheels"]]
