"""What a chip's driver module provides. For type checking only: it is not flashed."""

from array import array
from collections.abc import Callable
from typing import Any, Protocol

from machine import UART, Timer

# Copies bytes as (to, at, source, at, length). Slices would allocate, so the C core does it.
Copy = Callable[[Any, int, Any, int, int], None]


class Sampler(Protocol):
    def start(self) -> None:
        """Fill the ring from its start, for ever, with a pair every 20 microseconds."""

    def stop(self) -> None: ...

    def position(self) -> int:
        """The index of the pair being written, or -1 if the hardware has failed."""


class Counter(Protocol):
    def count(self) -> int:
        """Net forward pulses, modulo 2**16."""


class Chip(Protocol):
    @property
    def Sampler(self) -> Callable[["array[int]"], Sampler]: ...
    @property
    def Counter(self) -> Callable[[], Counter]: ...

    def prepare(self) -> None: ...
    def journal(self) -> bytearray: ...
    def uart(self, number: int, baud: int, buffer_bytes: int) -> UART: ...
    def timer(self) -> Timer: ...


class CanChip(Protocol):
    """What a chip also provides if its profile says `has_can`."""

    def can(self, bit_rate: int) -> Any:
        """A `pyb.CAN` that stays bus-off until it is restarted."""

    def restart_can(self) -> None: ...
