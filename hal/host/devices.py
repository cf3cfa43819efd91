"""Claiming a device, and saying in one line why that failed."""

import errno
import fcntl
import os
import termios
from contextlib import suppress
from pathlib import Path

REOPEN_S = 0.5  # between attempts to get back a device that has vanished


class PortError(Exception):
    """A port could not be opened. Once open, a port never raises."""


class Claim:
    """The lock on a port's device, which is let go while the device is away."""

    def __init__(self) -> None:
        self._descriptor: int | None = None

    def take(self, path: str) -> None:
        self._descriptor = _locked(path)

    def release(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)


def _locked(path: str) -> int:
    """Opens and locks a terminal device, as pyserial's `exclusive` and mpremote do.

    The system raises DTR and RTS on opening, and by default drops them on closing. Many boards
    take an edge there as a reset, so this leaves them raised for good.
    """
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError as error:
        raise PortError(f"{path}: {_cause(path, error)}") from error
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        settings = termios.tcgetattr(descriptor)
        settings[2] &= ~termios.HUPCL
        termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    except (OSError, termios.error) as error:
        os.close(descriptor)
        cause = _cause(path, error) if isinstance(error, OSError) else "not a serial port"
        raise PortError(f"{path}: {cause}") from error
    return descriptor


def _cause(path: str, error: OSError) -> str:
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return f"busy: {_holder(path)} has it open"
    if error.errno == errno.ENOENT:
        return "no such port; is the adapter plugged in?"
    if error.errno == errno.EACCES:
        return "permission denied; is this user in the port's group (often dialout)?"
    return str(error.strerror)


def _holder(path: str) -> str:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        device = f"{os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino}"
        for line in Path("/proc/locks").read_text().splitlines():
            if device in (words := line.split()):
                pid = words[words.index(device) - 1]
                return f"{Path('/proc', pid, 'comm').read_text().strip()} (process {pid})"
    return "another program"


def one_line(error: BaseException) -> str:
    causes = [str(each) for each in (error, error.__cause__) if each is not None and str(each)]
    return " ".join(": ".join(dict.fromkeys(causes)).split()) or type(error).__name__
