"""The emulated board's chip. Its peripherals are models in hil_rigs/emulator/."""

import _sensors  # type: ignore[import-not-found]
from machine import UART, Timer
from pyb import CAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


def prepare() -> None:
    """Its retained word is plain memory."""


def journal() -> bytearray:
    memory: bytearray = _sensors.backup_memory()
    return memory


def uart(number: int, baud: int, buffer_bytes: int) -> UART:
    return UART(number, baud, rxbuf=buffer_bytes)


def timer() -> Timer:
    return Timer(-1)


def can(bit_rate: int) -> CAN:
    return CAN(1, 0)


def restart_can() -> None:
    CAN(1, 0).restart()


class Sampler:
    def __init__(self, ring: "array[int]") -> None:
        self._ring = ring

    def start(self) -> None:
        _sensors.start_sampling(self._ring)

    def stop(self) -> None:
        """The model writes only inside `position`."""

    def position(self) -> int:
        position: int = _sensors.sample_position()
        return position


class Counter:
    def count(self) -> int:
        count: int = _sensors.pulses()
        return count
