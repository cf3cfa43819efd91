"""A UART as a byte stream."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import UART


class Serial:
    """A pyboard's write lasts until its last byte has left. Nothing can make it last longer."""

    def __init__(self, uart: "UART") -> None:
        self.uart = uart

    def write(self, data: bytearray, length: int) -> None:
        if length:
            self.uart.write(data, length)  # type: ignore[call-arg]  # Every stream takes a length.

    def read_into(self, data: bytearray) -> int:
        # Asked for more than it has, a UART waits a little for each further byte.
        waiting = self.uart.any()
        if not waiting:
            return 0
        return self.uart.readinto(data, min(waiting, len(data))) or 0
