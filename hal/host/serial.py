"""A serial port through pyserial: a device, a pty, or a `socket://` address."""

import select
import time
from collections import Counter
from contextlib import suppress
from threading import Thread

import serial

from hal.host.devices import REOPEN_S, Claim, PortError, one_line

_UNSENT_BYTES = 1 << 14


class SerialPort:
    def __init__(self, url: str, baud: int) -> None:
        self.counters: Counter[str] = Counter()
        self._url = url
        self._baud = baud
        self._claim = Claim()
        self._unsent = bytearray()
        self._closed = False
        self._port: serial.Serial | None = self._open()

    def _open(self) -> serial.Serial:
        if "://" not in self._url:
            self._claim.take(self._url)
        try:
            # DTR and RTS stay at pyserial's default, raised. Lowering them would make an edge.
            port: serial.Serial = serial.serial_for_url(
                self._url, self._baud, timeout=0, write_timeout=0
            )
            port.fileno()
        except (OSError, ValueError) as error:
            self._claim.release()
            raise PortError(f"{self._url}: {one_line(error)}") from error
        return port

    def fileno(self) -> int | None:
        """None while the device is away."""
        return None if self._port is None else self._port.fileno()

    def write(self, data: bytes | bytearray, length: int) -> None:
        if self._port is None or len(self._unsent) + length > _UNSENT_BYTES:
            self.counters["writes lost"] += 1
        else:
            self._unsent += data[:length]
        self._flush()

    def _flush(self) -> None:
        port = self._port
        # With no room at all, pyserial's non-blocking write spins until there is some.
        if port is not None and self._unsent and select.select([], [port], [], 0)[1]:
            try:
                del self._unsent[: port.write(self._unsent) or 0]
            except OSError:
                self._vanish(port)

    def read_into(self, data: bytearray) -> int:
        self._flush()
        port = self._port
        if port is None:
            return 0
        try:
            chunk = port.read(len(data))
        except OSError:
            self._vanish(port)
            return 0
        data[: len(chunk)] = chunk
        return len(chunk)

    def _vanish(self, port: serial.Serial) -> None:
        self.counters["vanished"] += 1
        self._port = None
        self._unsent.clear()
        Thread(target=self._reopen, args=(port,), daemon=True).start()

    def _reopen(self, dead: serial.Serial) -> None:
        with suppress(OSError):
            dead.close()
        self._claim.release()
        while self._port is None:
            time.sleep(REOPEN_S)
            if self._closed:
                return
            with suppress(PortError):
                self._port = self._open()

    def close(self) -> None:
        self._closed = True
        port, self._port = self._port, None
        if port is not None:
            port.close()
        self._claim.release()
