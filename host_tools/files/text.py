"""Text files in and out, and text that is safe to print."""

import codecs
from pathlib import Path

from host_tools.errors import InputError

MOST_BYTES = 16 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark, and with any line ending."""
    shown = printable(str(path))  # It may itself have come from a file.
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{shown}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{shown}: not a possible file name") from error
    if len(data) > MOST_BYTES:
        raise InputError(f"{shown}: larger than the limit of {MOST_BYTES >> 20} MiB")
    encoding = encoding_of(data)
    try:
        return with_plain_lines(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = with_plain_lines(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise InputError(
            f"{shown}:{line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8"
        ) from error


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror}")) from error


def with_plain_lines(text: str) -> str:
    """With no byte-order mark, and one kind of line ending."""
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Keys and punctuation are ASCII, so an unmarked wide encoding shows by where its zeros fall.
    head = data[:65536]
    zeros = [head[n::4].count(0) for n in range(4)]
    if min(zeros[1:3]) > len(head) // 16 and min(zeros) < max(zeros) // 2:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    if sum(zeros) > len(head) // 16:
        return "utf-16-le" if sum(zeros[1::2]) > sum(zeros[0::2]) else "utf-16-be"
    return "utf-8"


def printable(text: str) -> str:
    """Text from a file, with nothing left that a terminal would act on."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
