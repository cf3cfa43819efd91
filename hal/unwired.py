"""Ports with nothing behind them, for those that a role or a board lacks."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


class NoCan:
    def accept(self, identifier: int, mask: int) -> None:
        pass

    def send(self, identifier: int, data: bytearray) -> None:
        pass

    def receive(self, data: bytearray) -> int:
        return -1


class NoDatagram:
    def send(self, address: int, data: bytearray, length: int) -> None:
        pass

    def receive(self, data: bytearray) -> int:
        return 0


class NoPins:
    def read_into(self, levels: memoryview) -> None:
        for pin in range(len(levels)):
            levels[pin] = 0

    def write(self, levels: bytearray, hold_ms: int) -> None:
        pass


class NoSamples:
    def read_into(self, levels: "array[int]") -> int:
        return 0


class NoPulses:
    """Its time never moves, which an ATP takes as a failed tachometer."""

    latched_us = 0

    def latch(self) -> int:
        return 0


class NoSerial:
    def write(self, data: bytearray, length: int) -> None:
        pass

    def read_into(self, data: bytearray) -> int:
        return 0
