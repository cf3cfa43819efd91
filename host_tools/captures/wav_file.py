"""Reads WAV files. The standard library reads neither floats nor files left open-ended."""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from host_tools.captures.source import (
    LARGEST_LEVEL,
    CaptureError,
    Levels,
    Reading,
    Rows,
    Source,
    signals_to_read,
)

# sigrok-cli may put a line of its own first.
_START = re.compile(rb"(?:META [^\n]*\n)*(?:RIFF|RF64|BW64)....WAVE", re.S)
HEAD_BYTES = 256
_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE
_WIDTHS = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
_OPEN_ENDED = (0, 0x7FFFFFFF, 0xFFFFFFFF)  # what recorders that cannot seek give as a size
_MOST_CHUNKS = 1000
_BLOCK_SAMPLES = 1 << 17


@dataclass(frozen=True)
class _Format:
    code: int
    channels: int
    rate_hz: int
    sample_bytes: int


def is_wav(head: bytes) -> bool:
    return bool(_START.match(head))


def open_wav(file: BinaryIO, reading: Reading) -> Source:
    form, size = _find_samples(file)
    start = file.tell()
    held = file.seek(0, os.SEEK_END) - start
    notes = []
    if size > held and size not in _OPEN_ENDED:
        notes.append(f"The file is cut short: it holds {held} of its {size} bytes of samples.")
    frame_bytes = form.channels * form.sample_bytes
    frames = (held if size in _OPEN_ENDED else min(size, held)) // frame_bytes
    names = [f"channel {n + 1}" for n in range(form.channels)]
    if form.channels == 2:
        names = ["left", "right"]
    chosen = signals_to_read(names, reading.contacts)
    rate_hz = reading.rate_hz or form.rate_hz
    if not rate_hz:
        raise CaptureError("gives its sample rate as 0; give --rate")

    def rows() -> Iterator[Rows]:
        step = _BLOCK_SAMPLES // form.channels
        for first in range(0, frames, step):
            file.seek(start + first * frame_bytes)
            count = min(step, frames - first)
            data = file.read(count * frame_bytes)
            if len(data) < count * frame_bytes:
                raise CaptureError("became shorter while it was being read")
            levels = _decode(data, form).reshape(count, form.channels).T[chosen]
            yield Rows(np.arange(first, first + count, dtype=np.float64) / rate_hz, levels)

    return Source([names[n] for n in chosen], rows, notes, float(form.code == _PCM))


def _find_samples(file: BinaryIO) -> tuple[_Format, int]:
    """Leaves the file at the first sample."""
    form = None
    long_size = None
    file.seek(0)
    start = _START.match(file.read(HEAD_BYTES))
    place = start.end() if start else 0
    for _ in range(_MOST_CHUNKS):
        file.seek(place)
        head = file.read(8)
        if len(head) < 8:
            break
        name, size = struct.unpack("<4sI", head)
        if name == b"data":
            if form is None:
                raise CaptureError(f"byte {place}: the samples come before their format chunk")
            return form, long_size or size
        if name == b"fmt ":
            form = _format(file.read(min(size, 40)), place)
        elif name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        place += 8 + size + size % 2
    raise CaptureError(f"byte {place}: the WAV file ends with no chunk of samples")


def _format(chunk: bytes, place: int) -> _Format:
    if len(chunk) < 16:
        raise CaptureError(f"byte {place}: the format chunk is cut short")
    code, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunk[24:26], "little")
    if not channels or frame_bytes % channels:
        raise CaptureError(f"byte {place}: {channels} channels cannot fill {frame_bytes} bytes")
    if frame_bytes // channels not in _WIDTHS.get(code, ()):
        raise CaptureError(
            f"byte {place}: format {code} with {bits}-bit samples is not read; "
            "save it as PCM or floating point"
        )
    return _Format(code, channels, rate_hz, frame_bytes // channels)


def _decode(data: bytes, form: _Format) -> Levels:
    """Whole numbers become fractions of full scale, as audio editors show them."""
    width = form.sample_bytes
    if form.code == _FLOAT:
        floats = np.frombuffer(data, f"<f{width}")
        return np.where(np.abs(floats) < LARGEST_LEVEL, floats, np.nan).astype(np.float32)
    if width == 1:
        levels = np.frombuffer(data, np.uint8).astype(np.float32) - np.float32(128)
    elif width == 3:
        # Each sample is read with the byte before it, which the shift then drops.
        words = np.ndarray((len(data) // 3,), "<i4", b"\0" + data, strides=(3,))
        levels = (words >> 8).astype(np.float32)
    else:
        levels = np.frombuffer(data, f"<i{width}").astype(np.float32)
    return levels * np.float32(2.0 ** (1 - 8 * width))
