"""A board's console: finding it, asking its firmware, and reaching its prompt."""

import contextlib
import io
import os
import time
from collections.abc import Iterator

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from host_tools.errors import InputError, RigError
from host_tools.files.text import printable

Facts = dict[str, str]

_VENDORS = (0xF055, 0x2E8A)  # the USB identifiers of MicroPython and of Raspberry Pi
_ANSWER = b"@vitalrail "
_TURN_S = 0.4
_READ_S = 0.05
_EXEC_S = 10  # A pyboard may take seconds over a sector of its flash memory.
PATIENCE_S = 15  # for a reset, and for USB to come back after it


def find_port(port: str | None, serial_number: str | None) -> tuple[str, str | None]:
    """The device, and the USB serial number by which to find it again after a reset."""
    seen = list_ports.comports()
    if port is not None and serial_number is not None:
        raise InputError("give --port or --serial, not both")
    if port is not None:
        real = os.path.realpath(port)
        return port, next((p.serial_number for p in seen if p.device == real), None)
    if serial_number is None:
        found = [p for p in seen if p.vid in _VENDORS]
    else:
        found = [p for p in seen if (p.serial_number or "").lower() == serial_number.lower()]
    if len(found) == 1:
        return found[0].device, found[0].serial_number
    listed = ", ".join(f"{p.device} (serial {p.serial_number})" for p in seen if p.vid) or "none"
    if found:
        raise InputError(printable(f"choose a board with --port or --serial: {listed}"))
    wanted = f"has the serial number {serial_number}" if serial_number else "is plugged in"
    raise RigError(printable(f"no MicroPython board {wanted}. USB serial ports: {listed}"))


class Console:
    def __init__(self, port: str | None = None, serial_number: str | None = None) -> None:
        self.port, self._serial_number = find_port(port, serial_number)
        self._transport: SerialTransport | None = None
        try:
            self._open()
        except TransportError as error:
            raise RigError(printable(f"{self.port}: {self._why_not_open()}")) from error

    def _why_not_open(self) -> str:
        if not os.path.exists(self.port):
            return "no such port"
        if not os.access(self.port, os.R_OK | os.W_OK):
            return "permission denied: on Debian, join the group dialout"
        return "it is in use by another program, or is not a serial port"

    def _open(self) -> SerialTransport:
        if self._transport is None:
            if self._serial_number is not None and not os.path.exists(self.port):
                with contextlib.suppress(RigError):
                    self.port, _ = find_port(None, self._serial_number)
            try:
                self._transport = SerialTransport(self.port, timeout=_READ_S)
            except ValueError as error:  # an address that pyserial cannot parse
                raise TransportError(error) from error
            self._transport.serial.write_timeout = _EXEC_S
        return self._transport

    def close(self) -> None:
        # Not the transport's own close, which drops DTR and RTS: some boards reset on that.
        if self._transport is not None:
            with contextlib.suppress(OSError):
                self._transport.serial.close()
        self._transport = None

    def status(self) -> Facts:
        """What the firmware says of itself, undisturbed. Empty if there is none on the board."""
        return self._keep_asking(b'\rvitalrail("status")\r', until_prompt=False)

    def stop(self) -> Facts:
        """Puts the firmware in its safe state, waits out its watchdog, and reaches the prompt."""
        # Ctrl-C and Ctrl-B are for other programs, and for a flash that was cut short.
        return self._keep_asking(b'\r\x03\x03\x02vitalrail("stop")\r', until_prompt=True)

    def _keep_asking(self, request: bytes, until_prompt: bool) -> Facts:
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            try:
                facts = self._ask(request)
            except (OSError, TransportError):  # USB goes away during a reset.
                self.close()
                time.sleep(_TURN_S)
                continue
            if facts is not None and (not until_prompt or facts.get("state", "prompt") == "prompt"):
                return facts
            if facts is not None:
                time.sleep(_TURN_S / 4)
        raise RigError(
            printable(f"{self.port}: neither vitalrail nor a MicroPython prompt answers")
        )

    def _ask(self, request: bytes) -> Facts | None:
        serial = self._open().serial
        serial.read(serial.in_waiting)
        serial.write(request)
        deadline_s = time.monotonic() + _TURN_S
        heard = b""
        while time.monotonic() < deadline_s:
            heard += serial.read(serial.in_waiting or 1)
            line, ended, _ = heard.partition(_ANSWER)[2].partition(b"\r\n")
            if ended:
                pairs = line.decode(errors="replace").split("\t")
                return dict(pair.partition("=")[::2] for pair in pairs)
            if b"NameError" in heard:
                return {}
        return None

    @contextlib.contextmanager
    def prompt(self, doing: str) -> Iterator[SerialTransport]:
        """mpremote's raw REPL, after `stop`. `doing` completes the words "failed while"."""
        try:
            transport = self._open()
            transport.serial.timeout = _EXEC_S
            # mpremote prints what it did not expect, which would spoil --json.
            with contextlib.redirect_stdout(io.StringIO()):
                transport.enter_raw_repl(soft_reset=True)
                yield transport
        except (OSError, TransportError, SyntaxError, ValueError) as error:
            cause = (
                os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            )
            last_line = str(cause).strip().rpartition("\n")[2]
            raise RigError(printable(f"{self.port} failed while {doing}: {last_line}")) from error
        finally:
            self.close()

    def restart(self, transport: SerialTransport) -> None:
        transport.exec("import machine, os\nos.sync()")
        transport.exec_raw_no_follow("import time\ntime.sleep_ms(20)\nmachine.reset()")
